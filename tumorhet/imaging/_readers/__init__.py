"""A reader for each format, and the choice among them."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
