"""From a scan to a patient's record; the worker and the cache."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
