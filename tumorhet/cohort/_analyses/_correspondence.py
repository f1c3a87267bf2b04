"""What stayed and what grew between each patient's visits. It describes, and decides nothing."""

from collections.abc import Iterator
from dataclasses import dataclass

from tumorhet._core import counted
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._correspondence import LEAST_FIT, Agreement, PairRecord
from tumorhet.cohort._measure import Failure
from tumorhet.cohort._store import PairCard, Results
from tumorhet.cohort._wording import Cite, number, on_sequence

# On the review list, 1 is a rule's threshold. Two different people outrank any odd scan.
_POOR_FIT_DOUBT, _OTHER_DOUBT = 100.0, 2.0


@dataclass(frozen=True, kw_only=True)
class _Patient:
    patient: str


@dataclass(frozen=True, kw_only=True)
class CorrespondenceRow(Agreement, _Patient):
    first_id: str
    last_id: str


def _rows(study: Study) -> Iterator[CorrespondenceRow]:
    for patient, pair in study.aligned.items():
        if isinstance(pair.outcome, Failure):
            study.warnings.append(
                f"The visits of {patient} were not aligned. {pair.outcome.reason}"
            )
        else:
            numbers = vars(pair.outcome.agreement)
            yield CorrespondenceRow(
                patient=patient, **numbers, first_id=pair.first, last_id=pair.last
            )


def pair_cards(study: Study) -> dict[str, PairCard]:
    outcomes = {patient: pair.outcome for patient, pair in study.aligned.items()}
    return {key: found.card for key, found in outcomes.items() if isinstance(found, PairRecord)}


def doubtful_visits(study: Study) -> Iterator[tuple[str, float, str]]:
    """For the review list: the id of a last visit, the size of the doubt, and the reason."""
    for pair in study.aligned.values():
        found = pair.outcome
        if isinstance(found, Failure):
            if {pair.first, pair.last} <= study.gathered.records.keys():
                yield pair.last, _OTHER_DOUBT, f"Not aligned with {pair.first}: {found.reason}"
        elif found.doubts:
            size = _OTHER_DOUBT if found.agreement.fit >= LEAST_FIT else _POOR_FIT_DOUBT
            yield pair.last, size, f"Aligned with {pair.first}. {' '.join(found.doubts)}"


def _finding(results: Results) -> str:
    rows = results.correspondence
    good = rows[rows["fit"] >= LEAST_FIT]
    poor = len(rows) - len(good)
    if good.empty:
        return "No patient's two visits fit each other well enough to say what changed."
    new, lost = (number(good[name].median()) for name in ("new_ml", "lost_ml"))
    return (
        f"In {counted(len(good), 'patient')} with aligned visits, the two masks' median Dice "
        f"overlap is {good['dice'].median():.2f}; the median new volume is {new} ml, and the "
        f"median lost volume {lost} ml."
    ) + f" That leaves out {counted(poor, 'patient')} whose scans fit poorly." * bool(poor)


def _method(results: Results, cite: Cite) -> str:
    sequences = results.provenance["sequences"]
    on = on_sequence(sequences[0], sequences)
    return (
        f"rigid registration of each last visit to the first{on} (SimpleITK, mutual information), "
        "to describe kept, new and lost tumour without changing any score"
    )


CORRESPONDENCE = Analysis("correspondence", CorrespondenceRow, _rows, _finding, _method)
