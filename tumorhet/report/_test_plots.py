"""Plots of what the tests found."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from tumorhet.cohort import Member, Results, feature_name, interval, number, variant_name
from tumorhet.errors import InputError
from tumorhet.report._score_plots import legend_above
from tumorhet.report._scores import chosen_score, design, name_of, rows_for, score_of, title_of
from tumorhet.report._style import (
    ACCENT,
    FAINT,
    MAIN,
    axes,
    group_style,
    literal,
    plain_log_ticks,
    shortened,
)
from tumorhet.report._tables import confidence, forest_rows, p_equals

_MOST_LETTERS = 20
_CENTRED: dict = {"ha": "center", "va": "center_baseline", "size": 8}
_HALVES = (
    ("low", "≤ median", "#009E73", "-"),
    ("high", "> median", "#CC79A7", "--"),
)


def plot_comparisons(results: Results, *, ax: Axes | None = None) -> Axes:
    """A forest plot of the verdict's family: each ratio, its interval and its adjusted p-value.

    The intervals are simultaneous, and a filled point's excludes 1. Where there are many pairs of
    groups, only those with the first group are drawn. Results saved by tumorhet 0.1 have each
    interval on its own, and no adjusted p-values.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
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
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=4))
    >>> tumorhet.report.plot_comparisons(results).get_xscale()
    'log'
    """
    rows, alpha = forest_rows(results), results.provenance["settings"]["alpha"]
    if rows.empty:
        raise InputError("These results have no verdict, so there are no comparisons to plot.")
    ax, places = axes(ax), np.arange(len(rows))
    _ratio_axis(ax, rows, forest_labels(results, rows))
    _intervals(ax, rows, places, color=MAIN, marker="o")
    for place, row in enumerate(rows.itertuples()):
        p = "" if pd.isna(row.p_adjusted) else f", {p_equals(row.p_adjusted, alpha)}"
        _beside(ax, place, interval(row.ratio, row.ci_low, row.ci_high) + p)
    one_pair = len(rows[["group", "reference"]].drop_duplicates()) == 1
    pair = f", {_pair(results, *rows[['group', 'reference']].iloc[0])}" if one_pair else ""
    ax.set_xlabel(f"{design(results).effect.capitalize()}{pair} ({confidence(results)} CI)")
    return ax


def plot_sensitivity(
    results: Results,
    *,
    sequence: str | None = None,
    measure: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A score's ratio, interval and adjusted p-value with one choice changed at a time.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
    sequence : str, optional
        The sequence, such as "t2". By default, the verdict's.
    measure : {"length", "spread", "patchiness", "fragmentation"}, optional
        The score. By default, the verdict's.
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
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=4))
    >>> tumorhet.report.plot_sensitivity(results).get_yticklabels()[0].get_text()
    'As set (the verdict)'
    """
    score = _kind(results, sequence, measure)
    tried = results.sensitivity.dropna(subset="ratio")
    rows, ax = rows_for(results, tried, score, "sensitivity analysis"), axes(ax)
    variants = sensitivity_variants(results)
    places = np.array([variants.index(v) for v in zip(rows["factor"], rows["choice"], strict=True)])
    # A row for another design has another kind of effect, which this axis cannot show.
    alike = (rows["reference"] == rows["reference"].iloc[0]).to_numpy()
    alpha = results.provenance["settings"]["alpha"]
    for place, p in dict(zip(places, rows["p_overall"], strict=True)).items():
        _beside(ax, place, p_equals(p, alpha))
    for place, ratio in zip(places[~alike], rows["ratio"][~alike], strict=True):
        text, box = f"hazard ratio {number(ratio)} per SD", {"color": "white", "pad": 0}
        ax.text(0.5, place, text, transform=ax.get_yaxis_transform(), bbox=box, **_CENTRED)
    rows, places = rows[alike], places[alike]
    _ratio_axis(ax, rows, [literal(variant_name(*variant)) for variant in variants])
    groups, reference = list(rows["group"].unique()), rows["reference"].iloc[0]
    if len(groups) == 1:
        chosen = (rows["factor"] == "chosen").to_numpy()
        for part, colour in (chosen, ACCENT), (~chosen, MAIN):
            _intervals(ax, rows[part], places[part], color=colour, marker="o")
    else:
        marks = []
        for index, group in enumerate(groups):
            part, shift = (rows["group"] == group).to_numpy(), (index + 0.5) / len(groups) - 0.5
            style = group_style(index + 1) | {"label": literal(shortened(group, _MOST_LETTERS))}
            marks.append(_intervals(ax, rows[part], places[part] + 0.7 * shift, **style))
        legend_above(ax, marks)
    pair = _pair(results, groups[0] if len(groups) == 1 else "group", reference)
    change = design(results).captions.get("changed", "")
    ax.set_xlabel(f"{literal(title_of(results, score))}{change}, {pair} ({confidence(results)} CI)")
    return ax


def plot_baselines(
    results: Results,
    *,
    sequence: str | None = None,
    measure: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How closely each histogram or texture feature ranks the patients as a tree's score does.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
    sequence : str, optional
        The sequence, such as "t2". By default, the verdict's.
    measure : {"length", "spread", "patchiness", "fragmentation"}, optional
        The score. By default, the verdict's.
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
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=4))
    >>> tumorhet.report.plot_baselines(results).get_xlabel()
    'Spearman correlation with length'
    """
    score = _kind(results, sequence, measure)
    rows = rows_for(results, results.baselines, score, "baselines")
    rows, ax = rows[rows["feature"] != "tree"].drop_duplicates("feature"), axes(ax)
    bars = ax.barh(range(len(rows)), rows["spearman_with_tree"], 0.6, color=MAIN)
    ax.bar_label(bars, fmt=lambda value: f"{value:.2f}".replace("-", "−"), padding=3)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(rows)), map(feature_name, rows["feature"]))
    ax.set(xlim=(-1.3, 1.3), xticks=[-1, -0.5, 0, 0.5, 1], ylim=(len(rows) - 0.4, -0.6))
    change = design(results).of
    ax.set_xlabel(f"Spearman correlation with {change}{literal(name_of(results, score))}")
    return ax


def plot_survival(
    results: Results,
    *,
    sequence: str | None = None,
    measure: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Kaplan–Meier curves for a score above and below its median, with the numbers at risk.

    Ticks mark censoring, and shading the pointwise confidence bands, which results saved by
    tumorhet 0.1 lack.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
    sequence : str, optional
        The sequence, such as "t2". By default, the verdict's.
    measure : {"length", "spread", "patchiness", "fragmentation"}, optional
        The score. By default, the verdict's.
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
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=4))
    >>> tumorhet.report.plot_survival(results).get_ylabel()
    'Share surviving'
    """
    score = _kind(results, sequence, measure)
    curves, ax = rows_for(results, results.survival_curves, score, "survival curves"), axes(ax)
    end = max(curves["days"].max(), 1)
    times = [
        t
        for t in MaxNLocator(6, steps=[1, 2, 2.5, 3, 4, 5, 10], integer=True).tick_values(0, end)
        if t <= end
    ]
    steps = []
    for line, (half, name, colour, dashes) in enumerate(_HALVES, 1):
        curve = curves[curves["half"] == half]
        days, share, low, high = (
            np.append(start, curve[column])
            for start, column in ((0, "days"), (1, "survival"), (1, "ci_low"), (1, "ci_high"))
        )
        steps += ax.step(days, share, dashes, where="post", color=colour, label=name)
        if curve["ci_low"].count():
            ax.fill_between(days, low, high, step="post", color=colour, alpha=0.16, linewidth=0)
        censored = curve[curve["censored"] > 0]
        ax.plot(censored["days"], censored["survival"], "|", color=colour, markersize=8)
        at_risk = np.append(curve["at_risk"], 0)[np.searchsorted(curve["days"], times)]
        _below(ax, line, 0, name, colour, heading=True)
        for time, count in zip(times, at_risk, strict=True):
            _below(ax, line, time, str(count), colour)
    _below(ax, 0, 0, "At risk", "black", heading=True)
    ax.set(xlim=(0, 1.03 * end), ylim=(0, 1.03), xlabel="Days", ylabel="Share surviving")
    ax.set_xticks(times, [f"{time:g}" for time in times])
    ax.set_yticks([0, 0.25, 0.5, 0.75, 1], ["0", "0.25", "0.50", "0.75", "1"])
    percent = results.provenance["score_percent"] if score.measure == "length" else None
    ax.set_title(literal(title_of(results, replace(score, percent=percent))), loc="left", pad=20)
    legend_above(ax, steps)
    return ax


def forest_labels(results: Results, rows: pd.DataFrame) -> list[str]:
    several = len(rows[["group", "reference"]].drop_duplicates()) > 1
    return [
        literal(title_of(results, score_of(row.sequence, row.measure, row.percent)))
        + f": {_pair(results, row.group, row.reference)}" * several
        for row in rows.itertuples()
    ]


def sensitivity_variants(results: Results) -> list[tuple[str, str]]:
    rows = results.sensitivity.dropna(subset="ratio")
    return list(dict.fromkeys(zip(rows["factor"], rows["choice"], strict=True)))


def _kind(results: Results, sequence: str | None, measure: str | None) -> Member:
    return replace(chosen_score(results, sequence, measure), percent=None)


def _pair(results: Results, group: str, reference: str) -> str:
    return literal(design(results).pair(*(shortened(n, _MOST_LETTERS) for n in (group, reference))))


def _ratio_axis(ax: Axes, rows: pd.DataFrame, labels: list[str]) -> None:
    """Wide enough for 1 and for every finite limit."""
    values = np.append(rows[["ratio", "ci_low", "ci_high"]].to_numpy(float), 1)
    logs = np.log(values[(values > 0) & np.isfinite(values)].clip(1e-6, 1e6))
    margin = max(0.06 * np.ptp(logs), 0.02) + 0.2 * np.isinf(values).any()
    ax.set_xscale("log")
    ax.set_xlim(np.exp(logs.min() - margin), np.exp(logs.max() + margin))
    plain_log_ticks(ax.xaxis)
    ax.axvline(1, color=FAINT, linewidth=1)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.set_yticks(range(len(labels)), labels)


def _intervals(ax: Axes, rows: pd.DataFrame, places: np.ndarray, **style: str) -> object:
    """An interval that runs off the axis is dotted, and one that excludes 1 has a filled point."""
    ratio, low, high = rows[["ratio", "ci_low", "ci_high"]].to_numpy(float).T
    (left, right), colour = ax.get_xlim(), style["color"]
    dashes = [":" if cut else "-" for cut in (low < left) | (high > right)] or "-"
    ax.hlines(places, low.clip(left), high.clip(max=right), colors=colour, linestyles=dashes)  # type: ignore[arg-type]
    faces = np.where((low > 1) | (high < 1), colour, "white")
    return ax.scatter(ratio, places, s=22, zorder=3, facecolors=faces, **style)  # type: ignore[arg-type]


def _beside(ax: Axes, place: float, text: str) -> None:
    ax.text(1.03, place, text, transform=ax.get_yaxis_transform(), va="center_baseline")


def _below(ax: Axes, line: int, x: float, text: str, colour: str, *, heading: bool = False) -> None:
    """A cell of the table of numbers at risk."""
    shift = ScaledTranslation(-0.2 * heading, -0.42 - 0.17 * line, ax.figure.dpi_scale_trans)
    align = "right" if heading else "center"
    ax.text(x, 0, text, color=colour, ha=align, transform=ax.get_xaxis_transform() + shift)
