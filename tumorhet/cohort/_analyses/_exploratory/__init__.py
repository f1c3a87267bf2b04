"""How far the verdict can be trusted. None of these replaces it."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
