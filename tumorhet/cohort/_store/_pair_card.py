"""What is kept of two aligned visits, so that a report can draw them with the scans gone."""

import base64
import io
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from PIL.Image import Image

PATCH_FATES = ("persists", "appears", "vanishes")


@dataclass(frozen=True, kw_only=True)
class VisitPicture:
    """One visit on the first visit's plane. Pictures are in base 64."""

    jpeg: str
    patches: str
    """A PNG of the card's box. A pixel is 0, or for the fate at place n of `PATCH_FATES`,
    2n + 1 in a bright patch and 2n + 2 in a dark one."""


@dataclass(frozen=True, kw_only=True)
class PairCard:
    """A patient's first and last visits. Outlines are SVG paths, in the pictures' pixels."""

    first: VisitPicture
    last: VisitPicture
    shape: tuple[int, ...]
    pixel_mm: tuple[float, ...]
    oriented: bool
    box: tuple[int, ...]
    """The left, top, width and height of both tumours in the pictures."""
    kept: str
    new: str
    lost: str


def encoded(picture: "Image", kind: str = "PNG", **options: object) -> str:
    """A picture as the text that a card holds."""
    stream = io.BytesIO()
    picture.save(stream, kind, **options)
    return base64.b64encode(stream.getvalue()).decode()
