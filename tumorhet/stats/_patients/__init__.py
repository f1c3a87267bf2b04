"""Group, adjusted and survival tests, in which each patient counts once."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
