from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest
from skimage.feature import graycomatrix, graycoprops

from tumorhet.stats._patients._texture import cooccurrence_contrast, morans_i


def region(shape):
    rng = np.random.default_rng(0)
    inside = rng.random(shape) < 0.7
    return np.where(inside, rng.normal(size=shape).cumsum(axis=-1), np.nan), inside


def binned(image, inside):
    return np.digitize(image, np.histogram_bin_edges(image[inside], 32)[1:-1])


@pytest.mark.parametrize("shape", [(9, 7), (1, 20), (4, 5, 3), (6, 1, 5)])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray])
def test_both_match_a_loop_over_pairs(shape, layout):
    image, inside = map(layout, region(shape))
    places, centred = np.argwhere(inside), image[inside] - image[inside].mean()
    weights = np.abs(places[:, None] - places).sum(axis=-1) == 1
    expected = len(places) / weights.sum() * (centred @ weights @ centred) / (centred @ centred)
    assert morans_i(image, inside) == pytest.approx(expected)

    bins, squares = binned(image, inside), defaultdict(list)
    for one, other in combinations(places, 2):
        if np.abs(other - one).max() == 1:
            squares[tuple(other - one)].append((bins[*one] - bins[*other]) ** 2)
    expected = np.mean([np.mean(values) for values in squares.values()])
    assert cooccurrence_contrast(image, inside) == pytest.approx(expected)


def test_contrast_matches_scikit_image():
    image, inside = region((20, 15))
    levels = np.where(inside, binned(image, inside), 32)
    counts = graycomatrix(levels, [1], np.arange(4) * np.pi / 4, levels=33, symmetric=True)
    expected = graycoprops(counts[:32, :32], "contrast").mean()
    assert cooccurrence_contrast(image, inside) == pytest.approx(expected)


def test_a_chequerboard_a_constant_and_lone_pixels():
    board, everywhere = np.indices((4, 4)).sum(axis=0) % 2, np.ones((4, 4), bool)
    assert morans_i(board, everywhere) == -1
    assert cooccurrence_contrast(board, everywhere) == 31**2 / 2
    assert np.isnan(morans_i(0 * board, everywhere))
    assert cooccurrence_contrast(0 * board, everywhere) == 0
    for inside in np.array([[[1, 0, 1]], [[0, 0, 0]]], bool):
        assert np.isnan(morans_i(np.array([[1, 2, 3]]), inside))
        assert np.isnan(cooccurrence_contrast(np.array([[1, 2, 3]]), inside))
