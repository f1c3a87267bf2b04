"""Formats that are a header and one block of voxels: NIfTI, NRRD, MetaImage and MGZ."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
