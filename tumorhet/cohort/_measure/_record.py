"""What a worker sends back for a patient, and what the cache keeps."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tumorhet.cohort._measure._evidence import Evidence
from tumorhet.cohort._store import SavedCard

FEW_PIXELS = 5
NOISE_BELOW = 0.1
"""A region whose ranks keep less of their variance through the smoothing is mostly noise."""


@dataclass(frozen=True)
class Failure:
    """Why something could not be measured, with the remedy."""

    reason: str


@dataclass(frozen=True)
class Score:
    """One number that a kind of tree gives, after scaling and before the logarithm."""

    measure: str
    percent: float | None
    value: float


@dataclass(frozen=True)
class Draw:
    """One L-tree drawn from the dendrogram, beside the mean of all such."""

    percent: float
    leaves: int
    length: float
    expected_length: float


@dataclass(frozen=True)
class Variant:
    """The scores with one choice of method changed, or why this patient has none."""

    factor: str
    choice: str
    level: str
    scores: tuple[Score, ...] = ()
    failure: Failure | None = None


@dataclass(frozen=True, kw_only=True)
class SequenceRecord:
    """One sequence, measured. With no scale, as --tree rank allows, scaled numbers are NaN."""

    pixels: int
    steps: tuple[str, ...]
    """The preprocessing applied. In a later sequence, "register" means onto the first."""
    dropped: int
    raw_mean: float
    scale: float
    scanner_scale: float | None
    reference: str | None
    reference_ml: float | None
    reference_cv: float | None
    grey_levels: int
    """How many the tumour's range spans."""
    owed_to_extremes: float
    """The share of the whole tree's length that goes without `FEW_PIXELS` at each end."""
    content: str
    """A digest of the voxels, by which one scan under two ids is found."""
    tree_length: float
    w_vertex: float
    w_mean: float
    draws: tuple[Draw, ...]
    scores: tuple[Score, ...]
    features: dict[str, float]
    variants: tuple[Variant, ...]
    variance_kept: float | None
    """The share of the ranks' variance that the rank tree's smoothing leaves."""
    rim_share: float | None
    card: SavedCard


@dataclass(frozen=True, kw_only=True)
class Record:
    slice: int | None
    voxels: int
    lesions: int
    """In the whole mask, whichever were measured."""
    spacing: tuple[float, ...]
    stored_spacing: tuple[float, ...]
    """Before any resampling."""
    obliquity: float
    evidence: Evidence
    labels: tuple[str, ...]
    steps: tuple[str, ...]
    warnings: tuple[str, ...]
    sensitivity: str
    sequences: dict[str, SequenceRecord]
    failures: dict[str, Failure]
    """Of sequences after the first."""
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    """Extra files, if maps are to be saved. A name is "sequence/ending", as in "t2/.nii.gz"."""

    @property
    def first(self) -> SequenceRecord:
        return next(iter(self.sequences.values()))

    @property
    def card(self) -> SavedCard:
        return self.first.card

    @property
    def area_mm2(self) -> float:
        return self.first.pixels * self.spacing[0] * self.spacing[1]


def by_sequence(records: Mapping[str, Record]) -> dict[str, dict[str, SequenceRecord]]:
    """For each sequence, in the order first met, the patients who have it."""
    scans: dict[str, dict[str, SequenceRecord]] = {}
    for key, record in records.items():
        for name, scan in record.sequences.items():
            scans.setdefault(name, {})[key] = scan
    return scans
