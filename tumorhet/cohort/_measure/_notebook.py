"""A measurement as a notebook shows it: the slice, its outline, its patch map and its numbers."""

import base64
import html
import io
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tumorhet.cohort._store import PATCH_LEVELS, SavedCard, encoded

_SIDE_PX, _CLOSE_UP_MARGIN = 240, 1.15
_OUTLINE, _BRIGHT, _DARK = "#F0E442", (225, 70, 30), (30, 120, 230)
# A patch is opaque from this share of the highest on, so that the scan shows where there is none.
_OPAQUE_FROM = 0.3


def measurement_html(card: SavedCard, measured: Mapping[str, Any]) -> str:
    """One scan's pictures and scores for a notebook. `measured` is `Measurement.to_dict()`."""
    where = "Largest slice" if measured["slice"] is None else f"Slice {measured['slice']}"
    side = ", patient's right on the left" * card.oriented
    figures = [_figure(card, (0, 0, *card.shape[::-1]), 1, "", where + side)]
    if card.patch_map:
        caption = f"Bright patches (red) and dark (blue), up to {card.patch_peak:.3g}"
        figures.append(_figure(card, card.box, _CLOSE_UP_MARGIN, _patches(card), caption))
    numbers = {name: value for name, value in measured.items() if isinstance(value, int | float)}
    numbers |= {
        f"length at {row['percent']:g}%": row["expected_length"] for row in measured["lengths"]
    }
    cells = {name: f"{n:,}" if isinstance(n, int) else f"{n:.4g}" for name, n in numbers.items()}
    cells["labels"] = html.escape(", ".join(measured["labels"]))
    rows = "".join(f"<tr><th>{name}</th><td>{text}</td></tr>" for name, text in cells.items())
    notes = "".join(f"<li>{html.escape(note)}</li>" for note in measured["warnings"])
    return (
        '<div style="display:flex;flex-wrap:wrap;gap:1em;align-items:flex-start">'
        f"{''.join(figures)}<table>{rows}</table></div><ul>{notes}</ul>"
    )


def _figure(card: SavedCard, box: Iterable[int], margin: float, over: str, caption: str) -> str:
    """A square view of `box`, which is a left, top, width and height in the picture's pixels."""
    across, down = card.pixel_mm[::-1]
    corner, size = np.reshape(list(box), (2, 2)) * [across, down]
    side = margin * size.max()
    left, top = corner + (size - side) / 2
    return (
        f'<figure style="margin:0;width:{_SIDE_PX}px"><svg width="{_SIDE_PX}" height="{_SIDE_PX}" '
        f'viewBox="{left:g} {top:g} {side:g} {side:g}" style="background:#000" role="img" '
        f'aria-label="{caption}"><g transform="scale({across:g} {down:g})">'
        f"{_image('jpeg', card.jpeg, 0, 0, *card.shape[::-1])}{over}"
        f'<path d="{card.outline}" fill="none" stroke="{_OUTLINE}" stroke-linecap="square" '
        f'vector-effect="non-scaling-stroke"/></g></svg><figcaption>{caption}</figcaption></figure>'
    )


def _patches(card: SavedCard) -> str:
    from PIL import Image

    picture = Image.open(io.BytesIO(base64.b64decode(card.patch_map)))
    share = np.asarray(picture) / PATCH_LEVELS - 1
    colour = np.where(share[..., None] > 0, _BRIGHT, _DARK)
    opacity = 255 * np.minimum(np.abs(share) / _OPAQUE_FROM, 1)
    overlay = Image.fromarray(np.dstack([colour, opacity]).astype(np.uint8))
    return _image("png", encoded(overlay), *card.box)


def _image(kind: str, data: str, *box: int) -> str:
    left, top, width, height = box
    return (
        f'<image x="{left}" y="{top}" width="{width}" height="{height}" '
        f'style="image-rendering:pixelated" href="data:image/{kind};base64,{data}"/>'
    )
