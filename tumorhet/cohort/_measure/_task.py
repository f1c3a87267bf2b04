"""What a worker is given for a patient, and how it reads the scans without ever raising."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeVar

from tumorhet import imaging
from tumorhet._core import keyed_rng
from tumorhet.cohort._measure._digests import stamp_of
from tumorhet.cohort._measure._record import Failure
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.errors import InputError, TumorhetError

if TYPE_CHECKING:
    from tumorhet.imaging import Scan

Result = TypeVar("Result")


@dataclass(frozen=True)
class SequenceTask:
    name: str
    role: str
    """Its key in the task's files."""
    series: str | None
    volume_index: int | None


@dataclass(frozen=True)
class PatientTask:
    id: str
    sequences: tuple[SequenceTask, ...]
    files: dict[str, str]
    """Paths by their role: image, mask and the optional others."""
    digests: dict[str, str]
    settings: MeasureSettings
    sensitivity: str
    stamps: dict[str, str] = field(default_factory=dict)
    """By role. A file that still has its stamp after it is read need not be hashed again."""

    @property
    def key(self) -> object:
        """What the measurements depend on: not the paths, nor whether maps are to be saved."""
        # A mask's name can say what its labels mean, as BraTS's and BIDS's do.
        masks = [path for role, path in self.files.items() if role.endswith("mask")]
        meanings = [imaging.sidecar_of(path).meaning for path in masks]
        settings = replace(self.settings, save_maps=False)
        return [self.id, self.sequences, self.digests, meanings, settings]

    def scans(self) -> list[Scan | InputError]:
        """Each sequence's scan. A fault in the first, or in a mask, is raised."""
        roles = [sequence.role for sequence in self.sequences]
        return imaging.load_scans(
            [self.files[role] for role in roles],
            **{role: path for role, path in self.files.items() if role not in roles},
            options=self.settings.scan,
            series=[sequence.series for sequence in self.sequences],
            volume_indices=[sequence.volume_index for sequence in self.sequences],
            rng=keyed_rng(self.settings.seed, "scan", self.id),
        )


def guarded(work: Callable[[], Result], *tasks: PatientTask) -> Result | Failure:
    """The result of work on these tasks' files, or why there is none."""
    image, mask = (" and ".join(task.files[role] for task in tasks) for role in ("image", "mask"))
    try:
        with warnings.catch_warnings(action="ignore"):
            result = work()
        for task in tasks:
            _require_unchanged(task)
    except TumorhetError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure(f"Memory ran out on {image}. Use fewer --jobs, or crop the image.")
    except ImportError as error:
        return Failure(f"The installation is incomplete ({error}). Install tumorhet again.")
    except Exception as error:
        # One patient must never cost the others their run.
        # The error's own text is left out, because it may quote a header.
        return Failure(
            f"An unexpected {type(error).__name__} came from {image} with {mask}. "
            "Check that both open in a viewer, and report this."
        )
    return result


def _require_unchanged(task: PatientTask) -> None:
    for role, path in task.files.items():
        if role in task.stamps and stamp_of(path) == task.stamps[role]:
            continue
        if imaging.source_digest(path) != task.digests[role]:
            raise InputError(f"{path} changed while it was read. Run again once it is whole.")
