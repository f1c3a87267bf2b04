"""Plots with a point or a line for each patient."""

import textwrap
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tumorhet.cohort import FACTOR_NAMES, Member, Results
from tumorhet.errors import InputError
from tumorhet.report._scores import (
    by_scan,
    chosen_score,
    compared,
    design,
    measured_factor,
    patient_column,
    scans_by_group,
    title_of,
)
from tumorhet.report._style import (
    FAINT,
    MAIN,
    axes,
    group_style,
    literal,
    offsets,
    plain_log_ticks,
    shortened,
)

_MOST_LETTERS = 16
_MOST_LEVELS_NAMED = 24
_MOST_LETTERS_IN_LINE = 28


def plot_scores(
    results: Results,
    *,
    percent: float | None = None,
    sequence: str | None = None,
    measure: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each patient's score by group, with the geometric means. With visits, each one's change.

    With an outcome in place of groups, the score is plotted against that.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
    percent : float, optional
        For length, the percentage of leaves. By default, that of the verdict's ratio.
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
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=2))
    >>> tumorhet.report.plot_scores(results, measure="patchiness").get_ylabel()
    'Patchiness'
    """
    score = chosen_score(results, sequence, measure, percent)
    values, ax, names = compared(results, score), axes(ax), []
    if abscissa := design(results).abscissa:
        _against_outcome(ax, results, values, *abscissa)
        _score_axis(ax, results, score, unit=design(results).axis)
        return ax
    groups = _styled_groups(results, values.index)
    ungrouped = values.index.difference([key for _, ids, _ in groups for key in ids], sort=False)
    if len(ungrouped):
        groups.append(("left out", ungrouped, {"color": FAINT, "marker": "X"}))
    for place, (name, ids, style) in enumerate(groups):
        shown = values[ids].to_numpy()
        ax.scatter(place + offsets(len(ids)), shown, **_points(len(values)), **style)
        if ids is not ungrouped:
            ax.plot([place - 0.32, place + 0.32], [np.exp(np.log(shown).mean())] * 2, color="black")
        names.append(f"{name}\n(n = {len(ids)})")
    ax.set_xticks(range(len(names)), names)
    ax.set_xlim(-0.6, len(names) - 0.4)
    _score_axis(ax, results, score, unit=design(results).axis)
    return ax


def _against_outcome(ax: Axes, results: Results, values: pd.Series, name: str, label: str) -> None:
    values = values[~values.index.isin(results.excluded["id"])]
    # Of the rows that are averaged, the first with a value gives it.
    x = pd.to_numeric(patient_column(results, name), errors="coerce")
    x = x.groupby(design(results).first_scans(x.index)).first()[values.index]
    style: dict = _points(len(values)) | {"lw": 1, "edgecolors": MAIN}
    if name == "survival_days":
        censored = patient_column(results, "event")[values.index].eq(0).to_numpy(bool, na_value=0)
        ax.scatter(x, values, facecolors=np.where(censored, "white", MAIN), **style)
    else:
        ax.scatter(x, values, facecolors=MAIN, **style)
        if x.nunique() > 1:
            ranks = x.dropna().sort_values().rank()
            line = np.polynomial.Polynomial.fit(ranks, np.log(values[ranks.index]), 1)
            ax.plot(x[ranks.index], np.exp(line(ranks.to_numpy())), color="black")
    ax.set_xlabel(literal(label))


def plot_changes(
    results: Results,
    *,
    percent: float | None = None,
    sequence: str | None = None,
    measure: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each patient's path over their visits, for a run with ``repeats="change"``.

    Patients who were left out of the test are not drawn.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
    percent : float, optional
        For length, the percentage of leaves. By default, that of the verdict's ratio.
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
    >>> visits = tumorhet.cohort.TableOptions(repeats="change")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cohort = tumorhet.synthetic_cohort(folder, patients=1, change=0.3)
    ...     results = tumorhet.analyze(cohort, table=visits)
    >>> tumorhet.report.plot_changes(results).get_xlabel()
    'Visit'
    """
    paths = {
        visits[0]["id"]: [visit["id"] for visit in visits]
        for visits in results.provenance.get("visits", {}).values()
    }
    if not paths:
        raise InputError("These results hold no visits to plot. Run analyze with --repeats change.")
    score = chosen_score(results, sequence, measure, percent)
    values, ax = by_scan(results, score).to_dict(), axes(ax)
    for name, ids, style in _styled_groups(results, pd.Index(list(paths))):
        points: list[tuple[float, float]] = []
        for first in ids:
            points += [(n, values[key]) for n, key in enumerate(paths[first], 1) if key in values]
            points.append((np.nan, np.nan))
        opacity = 0.75 if len(paths) < 100 else 0.3
        ax.plot(*np.transpose(points), linewidth=1, ms=3.5, alpha=opacity, label=name, **style)
    most = max(map(len, paths.values()))
    ax.set(xlim=(0.75, most + 0.25), xticks=range(1, most + 1, 1 + most // 12), xlabel="Visit")
    _score_axis(ax, results, score, unit="")
    if len(ax.lines) > 1:
        legend_above(ax, list(ax.lines))
    return ax


def plot_confounding(results: Results, factor: str = "area_mm2", *, ax: Axes | None = None) -> Axes:
    """The score against a column of `results.patients`, such as area, scanner scale or site.

    It is the verdict's score, on the verdict's sequence. With visits, the score, area and scanner
    scale are each the last visit's over the first's.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
    factor : str
        A column of `results.patients`.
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
    ...     results = tumorhet.analyze(tumorhet.synthetic_cohort(folder, patients=2))
    >>> tumorhet.report.plot_confounding(results, "site").get_xlabel()
    'site'
    """
    measured, score = factor in FACTOR_NAMES, confounded_score(results)
    x = (
        measured_factor(results, factor, score.sequence)
        if measured
        else patient_column(results, factor)
    )
    values, ax = compared(results, score), axes(ax)
    label = FACTOR_NAMES.get(factor, factor)
    if measured:
        ax.set_xscale("log")
        x, unit = design(results).compared(x), design(results).axis
        label = label.removesuffix(" (mm²)") + unit if unit else label
    elif not pd.api.types.is_numeric_dtype(x):
        places, names = pd.factorize(x[values.index].replace("", "unknown"), sort=True)
        x = pd.Series(places + offsets(len(places)), values.index)
        if len(names) > _MOST_LEVELS_NAMED:
            names, label = names[:0], f"{label} ({len(names)} levels)"
        labels = [literal(shortened(name, _MOST_LETTERS)) for name in names]
        ax.set_xticks(range(len(names)), labels, rotation=90 * crowded(labels))
    for name, ids, style in _styled_groups(results, values.index):
        ax.scatter(x.reindex(ids), values[ids], label=name, **_points(len(values)), **style)
    if measured:
        plain_log_ticks(ax.xaxis)
    ax.set_xlabel(textwrap.fill(literal(label), _MOST_LETTERS_IN_LINE))
    _score_axis(ax, results, score, unit=design(results).axis)
    return ax


def confounded_score(results: Results) -> Member:
    run = results.provenance
    # Results saved without the references know the scanner's scale on the first sequence alone.
    score = chosen_score(results, None if len(results.references) else run["sequences"][0])
    return replace(score, percent=score.percent and run["score_percent"])


def crowded(labels: list[str]) -> bool:
    return len(labels) * max(map(len, labels), default=0) > 24


def legend_above(ax: Axes, marks: list) -> None:
    """The labels are passed by name, or Matplotlib would drop one that starts with _."""
    names = [str(mark.get_label()) for mark in marks]
    place: dict = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    ax.legend(marks, names, ncols=min(len(marks), 4), frameon=False, handletextpad=0.3, **place)


def _styled_groups(results: Results, among: pd.Index) -> list[tuple[str, pd.Index, dict]]:
    groups = [
        (literal(shortened(name, _MOST_LETTERS)), ids[ids.isin(among)], group_style(index))
        for index, (name, ids) in enumerate(scans_by_group(results).items())
    ]
    return [group for group in groups if len(group[1])]


def _points(count: int) -> dict:
    return {"s": 24, "alpha": 0.85, "lw": 0} if count < 150 else {"s": 7, "alpha": 0.5, "lw": 0}


def _score_axis(ax: Axes, results: Results, score: Member, *, unit: str) -> None:
    """With a `unit`, the values are ratios, and 1 is marked."""
    if unit:
        ax.axhline(1, color=FAINT, linewidth=1, zorder=0)
    ax.set_yscale("log")
    plain_log_ticks(ax.yaxis)
    ax.set_ylabel(literal(title_of(results, score)) + unit)
