"""What is known of one pair of visits."""

from dataclasses import dataclass

from tumorhet.cohort._store import PairCard


@dataclass(frozen=True, kw_only=True)
class Agreement:
    """The numbers of correspondence.csv. One that cannot be had is NaN."""

    shift_mm: float
    turn_degrees: float
    fit: float
    dice: float
    kept_ml: float
    new_ml: float
    lost_ml: float
    slices_apart_mm: float
    pattern: float
    patches_persisting: float


@dataclass(frozen=True, kw_only=True)
class PairRecord:
    agreement: Agreement
    doubts: tuple[str, ...]
    """Reasons to look at the pair, the gravest first."""
    card: PairCard
