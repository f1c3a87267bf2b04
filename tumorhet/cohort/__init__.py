"""Cohort tables, each patient's measurement, the run and its saved results."""

import lazy_loader

# The stub also lists names that only other packages need. These alone are public.
__all__ = ["Measurement", "Results", "TableOptions", "Verdict", "load_results", "synthetic_cohort"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
