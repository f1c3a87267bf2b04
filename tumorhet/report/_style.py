"""What the plots and pages share: colours, axes, and how users' text is shown."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Okabe and Ito's colours, which stay apart under the common colour blindnesses.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>P"
ACCENT, MAIN, OUTLINE, FAINT = _COLOURS[0], _COLOURS[1], "#F0E442", "#9AA0A6"
PATCH_COLOURS = {
    **{1: "#D55E00", 2: "#E6B400", 3: "#CC79A7"},
    **{-1: "#0072B2", -2: "#009E73", -3: "#56B4E9"},
}
# From the darkest patches, through none, to the brightest.
PATCH_SCALE = ("#053061", "#4393C3", "#F2F2F2", "#E8703A", "#7F0A18")
_LOG_STEPS = ((15, (1, 2, 3, 5)), (40, (1, 2, 5)), (400, (1, 3)))

# A folder's name may hold spaces. It does not end where another path is about to start, and it
# does not run on past a file's extension or a colon that ends a clause.
_FOLDER = r"""
    (?: (?! \.(?:nii|gz|dcm|nrrd|nhdr|mha|mhd|hdr|img|csv|tsv|txt|xlsx?|dta|json)\b [^/\\.] )
        (?! :[\s/\\] ) [^/\\\n] )+
    (?<! [\s"(] ) (?<! \s' ) [/\\]+"""
_FOLDERS_OF_PATH = re.compile(
    rf"""(?<! [^\s'"“‘(\[=] ) (?: (?:\\\\\?\\)? [A-Za-z]: | ~ )? [/\\]+ (?=\S) (?:{_FOLDER})*""",
    re.VERBOSE | re.IGNORECASE,
)


def group_style(index: int) -> dict:
    """Shape repeats what colour says, for print in grey."""
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object) -> str:
    """Users' text, which Matplotlib must not read as mathematics, nor SVG as a control code."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")


def without_folders(text: object) -> str:
    """Each absolute path, POSIX or Windows, cut to its last name. Format 1 saved them whole."""
    return _FOLDERS_OF_PATH.sub("", str(text))


def shortened(text: str, most: int) -> str:
    """Cut in the middle, since names often differ only at the end."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def offsets(n: int) -> np.ndarray:
    """Sideways offsets that keep points apart without random numbers: golden-ratio steps."""
    return 0.44 * ((0.5 + np.arange(n) * (np.sqrt(5) - 1) / 2) % 1 - 0.5)


def plain_log_ticks(axis: Axis) -> None:
    """A few ordinary numbers on a log axis, however narrow or wide its range."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    low, high = sorted(axis.get_view_interval())
    if high < 5 * low:
        locator: LogLocator | MaxNLocator = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10])
    else:
        # Numbers side by side need more room than numbers one above another.
        choices = _LOG_STEPS[axis is axis.axes.xaxis :]
        steps = next((steps for most, steps in choices if high < most * low), (1,))
        locator = LogLocator(subs=steps, numticks=6)
    ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    axis.set_minor_locator(NullLocator())
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
