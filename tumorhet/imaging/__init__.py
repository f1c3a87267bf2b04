"""From image and mask files to an aligned, scaled tumour region."""

import lazy_loader

# The stub also lists names that only other packages need. These alone are public.
__all__ = ["Region", "Scan", "ScanOptions", "load_scan", "source_digest"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
