"""Bare arrays, whose axes may be in SimpleITK's order."""

import warnings

import numpy as np
import pytest

import tumorhet
from tests.imaging.heads import IMAGE, LABELS
from tumorhet.errors import TumorhetWarning
from tumorhet.imaging import axis_order_notes


@pytest.mark.parametrize("shape", [(240, 240, 155), (512, 384, 24), (256, 256, 320), (64, 80, 1)])
def test_only_a_shape_with_the_slices_first_is_doubted(shape):
    array = np.broadcast_to(0, shape)
    assert axis_order_notes(array.T) and not axis_order_notes(array)


def test_measure_warns_of_it_and_the_remedy_ends_the_warning():
    with pytest.warns(TumorhetWarning, match="SimpleITK's order"):
        tumorhet.measure(IMAGE.T, LABELS.T, normalize="none")
    with warnings.catch_warnings(action="error"):
        tumorhet.measure(IMAGE, LABELS, normalize="none")
