"""The report's figures. Margins are set by hand, since automatic layout costs more than drawing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from tumorhet.cohort import FACTOR_NAMES, Member, Results, number, variant_name
from tumorhet.report import _card, _patient_plots, _score_plots, _test_plots
from tumorhet.report._scores import (
    chosen_score,
    design,
    patchiest,
    pictured,
    scans_by_group,
    shown_scores,
)
from tumorhet.report._style import literal, shortened
from tumorhet.report._tables import forest_rows

_PAGE_WIDTH = 8.8
_LINE = 0.19


@dataclass(frozen=True)
class _Panel:
    """Inches: the axes, and the margins that hold its labels."""

    width: float
    height: float
    left: float = 0.7
    right: float = 0.12
    top: float = 0.1
    bottom: float = 0.48


def cohort_figures(results: Results) -> dict[str, Callable[[Results], Figure]]:
    """Those that these results allow, by name."""
    scored, opening = shown_scores(results), design(results).figures[0]
    can_open = opening != "survival" or len(results.survival_curves)
    figures = {
        "verdict": (_verdict, results.verdict and len(scored) > 1 and can_open),
        "scores": (_scores, scored),
        "changes": (_changes, scored and "changes" in design(results).figures),
        "comparisons": (_comparisons, results.verdict),
        "patchiness": (_patchiness, patchiest(results)),
        "sensitivity": (_sensitivity, results.sensitivity["ratio"].count()),
        "confounding": (_confounding, len(results.confounding)),
        "survival": (_survival, len(results.survival_curves)),
        "baselines": (_baselines, (results.baselines["feature"] != "tree").any()),
    }
    return {name: draw for name, (draw, possible) in figures.items() if possible}


def patient_figure(results: Results, patient: str) -> Figure:
    plots = _patient_plots
    spatial = bool(results._cards[patient].patch_map)
    figure, panels = _grid(6 if spatial else 3, 3, _Panel(2.3, 2.3, top=0.35))
    plots.plot_slice(results, patient, ax=panels[0]).set_title(literal(patient))
    plots.plot_histogram(results, patient, ax=panels[1])
    plots.plot_dendrogram(results, patient, ax=panels[2])
    if spatial:
        limit = _card.patch_limit(results._cards.values())
        plots.plot_patch_map(results, patient, limit=limit, ax=panels[3]).set_title("Patch map")
        _colour_bar(panels[3].inset_axes((0.1, -0.08, 0.8, 0.04)), limit)
        plots.plot_patch_map(results, patient, limit=limit, branches=True, ax=panels[4])
        panels[4].set_title("Largest patches")
        plots.plot_spatial_tree(results, patient, ax=panels[5]).set_title("Their branches")
    return figure


def _grid(count: int, columns: int, panel: _Panel) -> tuple[Figure, list[Axes]]:
    columns = max(1, min(columns, count))
    rows = -(-count // columns)
    across, down = panel.left + panel.width + panel.right, panel.top + panel.height + panel.bottom
    figure = Figure((columns * across, rows * down))
    size, panels = np.tile(figure.get_size_inches(), 2), []
    for row, column in (divmod(index, columns) for index in range(count)):
        corner = column * across + panel.left, (rows - 1 - row) * down + panel.bottom
        ax = figure.add_axes(tuple((*corner, panel.width, panel.height) / size))
        # A label with no place of its own has every tick measured, at every drawing.
        ax.xaxis.set_label_coords(0.5, -0.27 / panel.height)
        ax.yaxis.set_label_coords(-0.5 / panel.width, 0.5)
        panels.append(ax)
    return figure, panels


def _inches(labels: Iterable[str]) -> float:
    """The width of the widest line."""
    lines = sorted((line for label in labels for line in label.split("\n")), key=len)
    measure, font = text_to_path.get_text_width_height_descent, FontProperties()
    return max((measure(line, font, False)[0] for line in lines[-4:]), default=0) / 72


def _kinds(rows: pd.DataFrame) -> list[Member]:
    pairs = zip(rows["sequence"], rows["score"], strict=True)
    return [Member(*pair) for pair in dict.fromkeys(pairs)]


def _legend_height(entries: int) -> float:
    return 0.1 + (-(-entries // 4) * _LINE + 0.03) * (entries > 1)


def _verdict(results: Results) -> Figure:
    """The design's first figure, for the score behind the verdict alone."""
    draw = {"scores": _scores, "survival": _survival}[design(results).figures[0]]
    return draw(results, chosen_score(results))


def _scores(results: Results, only: Member | None = None) -> Figure:
    scores, names = [only] if only else shown_scores(results), list(scans_by_group(results))
    names += ["left out"] * bool(results.excluded["id"].isin(results.patients["id"]).any())
    each = max(0.68, 0.12 + _inches(shortened(name, 16) for name in names))
    width = max(len(names) * each, 2.6 if len(scores) == 1 or design(results).abscissa else 0)
    rows = -(-len(scores) // max(1, int(_PAGE_WIDTH // (width + 0.82))))
    figure, panels = _grid(len(scores), -(-len(scores) // rows), _Panel(width, 2.2))
    for ax, score in zip(panels, scores, strict=True):
        _score_plots.plot_scores(results, **vars(score), ax=ax)
    return figure


def _changes(results: Results) -> Figure:
    scores, names = shown_scores(results), list(scans_by_group(results))
    legend = min(len(names), 4) * (0.65 + _inches(shortened(name, 16) for name in names))
    panel = _Panel(max(2.7, legend), 2.3, top=_legend_height(len(names)))
    figure, panels = _grid(len(scores), 2 if legend < 2.8 else 1, panel)
    for ax, score in zip(panels, scores, strict=True):
        _score_plots.plot_changes(results, **vars(score), ax=ax)
    return figure


def _comparisons(results: Results) -> Figure:
    labels = _test_plots.forest_labels(results, forest_rows(results))
    panel = _Panel(2, 0.1 + 0.23 * len(labels), left=0.2 + _inches(labels))
    figure, (ax,) = _grid(1, 1, panel)
    _test_plots.plot_comparisons(results, ax=ax)
    return _padded(figure, right=0.15 + _inches(text.get_text() for text in ax.texts))


def _sensitivity(results: Results) -> Figure:
    rows = results.sensitivity.dropna(subset="ratio")
    scores, groups = _kinds(rows), max(1, len(design(results).levels) - 1)
    labels = [variant_name(*variant) for variant in _test_plots.sensitivity_variants(results)]
    height, names = len(labels) * max(_LINE, 0.11 * groups), 0.2 + _inches(labels)
    top = _legend_height(groups)
    if len(scores) == 1 or groups > 1:
        figure, panels = _grid(len(scores), 1, _Panel(4, height, names, 1.1, top))
    else:
        # The right-hand panels share the rows' names, so they move into the room left for them.
        figure, panels = _grid(len(scores), 2, _Panel(2.1, height, names / 2, 1, top))
        for ax in panels[::2]:
            shift = names / 2 / figure.get_figwidth()
            ax.set_position(ax.get_position().translated(shift, 0))
        for ax in panels[1::2]:
            ax.tick_params(labelleft=False)
    for ax, score in zip(panels, scores, strict=True):
        _test_plots.plot_sensitivity(results, sequence=score.sequence, measure=score.measure, ax=ax)
    return figure


def _confounding(results: Results) -> Figure:
    factors, groups = list(results.confounding["factor"].unique()), scans_by_group(results)
    panel = _Panel(1.85, 1.9, 0.3, 0.05, _legend_height(len(groups)), 0.62)
    figure, panels = _grid(len(factors), 4, panel)
    for ax, factor in zip(panels, factors, strict=True):
        _score_plots.plot_confounding(results, factor, ax=ax)
    if len(groups) > 1:
        _score_plots.legend_above(panels[0], list(panels[0].collections))
    for ax in panels[1:]:
        ax.set(ylabel="", yticks=[], ylim=panels[0].get_ylim())
    turned = 0.0
    if factors[-1] not in FACTOR_NAMES:
        levels = panels[-1].get_xticklabels()
        if levels and levels[0].get_rotation():
            turned = _inches(level.get_text() for level in levels)
            panels[-1].xaxis.set_label_coords(0.5, -(0.17 + turned) / panel.height)
    return _padded(figure, left=0.42, right=max(0.15, 2.2 * (2 - len(factors))), bottom=turned)


def _padded(figure: Figure, *, left: float = 0, right: float = 0, bottom: float = 0) -> Figure:
    old = figure.get_size_inches()
    new = old + np.array([left + right, bottom])
    figure.set_size_inches(*new)
    for ax in figure.axes:
        corner, size = np.reshape(ax.get_position().bounds, (2, 2)) * old
        ax.set_position((*(corner + np.array([left, bottom])) / new, *size / new))
    return figure


def _survival(results: Results, only: Member | None = None) -> Figure:
    scores = [only] if only else _kinds(results.survival_curves)
    panel = _Panel(3 if len(scores) == 1 else 2.6, 2.2, left=0.88, top=0.5, bottom=0.9)
    figure, panels = _grid(len(scores), 2, panel)
    for ax, score in zip(panels, scores, strict=True):
        _test_plots.plot_survival(results, sequence=score.sequence, measure=score.measure, ax=ax)
    return figure


def _baselines(results: Results) -> Figure:
    features = results.baselines["feature"].nunique() - 1
    figure, (ax,) = _grid(1, 1, _Panel(3.9, 0.1 + _LINE * features, left=1.65))
    _test_plots.plot_baselines(results, ax=ax)
    return figure


def _patchiness(results: Results) -> Figure:
    """One axes, in inches, holds every picture: an axes costs more than a picture does."""
    groups, limit = patchiest(results), _card.patch_limit(results._cards.values())
    measure = pictured(results).measure
    side, left, top, gap, caption = 1.6, 0.35, 0.3, 0.2, 0.42
    width, height = left + 3 * (side + gap), top + len(groups) * (side + caption) + 0.5
    figure, (ax,) = _grid(1, 1, _Panel(width, height, 0, 0, 0, 0))
    for column, rank in enumerate(("Least patchy", "Middle", "Most patchy")):
        ax.text(left + column * (side + gap) + side / 2, top - 0.1, rank, ha="center")
    for row, (name, picks) in enumerate(groups.items()):
        y = top + row * (side + caption)
        label = literal(shortened(name, 24))
        ax.text(left - 0.16, y + side / 2, label, rotation=90, ha="center", va="center")
        for column, pick in enumerate(picks):
            if pick:
                x, (patient, value) = left + column * (side + gap), pick
                _patient_plots.draw_close_up(ax, results._cards[patient], limit, (x, y, side))
                lines = literal(shortened(patient, 26)), f"{measure} {number(value)}"
                for line, text in enumerate(lines, 1):
                    ax.text(x + side / 2, y + side + 0.02 + 0.14 * line, text, ha="center", size=8)
    ax.set(xlim=(0, width), ylim=(height, 0))
    ax.set_axis_off()
    _colour_bar(figure.add_axes((0.31, 0.3 / height, 0.4, 0.11 / height)), limit)
    return figure


def _colour_bar(ax: Axes, limit: float) -> None:
    colours = _card.scale_colours(np.linspace(-1, 1, 101))[None]
    ax.imshow(colours, extent=(-1, 1, 0, 1), aspect="auto", interpolation="none")
    ax.set_xticks([-1, 0, 1], [f"dark, −{limit:g}", "0", f"bright, {limit:g}"])
    ax.set_yticks([])
    ax.spines[:].set_visible(False)
