"""Plots of one patient or one tree."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox, TransformedBbox
from numpy.typing import ArrayLike

from tumorhet.cohort import DENDROGRAM_BOX, Measurement, Results, SavedCard, path_segments
from tumorhet.errors import InputError, UsageError
from tumorhet.report import _card
from tumorhet.report._card import card_of
from tumorhet.report._style import ACCENT, FAINT, MAIN, OUTLINE, PATCH_COLOURS, axes
from tumorhet.trees import GRID, Tree, count_below, grid_segments, ltree


def plot_tree(tree: Tree, leaves: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
    """Any tree, root at the top, with the L-tree of `leaves` picked out.

    Parameters
    ----------
    tree : Tree
        The tree to draw.
    leaves : array of int, optional
        Vertices whose L-tree is picked out.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import tumorhet
    >>> tree = tumorhet.trees.dendrogram([0, 1, 4, 9])
    >>> tumorhet.report.plot_tree(tree, tree.leaves[:2]).get_xlabel()
    '4 leaves'
    """
    unit = np.array([1, tree.height]) / GRID
    picked = None
    if leaves is not None:
        picked = grid_segments(tree, count_below(tree, ltree(tree, leaves).origin) > 0) * unit
    ax = _branches(grid_segments(tree) * unit, picked, axes(ax))
    ax.set_ylim(np.array([1.02, -0.02]) * (tree.height or 1))
    ax.set(xlabel=f"{tree.n_leaves:,} leaves", ylabel="Distance from the root")
    return ax


def plot_dendrogram(
    results: Results | Measurement, patient: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """A patient's dendrogram, with the L-tree drawn at the smallest percentage picked out.

    Parameters
    ----------
    results : Results or Measurement
        From `analyze` or `load_results`, or from `measure`.
    patient : str, optional
        An id in `results.patients`. A Measurement needs none.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=1))
    >>> tumorhet.report.plot_dendrogram(results, "synthetic-01").get_xlabel()
    'Pixels, dark to bright'
    """
    card = _card_in(results, patient)
    rest, picked = (path_segments(path) / DENDROGRAM_BOX for path in (card.tree, card.ltree))
    for segments in rest, picked:
        segments[..., 1] = card.height * (1 - segments[..., 1]) ** 2
    ax = _branches(rest, picked, axes(ax))
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    ax.set_ylim(0, 1.05 * card.height)
    ax.set(xlabel="Pixels, dark to bright", ylabel="Merge height (square-root scale)")
    return ax


def plot_histogram(
    results: Results | Measurement, patient: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """A patient's tumour intensities, after scaling.

    Parameters
    ----------
    results : Results or Measurement
        From `analyze` or `load_results`, or from `measure`.
    patient : str, optional
        An id in `results.patients`. A Measurement needs none.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=1))
    >>> tumorhet.report.plot_histogram(results, "synthetic-01").get_ylabel()
    'Pixels'
    """
    card, ax = _card_in(results, patient), axes(ax)
    edges = np.linspace(card.range[0], card.range[1], len(card.histogram) + 1)
    ax.stairs(card.histogram, edges, fill=True, color=MAIN)
    ax.set(xlabel="Scaled intensity", ylabel="Pixels")
    return ax


def plot_slice(
    results: Results | Measurement, patient: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """A patient's slice with the tumour outlined, and their right on the viewer's left.

    Parameters
    ----------
    results : Results or Measurement
        From `analyze` or `load_results`, or from `measure`.
    patient : str, optional
        An id in `results.patients`. A Measurement needs none.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=1))
    >>> tumorhet.report.plot_slice(results, "synthetic-01").texts[0].get_text()
    'R'
    """
    card, ax = _card_in(results, patient), axes(ax)
    outline = draw_slice(ax, card)
    ax.add_collection(LineCollection(list(outline), colors=OUTLINE, linewidths=1))
    if card.oriented:
        for x, side, align in ((0.02, "R", "left"), (0.98, "L", "right")):
            ax.text(x, 0.98, side, color="white", ha=align, va="top", transform=ax.transAxes)
    ax.set_axis_off()
    return ax


def plot_patch_map(
    results: Results | Measurement,
    patient: str | None = None,
    *,
    limit: float | None = None,
    branches: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """A patient's tumour, enlarged, with bright patches in red and dark ones in blue.

    Parameters
    ----------
    results : Results or Measurement
        From `analyze` or `load_results`, or from `measure`.
    patient : str, optional
        An id in `results.patients`. A Measurement needs none.
    limit : float, optional
        The scaled intensity at which the colours end. By default, one for the whole cohort.
    branches : bool
        Colour only the largest patches, each as its branch is in `plot_spatial_tree`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=1))
    >>> tumorhet.report.plot_patch_map(results, "synthetic-01", limit=1.5)
    <Axes: >
    """
    if limit is not None and not 0 < limit < np.inf:
        raise UsageError(f"limit is {limit!r}. Give a scaled intensity above 0.")
    card, ax = _spatial_card(results, patient), axes(ax)
    left, top, side = _card.close_up(card)
    limit = limit or _card.patch_limit(
        results._cards.values() if isinstance(results, Results) else [card]
    )
    draw_close_up(ax, card, None if branches else limit, (left, top, side))
    ax.set(xlim=(left, left + side), ylim=(top + side, top))
    ax.set_axis_off()
    return ax


def plot_spatial_tree(
    results: Results | Measurement, patient: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The largest branches of a patient's bright tree, growing up, and dark tree, growing down.

    A coloured branch is the patch of that colour in ``plot_patch_map(..., branches=True)``.

    Parameters
    ----------
    results : Results or Measurement
        From `analyze` or `load_results`, or from `measure`.
    patient : str, optional
        An id in `results.patients`. A Measurement needs none.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=1))
    >>> tumorhet.report.plot_spatial_tree(results, "synthetic-01").get_ylabel()
    'Smoothed intensity'
    """
    card, ax = _spatial_card(results, patient), axes(ax)
    for label, lines in _card.branch_lines(card).items():
        colour, width = PATCH_COLOURS.get(label, FAINT), 2.2 if label else 1
        ax.add_collection(
            LineCollection(list(lines), colors=colour, linewidths=width, capstyle="round")
        )
    ax.set(xlim=(0, 1), ylim=(-0.03, 1.03))
    ax.set_xticks([0.235, 0.765], ["Bright tree", "Dark tree"])
    ax.set_yticks([0, 1], ["least", "most"])
    ax.tick_params(axis="x", length=0)
    ax.set_ylabel("Smoothed intensity")
    return ax


def draw_slice(
    ax: Axes, card: SavedCard, left: float = 0, top: float = 0, zoom: float = 1
) -> np.ndarray:
    """With its corner at (left, top), and `zoom` units to the mm. Returns the outline there."""
    width, height = _card.size_mm(card) * zoom
    grey = np.asarray(_card.picture(card.jpeg).convert("RGBA"))
    ax.imshow(grey, extent=(left, left + width, top + height, top), interpolation="none")
    return path_segments(card.outline) * card.pixel_mm[::-1] * zoom + (left, top)


def draw_outline(ax: Axes, segments: np.ndarray) -> None:
    """As one line with gaps, which draws far faster than a collection."""
    points = np.concatenate([segments, segments[:, :1] * np.nan], axis=1).reshape(-1, 2)
    ax.plot(*points.T, color=OUTLINE, linewidth=0.7, scalex=False, scaley=False)


def draw_close_up(
    ax: Axes, card: SavedCard, limit: float | None, square: tuple[float, float, float]
) -> None:
    """The patch map, or with no `limit` the largest patches, in a square at (left, top, side)."""
    left, top, side = _card.close_up(card)
    pixel = np.array(card.pixel_mm[::-1])
    start = np.floor(np.array([left, top]) / pixel).astype(int)
    stop = np.ceil(np.array([left + side, top + side]) / pixel).astype(int)
    colours = _card.coloured_patches(card) if limit is None else _card.coloured_map(card, limit)
    overlay = colours.convert("RGBA")
    shown = _card.picture(card.jpeg).crop((*start, *stop)).convert("RGBA")
    shown.alpha_composite(overlay, tuple(card.box[:2] - start))

    def placed(pixels: np.ndarray) -> np.ndarray:
        return (pixels * pixel - (left, top)) * square[2] / side + square[:2]

    (x0, y0), (x1, y1) = placed(np.array([start, stop]))
    image = ax.imshow(np.asarray(shown), extent=(x0, x1, y1, y0), interpolation="none")
    image.set_clip_box(TransformedBbox(Bbox.from_bounds(*square, square[2]), ax.transData))
    draw_outline(ax, placed(path_segments(card.outline)))


def _card_in(results: Results | Measurement, patient: str | None) -> SavedCard:
    if isinstance(results, Measurement):
        return results._card
    if patient is None:
        raise UsageError("Give the patient's id, as in results.patients.")
    return card_of(results, patient)


def _spatial_card(results: Results | Measurement, patient: str | None) -> SavedCard:
    card = _card_in(results, patient)
    if not card.patch_map:
        raise InputError(
            f"These results hold no spatial tree for {patient!r}. Their warnings say why, unless "
            "they were saved before there was one: then run analyze again."
        )
    return card


def _branches(whole: np.ndarray, picked: np.ndarray | None, ax: Axes) -> Axes:
    colour = MAIN if picked is None else FAINT
    ax.add_collection(LineCollection(list(whole), colors=colour, linewidths=0.7))
    if picked is not None:
        ax.add_collection(LineCollection(list(picked), colors=ACCENT, linewidths=0.9))
    ax.set(xlim=(-0.01, 1.01), xticks=[])
    return ax
