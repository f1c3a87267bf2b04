"""A file for each kind of tree that is made from data."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
