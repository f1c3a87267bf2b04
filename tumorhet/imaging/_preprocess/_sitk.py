"""What bias correction, resampling and registration need of SimpleITK."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import SimpleITK as sitk

_LOCK = threading.RLock()


@contextmanager
def one_thread() -> Iterator[None]:
    """ITK's sums depend on the thread count, and its inner filters heed only the global one."""
    with _LOCK:
        threads = sitk.ProcessObject.GetGlobalDefaultNumberOfThreads()
        warns = sitk.ProcessObject.GetGlobalWarningDisplay()
        sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(1)
        sitk.ProcessObject.SetGlobalWarningDisplay(False)
        try:
            yield
        finally:
            sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(threads)
            sitk.ProcessObject.SetGlobalWarningDisplay(warns)


def to_image(
    array: np.ndarray, spacing: np.ndarray, origin: np.ndarray | None = None
) -> sitk.Image:
    """From an array indexed [x, y] or [x, y, z]."""
    image = sitk.GetImageFromArray(np.ascontiguousarray(array.T))
    image.SetSpacing(spacing.tolist())
    if origin is not None:
        image.SetOrigin(origin.tolist())
    return image


def to_array(image: sitk.Image) -> np.ndarray:
    return sitk.GetArrayFromImage(image).T


def resampled(
    image: sitk.Image, size: np.ndarray, spacing: np.ndarray, origin: np.ndarray, method: int
) -> np.ndarray:
    resampler = sitk.ResampleImageFilter()
    resampler.SetSize(size.tolist())
    resampler.SetOutputSpacing(spacing.tolist())
    resampler.SetOutputOrigin(origin.tolist())
    resampler.SetOutputDirection(image.GetDirection())
    resampler.SetInterpolator(method)
    resampler.UseNearestNeighborExtrapolatorOn()
    return to_array(resampler.Execute(image))
