"""The commands as functions. They join `cohort`, which measures, and `report`, which draws."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
