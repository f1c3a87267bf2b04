"""Whole-array stand-ins for loops that would walk a tree one vertex at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tumorhet._core import Ints


def follow_to_end(pointer: Ints) -> Ints:
    """Where each chain of pointers stops. Its last element points to itself."""
    while not np.array_equal(further := pointer[pointer], pointer):
        pointer = further
    return pointer


def sum_to_end(pointer: Ints, weight: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """Each chain's total weight and last element, which points to itself and weighs 0.

    The rounds are bounded, so a cycle shows as a wrong last element and not as a hang.
    """
    total = weight.copy()
    for _ in range(len(pointer).bit_length()):
        total += total[pointer]
        pointer, before = pointer[pointer], pointer
        if np.array_equal(pointer, before):
            break
    return total, pointer


def next_greater(values: NDArray[Any], *, or_equal: bool) -> Ints:
    """For each position, the nearest later one with a greater value, or len(values).

    Searches climb a pyramid of block maxima until a block holds an answer, then descend into
    it. Most stop on the first floors, and none needs more than 2·log₂(n) steps.
    """
    beats = np.greater_equal if or_equal else np.greater
    n = len(values)
    floor = np.full(1 << n.bit_length(), np.inf)
    floor[:n] = values
    floors = [floor]
    while len(floors[-1]) > 1:
        floors.append(np.maximum(floors[-1][::2], floors[-1][1::2]))

    answer = np.arange(1, n + 1)
    searching = np.flatnonzero(~beats(floor[1 : n + 1], floor[:n]))
    height = 1
    while searching.size:
        # The rest of each searcher's own block is known to hold no answer.
        block = ((searching + 1) >> height) + ((searching + 1) & ((1 << height) - 1) != 0)
        own = floor[searching]
        hit = beats(floors[height][block], own)
        found = np.flatnonzero(hit)
        block, own = block[found], own[found]
        for lower in reversed(floors[:height]):
            block *= 2
            block += ~beats(lower[block], own)
        answer[searching[found]] = block
        searching = searching[~hit]
        height += 1
    return answer


def previous_greater(values: NDArray[Any], *, or_equal: bool) -> Ints:
    """For each position, the nearest earlier one with a greater value, or -1."""
    return len(values) - 1 - next_greater(values[::-1], or_equal=or_equal)[::-1]
