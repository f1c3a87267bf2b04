"""Plots of a whole cohort."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tumorhet.cohort import Results
from tumorhet.errors import InputError
from tumorhet.report._format import FACTOR_NAMES, feature_name, p_value, variant_name
from tumorhet.report._style import ACCENT, FAINT, MAIN, axes, group_style, literal, plain_log_ticks


def plot_scores(results: Results, *, percent: float | None = None, ax: Axes | None = None) -> Axes:
    """Each patient's expected length by group, with the geometric means.

    Parameters
    ----------
    results : Results
        From `analyze` or `load_results`.
    percent : float, optional
        The percentage of leaves. By default, that of the verdict's ratio.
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
    >>> ax = tumorhet.report.plot_scores(results)
    """
    if percent is None:
        verdict = results.verdict
        percent = (verdict and verdict.percent) or results.provenance["score_percent"]
    at_percent = _rows(results.lengths[results.lengths["percent"] == percent], f"{percent}% length")
    length = results.patients["id"].map(at_percent.set_index("id")["expected_length"])
    ax, names = axes(ax), []
    for place, (name, members, style) in enumerate(_groups(results, ungrouped=True)):
        values = length[members]
        ax.scatter(place + _spread(len(values)), values, s=28, alpha=0.85, linewidths=0, **style)
        ax.hlines(np.exp(np.log(values).mean()), place - 0.32, place + 0.32, color="black")
        names.append(f"{name}\n(n = {len(values)})")
    ax.set_xticks(range(len(names)), names)
    ax.set_xlim(-0.6, len(names) - 0.4)
    _length_axis(ax, percent)
    return ax


def plot_confounding(results: Results, factor: str = "area_mm2", *, ax: Axes | None = None) -> Axes:
    """The score against a column of `results.patients`, such as area, scanner scale or site.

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
    >>> import tumorhet
    >>> results = tumorhet.analyze("sample_data/cohort.csv")
    >>> ax = tumorhet.report.plot_confounding(results)
    """
    patients = results.patients
    column = f"table_{factor}" if f"table_{factor}" in patients else factor
    if factor in FACTOR_NAMES:
        column = factor
    if column not in patients:
        raise InputError(f"There is no column {factor!r} in the patients' table.")
    ax, x = axes(ax), patients[column]
    if factor in FACTOR_NAMES:
        ax.set_xscale("log")
    elif not pd.api.types.is_numeric_dtype(x):
        places, names = pd.factorize(x.replace("", "unknown"), sort=True)
        ax.set_xticks(range(len(names)), map(literal, names), rotation=90 * (len(names) > 4))
        x = places + _spread(len(places))
    for name, members, style in _groups(results, ungrouped=False):
        ax.scatter(x[members], np.exp(patients["score"][members]), s=22, label=name, **style)
    if factor in FACTOR_NAMES:
        plain_log_ticks(ax.xaxis)
    ax.set_xlabel(literal(FACTOR_NAMES.get(factor, factor)))
    _length_axis(ax, results.provenance["score_percent"])
    return ax


def plot_sensitivity(results: Results, *, ax: Axes | None = None) -> Axes:
    """The ratio, its interval and the p-value with one choice changed at a time.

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
    >>> import tumorhet
    >>> results = tumorhet.analyze("sample_data/cohort.csv")
    >>> ax = tumorhet.report.plot_sensitivity(results)
    """
    rows = _rows(results.sensitivity.dropna(subset="ratio"), "sensitivity analysis")
    names = list(map(variant_name, rows["factor"], rows["choice"]))
    ax = axes(ax)
    alpha, place = results.provenance["settings"]["alpha"], np.arange(len(rows))
    several = rows["group"].nunique() > 1
    if several:
        names = [
            f"{name}, {literal(level)}" for name, level in zip(names, rows["group"], strict=True)
        ]
    colours = [ACCENT if chosen else MAIN for chosen in rows["factor"] == "chosen"]
    ax.axvline(1, color=FAINT, linewidth=1)
    ax.hlines(place, rows["ci_low"], rows["ci_high"], colors=colours)
    ax.scatter(rows["ratio"], place, c=colours, s=24, zorder=3)
    ax.set_xscale("log")
    plain_log_ticks(ax.xaxis)
    ax.set_yticks(place, names)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    for y, p in enumerate(rows["p_value"]):
        text = f"p = {p_value(p, alpha)}"
        ax.text(1.02, y, text, transform=ax.get_yaxis_transform(), va="center")
    over = f"{'group' if several else rows['group'].iloc[0]} / {rows['reference'].iloc[0]}"
    ax.set_xlabel(f"Length ratio, {literal(over)}, with {100 - 100 * alpha:g}% interval")
    return ax


def plot_baselines(results: Results, *, ax: Axes | None = None) -> Axes:
    """How closely each histogram feature ranks the patients as the tree does.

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
    >>> import tumorhet
    >>> results = tumorhet.analyze("sample_data/cohort.csv")
    >>> ax = tumorhet.report.plot_baselines(results)
    """
    rows = _rows(results.baselines, "baselines").drop_duplicates("feature").iloc[1:]
    ax = axes(ax)
    bars = ax.barh(rows["feature"].map(feature_name), rows["spearman_with_tree"], 0.6, color=MAIN)
    ax.bar_label(bars, fmt="%.2f", padding=3)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.invert_yaxis()
    ax.set(xlim=(-1.2, 1.2), xticks=[-1, -0.5, 0, 0.5, 1])
    ax.set_xlabel("Spearman correlation with the tree score")
    return ax


def plot_survival(results: Results, *, ax: Axes | None = None) -> Axes:
    """Kaplan–Meier curves for scores above and below the median. Ticks mark censoring.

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
    >>> import tumorhet
    >>> results = tumorhet.analyze("sample_data/cohort.csv")
    >>> ax = tumorhet.report.plot_survival(results)
    """
    curves, ax = _rows(results.survival_curves, "survival curves"), axes(ax)
    for half, name, colour, dashes in (
        ("low", "Score at or below the median", "#009E73", "-"),
        ("high", "Score above the median", "#CC79A7", "--"),
    ):
        curve = curves[curves["half"] == half]
        ax.step(
            [0, *curve["days"]],
            [1, *curve["survival"]],
            dashes,
            where="post",
            color=colour,
            label=f"{name} (n = {curve['at_risk'].iloc[0]})",
        )
        censored = curve[curve["censored"] > 0]
        ax.plot(censored["days"], censored["survival"], "|", color=colour, markersize=9)
    ax.set(xlabel="Days", ylabel="Share surviving", xlim=(0, None), ylim=(0, 1.04))
    ax.legend(frameon=False)
    return ax


def _groups(results: Results, *, ungrouped: bool) -> list[tuple[str, pd.Series, dict]]:
    group = results.patients["group"]
    found = [
        (literal(level), group == level, group_style(index))
        for index, level in enumerate(results.provenance["groups"])
    ]
    if ungrouped:
        found.append(("no group", group == "", {"color": FAINT, "marker": "X"}))
    return [entry for entry in found if entry[1].any()]


def _spread(n: int) -> np.ndarray:
    """Sideways offsets that keep points apart without random numbers: golden-ratio steps."""
    return 0.44 * ((0.5 + np.arange(n) * (np.sqrt(5) - 1) / 2) % 1 - 0.5)


def _length_axis(ax: Axes, percent: float) -> None:
    ax.set_yscale("log")
    plain_log_ticks(ax.yaxis)
    ax.set_ylabel(f"Expected length, {percent:g}% of leaves")


def _rows(table: pd.DataFrame, what: str) -> pd.DataFrame:
    if table.empty:
        raise InputError(f"These results hold no {what} to plot.")
    return table
