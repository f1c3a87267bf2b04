"""Relabelling units at random, or in every possible way, and the p-value that follows."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from numbers import Integral

import numpy as np

from tumorhet._core import Floats, Ints, Rng, limits
from tumorhet.errors import InputError, UsageError

FEWEST_IN_GROUP = 2

# Statistics that are equal on paper can differ in their last digits, and must still tie.
_TIE_TOLERANCE = 1e-9
_CELLS_PER_BATCH = 2**18
_MOST_CELLS_KEPT = 2**21


@dataclass(frozen=True)
class Relabelled:
    """A statistic as observed, and under each relabelling (the first axis of `null`)."""

    observed: Floats
    null: Floats
    exact: bool

    def p_value(self, extremeness: Callable[[Floats], Floats] = lambda value: value) -> Floats:
        """The share of labellings at least as extreme as the one observed."""
        observed, null = extremeness(self.observed[None])[0], extremeness(self.null)
        return self._share(np.sum(null >= _tying(observed), axis=0))

    def p_of(self, values: Floats) -> Floats:
        """The p-value that each of `values` would have, for a statistic that is one number."""
        return self._share(len(self.null) - np.searchsorted(np.sort(self.null), _tying(values)))

    def critical(self, alpha: float) -> float:
        """What a statistic from 0 up must exceed for its p-value to be within `alpha`."""
        too_many_hits = int(np.sum(self._share(np.arange(len(self.null))) <= alpha))
        if not too_many_hits:
            return math.inf
        last_tie = float(np.sort(self.null)[-too_many_hits])
        return max(last_tie + _TIE_TOLERANCE, last_tie / (1 - _TIE_TOLERANCE))

    def _share(self, hits: Ints) -> Floats:
        return hits / len(self.null) if self.exact else (1 + hits) / (1 + len(self.null))


def _tying(observed: Floats) -> Floats:
    return observed - _TIE_TOLERANCE * np.maximum(np.abs(observed), 1)


def relabel(
    statistic: Callable[[Ints], Floats],
    labels: Ints,
    *,
    strata: Ints | None = None,
    permutations: int,
    rng: Rng,
) -> Relabelled:
    """Apply `statistic`, which takes a batch of label rows, to permutations of `labels`.

    Labels move within strata only. Where there are at most `permutations` distinct
    arrangements, each is used once.
    """
    check_permutations(permutations)
    blocks = _blocks(len(labels), strata)
    exact = count_arrangements(labels, strata) <= permutations
    rows = max(1, _CELLS_PER_BATCH // len(labels))
    batches: Iterable[Ints]
    if exact:
        batches = _every_arrangement(labels, blocks, rows)
    elif isinstance(rng, int) and permutations * len(labels) <= _MOST_CELLS_KEPT:
        places = tuple(tuple(block.tolist()) for block in blocks)
        batches = _seeded_arrangements(tuple(labels.tolist()), places, rows, permutations, rng)
    else:
        batches = _random_arrangements(
            labels, blocks, rows, permutations, np.random.default_rng(rng)
        )
    return _applied(statistic, labels, batches, exact)


def flip_signs(
    statistic: Callable[[Ints], Floats], n: int, *, permutations: int, rng: Rng
) -> Relabelled:
    """As `relabel`, for rows of `n` signs that are all +1 as observed."""
    check_permutations(permutations)
    exact, rng = 2**n <= permutations, np.random.default_rng(rng)
    total, rows = min(2**n, permutations), max(1, _CELLS_PER_BATCH // n)
    numbers = (np.arange(start, min(start + rows, total)) for start in range(0, total, rows))
    bits = (
        number[:, None] >> np.arange(n) & 1 if exact else rng.integers(2, size=(len(number), n))
        for number in numbers
    )
    return _applied(statistic, np.ones(n, np.intp), (1 - 2 * batch for batch in bits), exact)


def _applied(
    statistic: Callable[[Ints], Floats], labels: Ints, batches: Iterable[Ints], exact: bool
) -> Relabelled:
    with np.errstate(all="ignore"):
        observed = statistic(labels[None])[0]
        null = np.concatenate([statistic(batch) for batch in batches])
    if not (np.all(np.isfinite(observed)) and np.all(np.isfinite(null))):
        raise InputError(
            "The test statistic is not finite, so there is no p-value. This happens when a group "
            "can be made of identical values: look for repeated or constant measurements."
        )
    return Relabelled(np.asarray(observed), null, exact)


def check_permutations(permutations: int) -> None:
    if not isinstance(permutations, Integral) or not 1 <= permutations <= limits.MAX_PERMUTATIONS:
        raise UsageError(
            "The number of permutations must be a whole number from 1 to "
            f"{limits.MAX_PERMUTATIONS:,}, not {permutations!r}."
        )


def count_arrangements(labels: Ints, strata: Ints | None = None) -> int:
    total = 1
    for block in _blocks(len(labels), strata):
        counts = np.bincount(labels[block])
        total *= math.prod(map(math.comb, np.cumsum(counts).tolist(), counts.tolist()))
    return total


def _blocks(n: int, strata: Ints | None) -> list[Ints]:
    if strata is None:
        return [np.arange(n)]
    return [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]


def _random_arrangements(
    labels: Ints, blocks: list[Ints], rows: int, total: int, rng: np.random.Generator
) -> Iterator[Ints]:
    for start in range(0, total, rows):
        batch = np.tile(labels, (min(rows, total - start), 1))
        for block in blocks:
            batch[:, block] = rng.permuted(batch[:, block], axis=1)
        yield batch


@lru_cache(maxsize=2)
def _seeded_arrangements(
    labels: tuple[int, ...], blocks: tuple[tuple[int, ...], ...], rows: int, total: int, seed: int
) -> list[Ints]:
    """A run tests the same patients many times, and shuffling is half the cost of a test."""
    places, rng = [np.array(block) for block in blocks], np.random.default_rng(seed)
    batches = list(_random_arrangements(np.array(labels), places, rows, total, rng))
    for batch in batches:
        batch.flags.writeable = False
    return batches


def _every_arrangement(labels: Ints, blocks: list[Ints], rows: int) -> Iterator[Ints]:
    # Within a block, each label in turn chooses its places among those still free.
    choices = []
    for index, block in enumerate(blocks):
        free = len(block)
        for label, count in zip(*np.unique(labels[block], return_counts=True), strict=True):
            ways = np.array(list(combinations(range(free), count)))
            choices.append((index, label, ways))
            free -= count
    total = math.prod(len(ways) for *_, ways in choices)
    for start in range(0, total, rows):
        number = np.arange(start, min(start + rows, total))
        batch = np.full((len(number), len(labels)), -1)
        for index, label, ways in choices:
            number, way = np.divmod(number, len(ways))
            block = blocks[index]
            places = block[np.nonzero(batch[:, block] < 0)[1]].reshape(len(batch), -1)
            np.put_along_axis(batch, np.take_along_axis(places, ways[way], axis=1), label, axis=1)
        yield batch
