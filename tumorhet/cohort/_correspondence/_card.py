"""Making the card of two aligned visits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from tumorhet._core import Bools, bounding_box
from tumorhet.cohort._correspondence._patches import Fates, Patches
from tumorhet.cohort._store import PATCH_FATES, PairCard, VisitPicture, encoded, outline_path

if TYPE_CHECKING:
    from tumorhet.imaging import SharedView


def pair_card(view: SharedView, fates: Fates, oriented: bool) -> PairCard:
    before, after = view.pictured(view.first.inside), view.pictured(view.last.inside)
    # Shrinking a large picture can leave nothing of a tiny tumour.
    rows, columns = box = bounding_box((before | after) if before.any() else ~before)

    def picture(grey: np.ndarray, patches: Patches, lasts: Bools, otherwise: str) -> VisitPicture:
        fate = np.where(lasts, PATCH_FATES.index("persists"), PATCH_FATES.index(otherwise))
        code = np.where(patches.sign, 2 * fate + 1 + (patches.sign < 0), 0).astype(np.uint8)
        return VisitPicture(
            jpeg=encoded(Image.fromarray(grey), "JPEG", quality=80, optimize=True),
            patches=encoded(Image.fromarray(view.pictured(code[patches.labels])[box])),
        )

    return PairCard(
        first=picture(view.first.grey, fates.first, fates.persists, "vanishes"),
        last=picture(view.last.grey, fates.last, ~fates.appears, "appears"),
        shape=before.shape,
        pixel_mm=view.pixel_mm,
        oriented=oriented,
        box=(columns.start, rows.start, *before[box].shape[::-1]),
        kept=outline_path(before & after),
        new=outline_path(after & ~before),
        lost=outline_path(before & ~after),
    )
