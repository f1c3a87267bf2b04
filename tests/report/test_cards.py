"""A card's compact drawings, unpacked and held to the measurement."""

import numpy as np
import pytest

import tumorhet
from tests.support import ROOT
from tumorhet import report
from tumorhet.cohort import BRANCH_HEIGHT, PATCH_LEVELS, path_segments
from tumorhet.cohort._measure._card import patient_card
from tumorhet.cohort._store import outline_path
from tumorhet.report import _card
from tumorhet.report._style import PATCH_COLOURS
from tumorhet.trees import count_below


def unit_edges(segments):
    return {
        (x, y, "upright" if x0 == x1 else "level")
        for (x0, y0), (x1, y1) in np.sort(segments, axis=1).tolist()
        for x in range(x0, max(x1, x0 + 1))
        for y in range(y0, max(y1, y0 + 1))
    }


@pytest.fixture(scope="module")
def planted():
    """A flat tumour with a large bright block, which is the trunk, and three smaller ones."""
    image, mask = np.full((60, 50, 1), 100.0), np.zeros((60, 50, 1), np.uint8)
    mask[10:50, 8:40] = 1
    image[12:24, 10:22], image[40:46, 30:36], image[14:18, 32:36] = 130, 200, 150
    image[38:44, 12:18] = 40
    image[28:36, 10:38] = 80
    head, air = (((n, n), (n, n), (0, 0)) for n in (20, 5))
    image, mask = np.pad(image, head, mode="edge"), np.pad(mask, head)
    image, mask = np.pad(image, air), np.pad(mask, air)
    return tumorhet.measure(image, mask, normalize="none", sigma_mm=0)


def test_the_outline_is_every_edge_between_tumour_and_the_rest():
    inside = np.random.default_rng(0).random((9, 12)) < 0.5
    padded, edges = np.pad(inside, 1), set()
    for y, x in np.ndindex(10, 13):
        if padded[y + 1, x + 1] != padded[y + 1, x]:
            edges.add((x, y, "upright"))
        if padded[y + 1, x + 1] != padded[y, x + 1]:
            edges.add((x, y, "level"))
    assert unit_edges(path_segments(outline_path(inside))) == edges


def test_format_1_keeps_its_outline():
    saved = tumorhet.load_results(ROOT / "tests" / "fixtures" / "format-1")._cards["synthetic-01"]
    segments = np.array(saved.outline.split(), int).reshape(-1, 2, 2)
    assert unit_edges(path_segments(saved.with_paths().outline)) == unit_edges(segments)


def test_the_dendrogram_has_its_merges_at_their_heights(sample_run, table, ax):
    measured = tumorhet.measure(table["image"][0], table["mask"][0], id=table["id"][0])
    tree = measured.tree
    rest, picked = report.plot_dendrogram(sample_run.results, table["id"][0], ax=ax).collections
    spanned = count_below(tree, measured.drawn_leaves[10]) > 0
    lines = np.array(rest.get_segments() + picked.get_segments()), np.array(picked.get_segments())
    for segments, vertices in zip(lines, (np.ones_like(spanned), spanned), strict=True):
        drawn = np.sqrt(segments[..., 1].ravel() / tree.height)
        true = np.sqrt(1 - tree.depth[vertices] / tree.depth.max())
        assert np.abs(drawn[:, None] - true).min(axis=1).max() < 0.006
        assert (drawn.min(), drawn.max()) == (0, 1)


def test_the_patch_map_lies_on_its_pixels(planted):
    card, region = patient_card(planted), planted.region
    left, top, width, height = card.box
    true = region.overlay(planted.spatial.patch_map[region.on_grid()[1]])
    assert np.isfinite(true).sum() == width * height
    saved = (np.asarray(_card.picture(card.patch_map)) / PATCH_LEVELS - 1) * card.patch_peak
    assert saved == pytest.approx(true[top : top + height, left : left + width], abs=100 / 48)
    assert card.patch_peak == 100


def test_a_patch_and_its_branch_share_a_colour_and_a_height(planted):
    card, region = patient_card(planted), planted.region
    left, top, width, height = card.box
    values = region.overlay(region.values)[top : top + height, left : left + width]
    colours = np.asarray(_card.coloured_patches(card).convert("RGBA"))
    branches = _card.branch_lines(card)
    assert branches.keys() == {0, 1, 2, -1}
    for label, intensity in {1: 200, 2: 150, -1: 40}.items():
        painted = (colours == [*bytes.fromhex(PATCH_COLOURS[label][1:]), 255]).all(axis=-1)
        assert (painted == (values == intensity)).all()
        ((_, base, tip),) = 40 + 160 * branches[label][..., 1]
        assert (base, tip) == pytest.approx((100, intensity), abs=160 / BRANCH_HEIGHT)


def test_maps_share_one_colour_scale(planted):
    card = patient_card(planted)
    for limit in (100, 400):
        colours = np.asarray(_card.coloured_map(card, limit).convert("RGBA"))
        peak = np.asarray(_card.picture(card.patch_map)) == 2 * PATCH_LEVELS
        assert (colours[peak] == _card.scale_colours(np.array(100 / limit))).all()
    dark, none, bright = _card.scale_colours(np.array([-2, 0, 2]))
    assert dark[2] > dark[0] and bright[0] > bright[2] and none[3] == 0
