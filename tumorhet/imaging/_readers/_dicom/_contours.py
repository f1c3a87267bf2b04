"""Filling closed contours. A pixel is inside when its centre is, or lies on the line."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tumorhet.imaging import _volume
from tumorhet.imaging._volume import Grid
from tumorhet.imaging._voxel_set import VoxelSet, union

_OFF_CENTRE = 1e-4
"""Sends a pixel centre that is nearly on a contour the same way, whatever the rounding."""
_ROUNDING = 0.02
"""Coordinates are short decimals, so they miss the pixel lattice by this fraction of a pixel."""
_SAME_PLANE_MM = 0.1


@dataclass(frozen=True, eq=False)
class Contour:
    points: np.ndarray
    exclusive: bool
    """Whether it is declared to invert what lies within it."""


@dataclass(frozen=True, eq=False)
class _Shape:
    polygon: np.ndarray
    depths_mm: np.ndarray
    exclusive: bool
    line: np.ndarray
    """The pixels whose centres are on the line."""
    covered: np.ndarray
    """Those, and the pixels within it."""


def fill(name: str, contours: list[Contour], grid: Grid, axis: int) -> VoxelSet:
    """Each contour lies in one slice of the grid, counted along `axis`."""
    to_index = np.linalg.inv(grid.affine)
    indices = [contour.points @ to_index[:3, :3].T + to_index[:3, 3] for contour in contours]
    _volume.check_size(name, (np.ptp(np.concatenate(indices), axis=0) + 1).astype(int).tolist())
    by_slice = defaultdict(list)
    for contour, index in zip(contours, indices, strict=True):
        polygon = _snapped(np.delete(index, axis, axis=1))
        depths = index[:, axis] * grid.spacing[axis]
        by_slice[round(index[0, axis])].append((polygon, depths, contour.exclusive))
    pieces = []
    for depth, members in by_slice.items():
        corners = np.concatenate([polygon for polygon, *_ in members])
        low = np.floor(corners.min(axis=0)).astype(int)
        size = tuple(np.ceil(corners.max(axis=0) + _OFF_CENTRE).astype(int) - low + 1)
        shapes = []
        for polygon, depths, exclusive in members:
            line = _on_line(polygon - low, size)
            covered = line | _interior(polygon - low + _OFF_CENTRE, size)
            shapes.append(_Shape(polygon - low, depths, exclusive, line, covered))
        inside = np.logical_or.reduce([_merge(plane) for plane in _planes(shapes)])
        pieces.append(
            VoxelSet.trimmed(np.expand_dims(inside, axis), np.insert(low, axis, depth).tolist())
        )
    return union(pieces)


def _snapped(polygon: np.ndarray) -> np.ndarray:
    """Without the rounding, if it was traced along pixel centres or edges."""
    lattice = np.rint(2 * polygon) / 2
    return np.where((np.abs(polygon - lattice) <= _ROUNDING).all(axis=0), lattice, polygon)


def _planes(shapes: list[_Shape]) -> list[list[_Shape]]:
    """One thick slice may take contours from several depths. Each group runs largest first."""
    planes: list[tuple[np.ndarray, list[_Shape]]] = []
    for shape in sorted(shapes, key=lambda shape: -np.count_nonzero(shape.covered)):
        terms = np.column_stack([shape.polygon, np.ones(len(shape.polygon))])
        for slopes, members in planes:
            if np.abs(terms @ slopes - shape.depths_mm).max() <= _SAME_PLANE_MM:
                members.append(shape)
                break
        else:
            planes.append((np.linalg.lstsq(terms, shape.depths_mm)[0], [shape]))
    return [members for _, members in planes]


def _merge(shapes: list[_Shape]) -> np.ndarray:
    """A contour wholly within another is a hole in it; one that overlaps or repeats it is not."""
    inside = np.zeros_like(shapes[0].covered)
    holes: dict[_Shape, bool] = {}
    for shape in shapes:
        parent = next((outer for outer in reversed(holes) if _is_within(shape, outer)), None)
        holes[shape] = parent is not None and not holes[parent]
        if shape.exclusive:
            inside ^= shape.covered
        else:
            inside[shape.covered] = not holes[shape]
    return inside | np.logical_or.reduce([shape.line for shape in shapes])


def _is_within(inner: _Shape, outer: _Shape) -> bool:
    if (inner.covered & ~outer.covered).any() or np.array_equal(inner.covered, outer.covered):
        return False
    from skimage.measure import points_in_poly

    return bool(points_in_poly(inner.polygon, outer.polygon).all())


def _on_line(polygon: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Step along each edge by whole pixels of its longer direction, and keep exact hits."""
    start, run = polygon, np.roll(polygon, -1, axis=0) - polygon
    edges, major = np.arange(len(polygon)), np.abs(run).argmax(axis=1)
    begin, length = start[edges, major], run[edges, major]
    first = np.ceil(np.minimum(begin, begin + length)).astype(int)
    counts = np.floor(np.maximum(begin, begin + length)).astype(int) - first + 1
    edge = np.repeat(edges, counts)
    steps = first[edge] + np.arange(edge.size) - (np.cumsum(counts) - counts)[edge]
    along = (steps - begin[edge]) / np.where(length, length, 1)[edge]
    points = start[edge] + along[:, None] * run[edge]
    hits = np.rint(points[(np.abs(points - np.rint(points)) < 1e-9).all(axis=1)]).astype(int)
    line = np.zeros(shape, bool)
    line[tuple(hits.T)] = True
    return line


def _interior(polygon: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Pixel centres inside by the even-odd rule, from where each edge crosses each row.

    scikit-image tests every pixel against every edge, which takes minutes for a body outline.
    """
    start, end = polygon, np.roll(polygon, -1, axis=0)
    first = np.ceil(np.minimum(start[:, 0], end[:, 0])).astype(int)
    counts = np.ceil(np.maximum(start[:, 0], end[:, 0])).astype(int) - first
    edge = np.repeat(np.arange(len(polygon)), counts)
    rows = first[edge] + np.arange(edge.size) - (np.cumsum(counts) - counts)[edge]
    run = (end - start)[edge]
    crossings = start[edge, 1] + (rows - start[edge, 0]) * run[:, 1] / run[:, 0]
    toggles = np.zeros(shape, bool)
    np.logical_xor.at(toggles, (rows, np.ceil(crossings).astype(int).clip(0, shape[1] - 1)), True)
    return np.logical_xor.accumulate(toggles, axis=1)
