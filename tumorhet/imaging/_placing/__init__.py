"""Relating masks and further sequences to the first image, and placing them on it."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
