"""The report and its figures, as files."""

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from tumorhet._core import has_one_thread, map_tasks
from tumorhet.cohort import Results, file_stem
from tumorhet.report._figures import cohort_figures, patient_figure
from tumorhet.report._html import report_html, with_figures

_PAGE = "report.html"
_PNG_DPI = 200
_STYLE: dict = {
    "font.size": 9,
    "figure.facecolor": "white",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # or Matplotlib measures everything above the axes
    "savefig.bbox": None,
    "text.hinting": "no_hinting",  # which is slow, and of no use at print resolution
    "svg.fonttype": "none",  # text stays text, which a journal can edit
    "svg.hashsalt": "tumorhet",  # so that the same results give the same SVG
}


def report_files(
    results: Results, *, patient_figures: bool = False, jobs: int | None = None
) -> dict[str, bytes]:
    """Made by two processes, unless `jobs` is 1 or they would have to import everything anew."""
    parts: list[str | int] = [_PAGE, *cohort_figures(results)]
    if patient_figures:
        parts += range(len(results.patients))
    workers = 2 if jobs != 1 and (os.cpu_count() or 1) > 1 and has_one_thread() else 1
    shares = [(results, parts[start::workers]) for start in range(workers)]
    made = map_tasks(_make, shares, jobs=workers)
    files = dict(sorted(item for share in made for item in share.items()))
    return files | {_PAGE: with_figures(files[_PAGE], files)}


@contextmanager
def figure_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _make(share: tuple[Results, list[str | int]]) -> dict[str, bytes]:
    """A part is the page, a figure's name, or a patient's place in the table."""
    results, parts = share
    figures = cohort_figures(results)
    files: dict[str, bytes] = {}
    with figure_style():
        for part in parts:
            if isinstance(part, int):
                patient = results.patients["id"].iloc[part]
                name = f"patients/{file_stem(part + 1, patient)}"
                files |= _saved(name, patient_figure(results, patient))
            elif part == _PAGE:
                files[_PAGE] = report_html(results, list(figures)).encode()
            else:
                files |= _saved(part, figures[part](results))
    return files


def _saved(name: str, figure: Figure) -> dict[str, bytes]:
    png, svg = io.BytesIO(), io.BytesIO()
    figure.set_dpi(_PNG_DPI)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    # savefig would add an alpha channel, which takes time to compress and says nothing.
    opaque = Image.frombytes("RGB", size, pixels, "raw", "RGBX")
    opaque.save(png, "PNG", dpi=(_PNG_DPI, _PNG_DPI), compress_level=1)
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return {f"figures/{name}.png": png.getvalue(), f"figures/{name}.svg": svg.getvalue()}
