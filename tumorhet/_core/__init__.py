"""What every package shares: array types, limits, random streams, writing and the task runner."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
