"""The rejection step of Devroye's algorithm: how many vertices have each degree."""

import math
from functools import cached_property

import numpy as np
from scipy.special import gammaln, xlogy

from tumorhet._core import Floats, Ints
from tumorhet.errors import UsageError
from tumorhet.models._offspring import Offspring, tilt

_MOST_CELLS_AT_ONCE = 2**19
_MOST_CELLS_PER_TREE = 2**24


class DegreeCounts:
    """Draws the degree counts of Galton–Watson trees of `least` to `most` vertices.

    Devroye draws multinomial counts until they hold n − 1 children. The counts of degrees 2 and
    up already fix how many leaves that takes, so here the last binomial draw, leaves against
    unary vertices, gives way to a coin weighted by its chance of being right. The law is the
    same, and far fewer draws are wasted.
    """

    def __init__(self, offspring: Offspring, least: int, most: int) -> None:
        self.least, self.most = least, most
        self._description = f"{least:,}" if least == most else f"{least:,} to {most:,}"
        possible = np.flatnonzero(offspring.critical[:most])
        self._reachable = _reachable_sizes(possible[1:].tolist(), most) >> least
        if not self._reachable:
            degrees = ", ".join(map(str, np.flatnonzero(offspring.critical)))
            raise UsageError(
                f"No tree has {self._description} vertices when each has one of {{{degrees}}} "
                "children, which must add up to one less than the size. Choose another size."
            )
        self.degrees = np.union1d([0, 1], possible)
        law, self._log_decay = np.zeros(len(self.degrees)), offspring._log_decay
        if len(possible) == 1:
            law[0] = 1
        else:
            # Any tilt gives the same trees. This one makes n − 1 children the likeliest.
            tilted, log_decay = tilt(possible, offspring.critical[possible], 1 - 1 / most)
            law[np.isin(self.degrees, possible)] = tilted
            self._log_decay += log_decay
        self._merged_law = np.append(law[:2].sum(), law[2:])
        self._leaf_share, self._unary_share = law[:2] / law[:2].sum()
        # Over half of any tree's vertices are leaves or unary, which bounds the coin's weight.
        fewest = least // 2 + 1
        mode = min(fewest, math.floor((fewest + 1) * self._leaf_share))
        self._log_ceiling = self._log_chance(np.array(mode), np.array(fewest - mode))

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        """A row for each tree and a column for each of `degrees`."""
        parts, kept, tried = [], 0, 0
        width = len(self.degrees)
        while kept < count:
            if tried * width > _MOST_CELLS_PER_TREE * (kept + 1):
                raise UsageError(
                    f"Under this law a tree of {self._description} vertices is too unlikely to "
                    "draw. Choose a neighbouring size, or raise the smallest probabilities."
                )
            # A little more than the acceptance so far suggests, so that one more round is enough.
            expected = (count - kept + 2) * (tried + 2) * 1.2 / (kept + 1)
            proposals = min(math.ceil(expected), max(1, _MOST_CELLS_AT_ONCE // width))
            parts.append(self._accepted(proposals, rng))
            kept += len(parts[-1])
            tried += proposals
        return np.concatenate(parts)[:count]

    def _accepted(self, proposals: int, rng: np.random.Generator) -> Ints:
        sizes: Ints | int = self.least
        if self.most > self.least:
            sizes += np.searchsorted(self._size_cdf, rng.random(proposals), side="right")
        counts = rng.multinomial(sizes, self._merged_law, size=proposals)
        leaves = 1 + counts[:, 1:] @ (self.degrees[2:] - 1)
        unary = counts[:, 0] - leaves
        chance = np.exp(self._log_chance(leaves, np.maximum(unary, 0)) - self._log_ceiling)
        keep = (unary >= 0) & (rng.random(proposals) < chance)
        return np.column_stack([leaves[keep], unary[keep], counts[keep, 1:]])

    def _log_chance(self, leaves: Ints, unary: Ints) -> Floats:
        ways = gammaln(leaves + unary + 1) - gammaln(leaves + 1) - gammaln(unary + 1)
        return ways + xlogy(leaves, self._leaf_share) + xlogy(unary, self._unary_share)

    @cached_property
    def _size_cdf(self) -> Floats:
        """P(size = n) = P(n degrees sum to n − 1)/n (Dwass). Rejection supplies the numerator."""
        count = self.most - self.least + 1
        bits = np.frombuffer(self._reachable.to_bytes(count // 8 + 1, "little"), np.uint8)
        reachable = np.unpackbits(bits, count=count, bitorder="little")
        sizes = np.arange(self.least, self.most + 1)
        logs = np.where(reachable, sizes * self._log_decay - np.log(sizes), -np.inf)
        cdf = np.cumsum(np.exp(logs - logs.max()))
        return cdf / cdf[-1]


def _reachable_sizes(degrees: list[int], most: int) -> int:
    """An integer whose bit n is set if n ≤ `most` is one more than a sum of these degrees."""
    sizes, within = 0b10, (2 << most) - 1
    for step in degrees:
        if sizes >> (step + 1) & 1:
            continue
        while step < most:
            sizes |= (sizes << step) & within
            step *= 2
    return sizes
