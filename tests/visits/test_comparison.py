import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, stats

from tests.imaging.heads import nifti, turned
from tests.visits.pairs import AFFINE, STILL, aligned, visit
from tumorhet.cohort import MeasureSettings, compare_visits, path_segments
from tumorhet.cohort._correspondence._doubts import doubts
from tumorhet.cohort._correspondence._patches import Patches, match
from tumorhet.report._card import picture


def compared(first, last, slice="largest", motion=STILL):
    return compare_visits(aligned(first, last, motion), MeasureSettings(slice=slice))


def spotted(*spots):
    """A tumour with a high plateau, which is the trunk, and bright spots at these pixels."""
    image, mask = visit(centre=(0, 0, 3), radius=28)
    inside = mask.get_fdata() > 0
    x, y, _ = np.indices(inside.shape)
    tumour = 600.0 + 300 * (x >= 28)
    for spot in spots:
        tumour += 200 * (np.hypot(x - spot[0], y - spot[1]) < 2)
    return nifti(np.where(inside, tumour, image.get_fdata()), AFFINE), mask


@pytest.mark.parametrize("slice", ["largest", "all"])
def test_a_scan_corresponds_wholly_to_itself_under_another_gain(slice):
    image, mask = visit(radius=20)
    record = compared((image, mask), (nifti(3 * image.get_fdata() + 7, AFFINE), mask), slice)
    found = record.agreement
    assert (found.dice, found.pattern, found.patches_persisting) == pytest.approx((1, 1, 1))
    assert (found.new_ml, found.lost_ml, found.slices_apart_mm) == pytest.approx((0, 0, 0))
    assert record.doubts == () and record.card.new == record.card.lost == ""


def test_the_pattern_is_spearmans_correlation_on_the_kept_part():
    first, last = visit(), visit(person=1, centre=(6, 10, 3))
    smooth, insides = [], []
    for image, mask in first, last:
        inside = mask.get_fdata()[:, :, 8]
        parts = (image.get_fdata()[:, :, 8] * inside, inside)
        total, weight = (ndimage.gaussian_filter(part, 2 / 2.5) for part in parts)
        smooth.append(total / weight.clip(1e-9))
        insides.append(inside > 0)
    expected = stats.spearmanr(*(s[insides[0] & insides[1]] for s in smooth)).statistic
    assert compared(first, last).agreement.pattern == pytest.approx(expected)


def test_one_patch_persists_one_vanishes_and_one_appears():
    scans = aligned(spotted((20, 20), (20, 31)), spotted((20, 20), (17, 26)))
    record = compare_visits(scans, MeasureSettings(sigma_mm=0))
    assert record.agreement.patches_persisting == pytest.approx(0.5, abs=0.05)
    first, last = (np.asarray(picture(v.patches)) for v in (record.card.first, record.card.last))
    # Anterior is at the top, so the spot with the higher y comes first.
    assert np.nonzero(first == 5)[0].max() < np.nonzero(first == 1)[0].min()
    assert np.nonzero(last == 3)[0].mean() < np.nonzero(last == 1)[0].mean()
    assert 3 not in first and 5 not in last


@pytest.mark.parametrize(
    ("later", "sign", "persists", "appears"),
    [
        ("11000000----------", 1, True, False),
        ("10000000----------", 1, False, False),
        ("11111111----------", -1, False, True),
        ("00000011" + "1" * 10, 1, True, False),
        ("00000001" + "1" * 10, 1, False, True),
    ],
)
def test_a_quarter_must_lie_in_a_patch_of_the_same_kind(later, sign, persists, appears):
    def patches(row, sign):
        return Patches(np.array([c == "1" for c in row], int), np.array([0, sign]), np.arange(2.0))

    fates = match(patches("1" * 8 + "-" * 10, 1), patches(later, sign))
    assert (fates.persists[1], fates.appears[1]) == (persists, appears)


def test_two_different_lesions_are_doubted():
    record = compared(visit(centre=(12, 10, -9), radius=9), visit(centre=(-10, 0, 15), radius=9))
    found = record.agreement
    assert found.slices_apart_mm == pytest.approx(24) and found.dice == 0
    assert math.isnan(found.pattern) and record.card.kept == ""
    assert "0% of the smaller" in record.doubts[0] and "24 mm apart" in record.doubts[1]


def test_the_outlines_are_as_radiologists_view_them():
    card = compared(visit(), visit(centre=(4, 10, 3))).card
    lost, kept, new = (
        path_segments(path)[..., 0].mean() for path in (card.lost, card.kept, card.new)
    )
    assert lost < kept < new  # the tumour moved to the patient's left


def test_tumour_beyond_the_other_scan_is_named():
    image, mask = visit()
    short = [nifti(np.asarray(part.dataobj)[:, :, :9], AFFINE) for part in (image, mask)]
    share = mask.get_fdata()[:, :, 9:].sum() / mask.get_fdata().sum()
    (doubt,) = compared((image, mask), short).doubts
    assert doubt.startswith(f"{share:.0%} of the first visit's tumour lies beyond the last")


def test_scans_that_share_no_tissue_fit_poorly():
    record = compared(visit(), visit(), motion=turned(STILL, (0, 0, 0), (0, 0, 500)))
    assert "no tissue in common" in record.doubts[0] and record.agreement.kept_ml == 0


def test_growth_alone_and_the_centres_of_volumes_raise_no_doubt():
    found = compared(visit(radius=7), visit(radius=22)).agreement
    assert found.dice < 0.1 and not list(doubts(found, (0, 0), 6))
    assert not list(doubts(replace(found, slices_apart_mm=30), (0, 0), None))
    assert "fit 0.59;" in next(doubts(replace(found, fit=0.599), (0, 0), 6))
