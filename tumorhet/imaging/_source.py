"""What may be given as an image or a mask, described without importing its library."""

import os
import sys
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike


class NibabelImage(Protocol):
    """What `nibabel.load` returns."""

    @property
    def header(self) -> object: ...


class SimpleITKImage(Protocol):
    """A `SimpleITK.Image`."""

    def GetDirection(self) -> tuple[float, ...]: ...


Source: TypeAlias = str | os.PathLike[str] | NibabelImage | SimpleITKImage | ArrayLike
"""A path, a nibabel or SimpleITK image, or an array indexed [x, y, z]."""


def is_array(source: object) -> bool:
    return isinstance(source, np.ndarray | list | tuple) or (
        hasattr(source, "__array__") and not hasattr(source, "affine") and not is_simpleitk(source)
    )


def is_nibabel(source: object) -> bool:
    return _is_instance(source, "nibabel.spatialimages", "SpatialImage")


def is_simpleitk(source: object) -> bool:
    return _is_instance(source, "SimpleITK", "Image")


def _is_instance(source: object, module: str, kind: str) -> bool:
    # An object of a library that was never imported cannot exist.
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], kind))
