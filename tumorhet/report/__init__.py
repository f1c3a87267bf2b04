"""Saved results as figures and HTML. Each plot function takes and returns Matplotlib axes."""

import lazy_loader

# The stub also lists names that only other packages need. These alone are public.
__all__ = [
    "plot_baselines",
    "plot_changes",
    "plot_comparisons",
    "plot_confounding",
    "plot_dendrogram",
    "plot_histogram",
    "plot_patch_map",
    "plot_scores",
    "plot_sensitivity",
    "plot_slice",
    "plot_spatial_tree",
    "plot_survival",
    "plot_tree",
]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
