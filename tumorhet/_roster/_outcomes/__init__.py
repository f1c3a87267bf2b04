"""Survival: which columns hold it, and what their cells mean."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
