"""Two aligned visits side by side, for the report and for a notebook."""

import hashlib
from collections.abc import Mapping
from typing import Any

import pandas as pd

from tumorhet.cohort import PATCH_FATES, PairCard, Results, encoded
from tumorhet.report._card import close_up, picture, size_mm
from tumorhet.report._style import OUTLINE

_OUTLINES = {"kept": OUTLINE, "new": "#FF5C8A", "lost": "#56B4E9"}
# The shades of a bright and of a dark patch.
_FATES = {
    "persists": ("#6FE3B4", "#007A55"),
    "appears": ("#FFB066", "#B34700"),
    "vanishes": ("#D4B3FF", "#6A35C2"),
}
_PATCH_OPACITY = "C8"


def pair_views(results: Results) -> dict[str, dict[str, Any]]:
    """By the id of the last visit, on whose card the pair is shown."""
    rows = {row["patient"]: row for row in results.correspondence.to_dict("records")}
    return {
        row["last_id"]: pair_view(results._pair_cards[patient], row)
        for patient, row in rows.items()
        if patient in results._pair_cards
    }


def pair_view(card: PairCard, numbers: Mapping[str, Any]) -> dict[str, Any]:
    """What templates/visits.html draws. `numbers` are the columns of correspondence.csv."""
    shades = (f"{shade[1:]}{_PATCH_OPACITY}" for fate in PATCH_FATES for shade in _FATES[fate])
    palette = bytes(4) + bytes.fromhex("".join(shades))
    visits = []
    for visit in card.first, card.last:
        patches = picture(visit.patches)
        patches.putpalette(palette, "RGBA")
        visits.append({"jpeg": visit.jpeg, "patches": encoded(patches)})
    size, (left, top, side) = size_mm(card), close_up(card)
    whole = [*(size - size.max()) / 2, size.max(), size.max()]
    return {
        "card": card,
        # Several cards share a page or a notebook, so each needs ids of its own.
        "key": hashlib.sha256(repr((card, numbers)).encode()).hexdigest()[:10],
        "visits": visits,
        "whole": " ".join(f"{x:.1f}" for x in whole),
        "close": f"{left:.1f} {top:.1f} {side:.1f} {side:.1f}",
        "numbers": {name: None if pd.isna(x) else x for name, x in numbers.items()},
        "outlines": _OUTLINES,
        "fates": _FATES,
    }
