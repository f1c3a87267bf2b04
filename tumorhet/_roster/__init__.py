"""Who is in the cohort: folder layouts, ids, visits, outcomes and the join."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
