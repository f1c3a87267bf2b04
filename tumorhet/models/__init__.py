"""Random trees, drawn many at a time."""

import lazy_loader

# The stub also lists names that only other packages need. These alone are public.
__all__ = [
    "BirthDeath",
    "Coalescent",
    "ConditionedGaltonWatson",
    "GaltonWatson",
    "LineBreaking",
    "Offspring",
    "TreeModel",
]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
