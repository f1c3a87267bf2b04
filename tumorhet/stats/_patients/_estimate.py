"""A number with its confidence interval."""

from typing import NamedTuple


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
