"""Tests and estimators."""

import lazy_loader

# The stub also lists names that only other packages need. These alone are public.
__all__ = [
    "AdjustedResult",
    "FTestResult",
    "TreeTestResult",
    "WelchResult",
    "adjusted_test",
    "compare_trees",
    "estimate_sigma2",
    "estimate_theta",
    "galton_watson_test",
    "poisson_test",
    "published_test",
    "welch_test",
]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
