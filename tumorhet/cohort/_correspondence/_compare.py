"""From two aligned scans to their record."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tumorhet.cohort._correspondence._card import pair_card
from tumorhet.cohort._correspondence._doubts import doubts
from tumorhet.cohort._correspondence._patches import patch_fates, pattern
from tumorhet.cohort._correspondence._record import Agreement, PairRecord
from tumorhet.cohort._settings import MeasureSettings

if TYPE_CHECKING:
    from tumorhet.imaging import AlignedScans


def compare_visits(aligned: AlignedScans, settings: MeasureSettings) -> PairRecord:
    first, last = aligned.first.region(settings.slice), aligned.last.region(settings.slice)
    view = aligned.view(first)
    fates = patch_fates(view, settings)
    kept, new, lost = aligned.volumes_ml
    agreement = Agreement(
        shift_mm=aligned.motion.shift_mm,
        turn_degrees=aligned.motion.turn_degrees,
        fit=math.nan if aligned.fit is None else aligned.fit,
        dice=2 * kept / (2 * kept + new + lost),
        kept_ml=kept,
        new_ml=new,
        lost_ml=lost,
        slices_apart_mm=aligned.apart_mm(first, last),
        pattern=pattern(view, settings.sigma_mm),
        patches_persisting=fates.share_persisting,
    )
    thicker = max(aligned.first.spacing[2], aligned.last.spacing[2])
    slice_mm = None if first.slice is None else thicker
    return PairRecord(
        agreement=agreement,
        doubts=tuple(doubts(agreement, aligned.unseen, slice_mm)),
        card=pair_card(view, fates, bool(first.oriented)),
    )
