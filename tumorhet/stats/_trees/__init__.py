"""Tests and estimators for samples of trees."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
