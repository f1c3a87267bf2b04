"""Correspondence between a patient's first and last visits. It describes, and decides nothing."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
