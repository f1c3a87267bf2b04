"""The numbers by which intensities can be divided, so that scanners can be compared."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tumorhet.imaging._preprocess import Tissue


@dataclass(frozen=True)
class Scaling:
    statistic: str = ""
    """Its name in a sentence, such as "standard deviation"."""
    of: Callable[[Tissue], float] | None = None
    """How the reference tissue gives it. Without this, intensities are left as they are."""
    needs_zero: bool = False
    """Whether it means something only where 0 is no signal."""

    @property
    def phrase(self) -> str:
        """What the methods paragraph says was done to the intensities."""
        if self.of is None:
            return "left in scanner units"
        return f"divided by the {self.statistic} of the tissue outside the mask"


SCALINGS = {
    "zscore": Scaling("standard deviation", lambda tissue: tissue.summary.sd),
    "median": Scaling("median", lambda tissue: tissue.median, needs_zero=True),
    "none": Scaling(),
}
