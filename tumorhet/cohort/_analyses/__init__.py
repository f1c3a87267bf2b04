"""A file for each analysis: its rows, its columns and its sentence."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
