"""Rigid registration of one scan to another, by mutual information."""

import math
from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from tumorhet.errors import InputError
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._preprocess._sitk import one_thread, to_image
from tumorhet.imaging._volume import Turn, Volume

_WORKING_MM = 2.0
_LEAST_SIDE = 4
_LEAST_WORKING_SIDE = 32
_LEVELS = ((6.0, 10_000), (3.0, 20_000), (0.0, 60_000))
"""Smoothing in millimetres and the number of samples, from coarse to fine."""
_LEVER_MM = 35.0
_LARGE_TURN_DEGREES = 20


@dataclass(frozen=True, eq=False)
class Motion:
    """How a head moved from the fixed scan to the moving one."""

    forward: np.ndarray
    """The affine from a place in the fixed scan to the same tissue in the moving one, in RAS."""
    shift_mm: float
    """How far the fixed scan's centre of mass moved."""

    @property
    def turn_degrees(self) -> float:
        cosine = (np.trace(self.forward[:3, :3]) - 1) / 2
        return math.degrees(math.acos(np.clip(cosine, -1, 1)))

    @property
    def backward(self) -> np.ndarray:
        return np.linalg.inv(self.forward)


def register(fixed: Volume, moving: Volume, rng: np.random.Generator) -> tuple[np.ndarray, str]:
    """The affine from `moving`'s space to `fixed`'s, and a note of its size."""
    motion = find_motion(fixed, moving, rng, "Give whole scans, or leave out --register.")
    note = (
        f"{moving.name} was registered by a shift of {motion.shift_mm:.1f} mm "
        f"and a turn of {motion.turn_degrees:.1f}°."
    )
    if motion.turn_degrees > _LARGE_TURN_DEGREES:
        note = Repair(f"{note} That is a large turn: check the mask's place.")
    return motion.backward, note


def find_motion(fixed: Volume, moving: Volume, rng: np.random.Generator, remedy: str) -> Motion:
    """The rigid fit. `remedy` ends the error for a volume that is blank or too thin."""
    seed = int(rng.integers(1, 2**31))  # ITK takes 0 to mean the clock
    with one_thread():
        target, centre = _prepared(fixed, remedy)
        source, source_centre = _prepared(moving, remedy)
        transform = _coarse(target, source, centre, source_centre, seed)
        if transform is not None:
            try:
                for level in _LEVELS[1:]:
                    _refine(target, source, transform, level, seed)
            except RuntimeError:  # the search left the other image behind
                transform = None
    if transform is None:
        raise InputError(
            f"{moving.name} could not be registered to {fixed.name}: they hardly overlap. "
            "Check that both show the same head."
        )
    forward = np.eye(4)
    forward[:3, :3] = np.reshape(transform.GetMatrix(), (3, 3))
    forward[:3, 3] = transform.TransformPoint((0.0, 0.0, 0.0))
    return Motion(forward, float(np.linalg.norm(transform.GetTranslation())))


def _coarse(
    target: sitk.Image, source: sitk.Image, centre: np.ndarray, source_centre: np.ndarray, seed: int
) -> sitk.Euler3DTransform | None:
    """The better of two starts: as the headers have it, and with the centres of mass together."""
    outcomes = []
    for shift in (np.zeros(3), source_centre - centre):
        transform = sitk.Euler3DTransform()
        transform.SetCenter(centre.tolist())
        transform.SetTranslation(shift.tolist())
        try:
            outcomes.append((_refine(target, source, transform, _LEVELS[0], seed), transform))
        except RuntimeError:
            continue  # ITK's way of saying that the images do not overlap from this start
    return min(outcomes, key=lambda outcome: outcome[0])[1] if outcomes else None


def _refine(
    target: sitk.Image,
    source: sitk.Image,
    transform: sitk.Euler3DTransform,
    level: tuple[float, int],
    seed: int,
) -> float:
    """Improve `transform` in place, and give its cost."""
    smoothing, samples = level
    method = sitk.ImageRegistrationMethod()
    method.SetMetricAsMattesMutualInformation(32)
    method.SetMetricSamplingStrategy(method.RANDOM)
    method.SetMetricSamplingPercentage(min(1.0, samples / target.GetNumberOfPixels()), seed)
    method.MetricUseFixedImageGradientFilterOff()
    method.MetricUseMovingImageGradientFilterOff()
    method.SetInterpolator(sitk.sitkLinear)
    method.SetOptimizerAsRegularStepGradientDescent(
        learningRate=max(smoothing / 2, 1.0),
        minStep=max(smoothing / 60, 0.02),
        numberOfIterations=200,
        relaxationFactor=0.7,
        gradientMagnitudeTolerance=1e-8,
    )
    # ITK's own scales come from the grid's corners, far outside the head, and turn too timidly.
    method.SetOptimizerScales([_LEVER_MM**2] * 3 + [1.0] * 3)
    method.SetShrinkFactorsPerLevel([1])
    method.SetSmoothingSigmasPerLevel([smoothing / 2])
    method.SetInitialTransform(transform, inPlace=True)
    method.Execute(target, source)
    return method.GetMetricValue()


def _prepared(volume: Volume, remedy: str) -> tuple[sitk.Image, np.ndarray]:
    """The volume at about 2 mm, free of outliers, in RAS; and its centre of mass."""
    volume = volume.turned(Turn.upright(volume.grid))
    sample = volume.true(volume.sample)
    finite = sample[np.isfinite(sample)]
    low, high = np.percentile(finite, [0.1, 99.9]) if finite.size else (0, 0)
    if min(volume.data.shape) < _LEAST_SIDE or high <= low:
        raise InputError(
            f"{volume.name} is blank or has fewer than {_LEAST_SIDE} slices, so it cannot be "
            f"registered. {remedy}"
        )
    data = volume.true(volume.data, np.float32)
    np.nan_to_num(data, copy=False, nan=low)
    data.clip(low, high, out=data)
    data -= low
    data /= high - low
    affine, spacing = volume.grid.affine, volume.grid.spacing
    image = to_image(data, spacing, affine[:3, 3])
    image.SetDirection((affine[:3, :3] / spacing).ravel().tolist())
    factors = np.minimum(
        np.rint(_WORKING_MM / spacing), np.array(data.shape) // _LEAST_WORKING_SIDE
    )
    profiles = [data.sum(axis=tuple({0, 1, 2} - {axis})) for axis in range(3)]
    middle = [np.average(np.arange(profile.size), weights=profile) for profile in profiles]
    return sitk.BinShrink(image, factors.clip(1).astype(int).tolist()), (affine @ [*middle, 1])[:3]
