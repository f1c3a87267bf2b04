"""Every tumour's outline on its slice, with nothing that tells of group or score."""

import io
import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tumorhet._core import counted
from tumorhet.cohort import SavedCard, path_segments
from tumorhet.report._card import size_mm
from tumorhet.report._html import environment
from tumorhet.report._style import ACCENT, literal, without_folders

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In inches. A PDF's pages fit both A4 and US Letter.
_SIDE, _GAP, _LINE, _MARGIN, _HEADING = 1.4, 0.1, 0.105, 0.43, 0.35
_COLUMNS, _PAGE_HEIGHT = 5, 11.0
_LETTERS_IN_LINE, _MOST_LINES = 30, 14
_PNG_DPI, _MOST_PNG_PIXELS = 150, 30e6
_REFERENCE = "#3CC8FF"


class _Tile(NamedTuple):
    id: str
    card: SavedCard
    reason: str


def contact_sheet(cards: Mapping[str, SavedCard], review: Mapping[str, str], suffix: str) -> bytes:
    """The doubtful scans first, and the rest by id, since a table may be sorted by group."""
    order = [*review, *sorted(cards.keys() - review.keys())]
    tiles = [_Tile(key, cards[key], without_folders(review.get(key, ""))) for key in order]
    heading = f"Outlines of the {counted(len(tiles), 'scan')} that could be measured"
    if review:
        heading += f", starting with {len(review)} to look at first"
    advice = "Check that each yellow outline lies on its tumour"
    if any(tile.card.reference for tile in tiles):
        advice += ", and that the blue one holds tissue and no air: it sets the scale"
    advice += "."
    if suffix == ".html":
        page = environment().get_template("contact_sheet.html")
        return page.render(
            tiles=tiles, heading=heading, advice=advice, reference_colour=_REFERENCE
        ).encode()
    from matplotlib.backends.backend_pdf import PdfPages

    from tumorhet.report._files import figure_style

    stream = io.BytesIO()
    with figure_style():
        if suffix == ".png":
            columns = max(_COLUMNS, math.ceil(math.sqrt(len(tiles))))
            (rows,) = _pages(tiles, columns, math.inf)
            height = 2 * _MARGIN + _HEADING + sum(map(_height, rows))
            figure = _page(rows, columns, height, heading, advice)
            dpi = min(_PNG_DPI, math.sqrt(_MOST_PNG_PIXELS / figure.get_size_inches().prod()))
            figure.savefig(stream, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
        else:
            with PdfPages(stream, metadata={"CreationDate": None}) as pdf:
                for number, rows in enumerate(_pages(tiles, _COLUMNS, _PAGE_HEIGHT), 1):
                    pdf.savefig(
                        _page(rows, _COLUMNS, _PAGE_HEIGHT, f"{heading}. Page {number}", advice)
                    )
    return stream.getvalue()


def _caption(tile: _Tile) -> list[str]:
    reason = textwrap.wrap(tile.reason, _LETTERS_IN_LINE, max_lines=_MOST_LINES, placeholder=" …")
    return [*textwrap.wrap(tile.id, _LETTERS_IN_LINE - 4), *reason]


def _height(row: list[_Tile]) -> float:
    return _SIDE + _GAP + _LINE * (0.5 + max(len(_caption(tile)) for tile in row))


def _pages(tiles: list[_Tile], columns: int, height: float) -> Iterator[list[list[_Tile]]]:
    rows: list[list[_Tile]] = []
    for start in range(0, len(tiles), columns):
        row = tiles[start : start + columns]
        if rows and sum(map(_height, [*rows, row])) > height - 2 * _MARGIN - _HEADING:
            yield rows
            rows = []
        rows.append(row)
    yield rows


def _page(
    rows: list[list[_Tile]], columns: int, height: float, heading: str, advice: str
) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    from tumorhet.report._patient_plots import draw_outline, draw_slice

    width = 2 * _MARGIN + columns * (_SIDE + _GAP) - _GAP
    figure = Figure((width, height))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0), autoscale_on=False)
    ax.set_axis_off()
    ax.text(_MARGIN, _MARGIN + 0.08, heading, size=10)
    ax.text(_MARGIN, _MARGIN + 0.25, advice, size=7)
    top = _MARGIN + _HEADING
    for row in rows:
        for column, tile in enumerate(row):
            left, size = _MARGIN + column * (_SIDE + _GAP), size_mm(tile.card)
            colour = ACCENT if tile.reason else "black"
            ax.add_artist(Rectangle((left, top), _SIDE, _SIDE, fc="k", ec=colour, lw=2, zorder=-1))
            zoom = 0.97 * _SIDE / size.max()
            x, y = (_SIDE - zoom * size) / 2
            outline = draw_slice(ax, tile.card, left + x, top + y, zoom)
            if tile.card.reference:
                edges = path_segments(tile.card.reference) * tile.card.pixel_mm[::-1] * zoom
                draw_outline(ax, edges + np.array([left + x, top + y]))
                ax.lines[-1].set(color=_REFERENCE, linewidth=0.5)
            draw_outline(ax, outline)
            side = "R" if tile.card.oriented else "side unknown"
            ax.text(left + 0.03, top + 0.12, side, color="white", size=7)
            caption = "\n".join(map(literal, _caption(tile)))
            ax.text(left, top + _SIDE + 0.05, caption, color=colour, size=6, va="top")
        top += _height(row)
    return figure
