"""Plots of one patient or one tree."""

import base64
import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike
from PIL import Image

from tumorhet.cohort import Results
from tumorhet.report._card import card_of
from tumorhet.report._style import ACCENT, FAINT, MAIN, OUTLINE, axes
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


def plot_dendrogram(results: Results, patient: str, *, ax: Axes | None = None) -> Axes:
    """A patient's dendrogram, with the L-tree drawn at the smallest percentage picked out.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
    patient : str
        An id in `results.patients`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import tumorhet
    >>> results = tumorhet.analyze("sample_data/cohort.csv")
    >>> ax = tumorhet.report.plot_dendrogram(results, "synthetic-01")
    """
    card = card_of(results, patient)
    ax = _branches(card.tree * [1, card.height], card.ltree * [1, card.height], axes(ax))
    # Most merges are low, and a square root gives them room.
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    ax.set_ylim(0, 1.05 * card.height)
    ax.set(xlabel="Pixels, dark to bright", ylabel="Merge height (square-root scale)")
    return ax


def plot_histogram(results: Results, patient: str, *, ax: Axes | None = None) -> Axes:
    """A patient's tumour intensities, after scaling.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
    patient : str
        An id in `results.patients`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import tumorhet
    >>> results = tumorhet.analyze("sample_data/cohort.csv")
    >>> ax = tumorhet.report.plot_histogram(results, "synthetic-01")
    """
    card, ax = card_of(results, patient), axes(ax)
    edges = np.linspace(card.low, card.high, len(card.histogram) + 1)
    ax.stairs(card.histogram, edges, fill=True, color=MAIN)
    ax.set(xlabel="Scaled intensity", ylabel="Pixels")
    return ax


def plot_slice(results: Results, patient: str, *, ax: Axes | None = None) -> Axes:
    """A patient's slice with the tumour outlined, and their right on the viewer's left.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
    patient : str
        An id in `results.patients`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import tumorhet
    >>> results = tumorhet.analyze("sample_data/cohort.csv")
    >>> ax = tumorhet.report.plot_slice(results, "synthetic-01")
    """
    card, ax = card_of(results, patient), axes(ax)
    grey = np.asarray(Image.open(io.BytesIO(base64.b64decode(card.jpeg))))
    width, height = card.size_mm
    ax.imshow(grey, cmap="gray", vmin=0, vmax=255, extent=(0, width, height, 0))
    ax.add_collection(LineCollection(list(card.outline), colors=OUTLINE, linewidths=1))
    if card.oriented:
        for x, side, align in ((0.02, "R", "left"), (0.98, "L", "right")):
            ax.text(x, 0.98, side, color="white", ha=align, va="top", transform=ax.transAxes)
    ax.set_axis_off()
    return ax


def _branches(whole: np.ndarray, picked: np.ndarray | None, ax: Axes) -> Axes:
    colour = MAIN if picked is None else FAINT
    ax.add_collection(LineCollection(list(whole), colors=colour, linewidths=0.7))
    if picked is not None:
        ax.add_collection(LineCollection(list(picked), colors=ACCENT, linewidths=0.9))
    ax.set(xlim=(-0.01, 1.01), xticks=[])
    return ax
