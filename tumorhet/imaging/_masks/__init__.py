"""A mask's segments, and which of them are tumour."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
