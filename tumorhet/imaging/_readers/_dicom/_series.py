"""Sorting a folder's DICOM frames into volumes, and choosing one."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pydicom

from tumorhet.errors import InputError
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._readers._dicom._decode import decode
from tumorhet.imaging._readers._dicom._files import File
from tumorhet.imaging._readers._dicom._headers import (
    Sheet,
    attribute,
    fit_stack,
    identity_of,
    is_aside,
)
from tumorhet.imaging._readers._dicom._values import Meaning, meaning_of

# What can tell apart frames at one position: a wording, a functional group and an attribute.
_TRAITS = (
    ("echo {}", "MREchoSequence", "EchoNumbers"),
    ("TE {} ms", "MREchoSequence", "EffectiveEchoTime"),
    ("TE {} ms", "MREchoSequence", "EchoTime"),
    ("{}", "MRImageFrameTypeSequence", "FrameType"),
    ("{}", "MRImageFrameTypeSequence", "ImageType"),
    ("time point {}", "FrameContentSequence", "TemporalPositionIndex"),
    ("time point {}", "FrameContentSequence", "TemporalPositionIdentifier"),
    ("b {}", "MRDiffusionSequence", "DiffusionBValue"),
    ("TI {} ms", "MRModifierSequence", "InversionTime"),
    ("acquisition {}", "FrameContentSequence", "AcquisitionNumber"),
)
_ECHO_TRAITS = 3
_ECHO_RATIO = 1.2
_IMAGE_TYPES = re.compile(r"M|P|R|I|MAGNITUDE|PHASE|REAL|IMAGINARY|ADC|WATER|FAT|DERIVED")
# A description is free text and may hold a name, so only these words of it are ever shown.
_SEQUENCE_WORDS = re.compile(
    r"(?<![a-z])(?:t[12]w?|flair|dwi|adc|dti|swi|stir|pd|mprage|spgr|[ft]se|ax(?:ial)?|tra|"
    r"sag(?:ittal)?|cor(?:onal)?|pre|post|gd|localizer|scout|perfusion)(?![a-z])"
)
_SAME_PLACE_MM = 0.01
_MOST_LISTED = 40


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    file: File
    index: int
    sheet: Sheet
    meaning: Meaning
    traits: tuple[Hashable, ...]
    order: tuple[float, int]
    series: "Series"
    uid: str
    """Its own series UID, which differs from the series' where several were joined."""
    is_aside: bool


@dataclass(frozen=True, repr=False)
class Series:
    uid: str
    number: int
    description: str = field(compare=False)
    frame_of_reference: str = field(compare=False)
    identity: tuple[str, ...] = field(compare=False)
    study: str = field(compare=False)

    def answers_to(self, wanted: str) -> bool:
        return wanted.casefold() in (self.uid, str(self.number), self.description.casefold())


@dataclass(frozen=True, repr=False)
class Stack:
    """Frames that may be one volume."""

    frames: list[Frame]
    remarks: tuple[str, ...] = ()
    key: str = ""
    is_aside: bool = False

    def answers_to(self, wanted: str) -> bool:
        return self.frames[0].series.answers_to(wanted) or any(f.uid == wanted for f in self.frames)


def series_of(dataset: pydicom.Dataset) -> Series:
    return Series(
        str(dataset.get("SeriesInstanceUID", "")),
        int(dataset.get("SeriesNumber") or 0),
        str(dataset.get("SeriesDescription") or ""),
        str(dataset.get("FrameOfReferenceUID") or ""),
        identity_of(dataset),
        str(dataset.get("StudyInstanceUID") or ""),
    )


def frame_of(
    file: File, dataset: pydicom.Dataset, index: int, sheet: Sheet, series: Series
) -> Frame:
    traits = tuple(_trait(attribute(dataset, index, group, key)) for _, group, key in _TRAITS)
    order = (float(dataset.get("InstanceNumber") or 0), index)
    meaning = meaning_of(file, dataset, index)
    return Frame(file, index, sheet, meaning, traits, order, series, series.uid, is_aside(dataset))


def choose_stack(
    folder: Path, frames: list[Frame], wanted: str | None, may_choose: bool
) -> tuple[list[Frame], tuple[str, ...]]:
    """One volume's frames, one to a position and sorted along the normal, with notes."""
    stacks = _stacks(frames)
    chosen = [stack for stack in stacks if wanted is None or stack.key == wanted]
    chosen = chosen or [stack for stack in stacks if stack.answers_to(wanted or "")]
    scans = [stack for stack in chosen if not stack.is_aside]
    notes: list[str] = []
    if len(stacks) == 1:
        if not chosen:
            only = f"holds only series {stacks[0].key}, so --series was ignored"
            notes.append(Repair(f"{folder} {only}."))
        chosen = stacks
    elif len(chosen) > 1 and len(scans) == 1:
        asides = [stack for stack in chosen if stack.is_aside]
        listing = "; ".join(map(_describe, asides[:_MOST_LISTED]))
        note = f"{folder}: skipped as a localizer or secondary capture: {listing}."
        notes.append(note if all(stack.frames[0].is_aside for stack in asides) else Repair(note))
        chosen = scans
    elif len(chosen) != 1:
        listing = "; ".join(_describe(stack) for stack in stacks[:_MOST_LISTED])
        more = f"; and {len(stacks) - _MOST_LISTED} more" if len(stacks) > _MOST_LISTED else ""
        problem = "" if wanted is None else f", and --series fits {len(chosen)} of them"
        remedy = "Choose with --series" if may_choose else "Put the one wanted in its own folder"
        raise InputError(
            f"{folder} holds {len(stacks)} volumes{problem}. {remedy}: {listing}{more}."
        )
    else:
        notes.append(f"{folder}: of {len(stacks)} volumes, {_describe(chosen[0])} was used.")
    places = _by_position(chosen[0].frames)
    for first, *repeats in places:
        for repeat in repeats:
            if _pixel_digest(repeat) != _pixel_digest(first):
                raise InputError(
                    f"{first.file} and {repeat.file} are different images at one position. "
                    "Remove the one that does not belong."
                )
    if repeats := [frame for place in places for frame in place[1:]]:
        names = ", ".join(str(frame.file) for frame in repeats[:5]) + ", …" * (len(repeats) > 5)
        notes.append(Repair(f"{folder}: {len(repeats)} duplicate slice(s) dropped: {names}."))
    return [place[0] for place in places], tuple(notes)


def _stacks(frames: list[Frame]) -> list[Stack]:
    by_number: dict[int, list[Stack]] = defaultdict(list)
    frames = sorted(_joined(frames), key=lambda f: (f.series.number, f.series.uid, f.order))
    for series in _grouped(frames, lambda frame: frame.series).values():
        alike: list[list[Frame]] = []
        for frame in series:
            peers = (group for group in alike if group[0].is_aside == frame.is_aside)
            home = next((group for group in peers if group[0].sheet.matches(frame.sheet)), None)
            if home is None:
                alike.append(home := [])
            home.append(frame)
        stacks = [Stack(group) for group in alike]
        for trait in range(len(_TRAITS)):
            stacks = [part for stack in stacks for part in _split_by_trait(stack, trait)]
        # A lone slice that faces another way than the rest of its series shows where they lie.
        lone = [group[0] for group in alike if len(group) == 1 < max(map(len, alike))]
        by_number[series[0].series.number] += [
            replace(part, is_aside=part.frames[0].is_aside or part.frames[0] in lone)
            for stack in stacks
            for part in _split_repeats(stack)
        ]
    return [
        replace(stack, key=f"{number}.{position}" if len(stacks) > 1 else str(number))
        for number, stacks in by_number.items()
        for position, stack in enumerate(stacks, 1)
    ]


def _joined(frames: list[Frame]) -> list[Frame]:
    """Some exporters give each slice a series of its own. Make those one series again."""
    groups = _grouped(frames, lambda frame: frame.series).values()
    joined = [frame for group in groups if len(group) > 1 for frame in group]
    lone = [group[0] for group in groups if len(group) == 1]
    lone.sort(key=lambda frame: (frame.series.number, frame.series.uid))
    for kin in _grouped(lone, lambda f: (f.series.study, f.series.description)).values():
        numbered = list(_grouped(kin, lambda frame: frame.series.number).values())
        if len(numbered) == len(kin) > 2 and _is_even_stack(kin):
            numbered = [kin]
        joined += [replace(frame, series=same[0].series) for same in numbered for frame in same]
    return joined


def _is_even_stack(frames: list[Frame]) -> bool:
    sheet = frames[0].sheet
    origins = np.array([frame.sheet.origin for frame in frames])
    step = np.ptp(origins @ sheet.normal) / (len(frames) - 1)
    if step <= _SAME_PLACE_MM or not all(sheet.matches(frame.sheet) for frame in frames):
        return False
    fit = fit_stack(origins, sheet.axes, [step])
    return fit is not None and len(set(fit[1])) == len(frames)


def _split_by_trait(stack: Stack, trait: int) -> list[Stack]:
    """Some traits vary from slice to slice, so one splits only where it parts repeats."""
    groups = _grouped(stack.frames, lambda frame: frame.traits[trait])
    if len(groups) == 1:
        return [stack]
    places = _by_position(stack.frames)
    parts_repeats = any(len({frame.traits[trait] for frame in place}) > 1 for place in places)
    is_stray_copy = len(places) > 1 and min(map(len, groups.values())) == 1
    numbers = [value for value in groups if isinstance(value, float)]
    other_echo = trait < _ECHO_TRAITS and numbers and max(numbers) > _ECHO_RATIO * min(numbers)
    if not other_echo and (is_stray_copy or not parts_repeats):
        return [stack]
    values = sorted(groups, key=lambda v: (v if isinstance(v, float) else 0, str(v)))
    return [Stack(groups[value], (*stack.remarks, _remark(trait, value))) for value in values]


def _split_repeats(stack: Stack) -> list[Stack]:
    """Time points that nothing but their order marks, told from copies by their pixels."""
    places = _by_position(stack.frames)
    if min(map(len, places)) == 1:
        return [stack]
    if len(set(map(len, places))) > 1:
        places = [[same[0] for same in _grouped(p, _pixel_digest).values()] for p in places]
    if len(set(map(len, places))) > 1:
        return [stack]
    repeats = [list(frames) for frames in zip(*places, strict=True)]
    if all(len(set(map(_pixel_digest, place))) == 1 for place in places):
        return [stack]
    return [Stack(part, (*stack.remarks, f"repeat {n}")) for n, part in enumerate(repeats, 1)]


def _by_position(frames: list[Frame]) -> list[list[Frame]]:
    normal = frames[0].sheet.normal
    depths = np.array([frame.sheet.origin @ normal for frame in frames])
    order = np.argsort(depths, kind="stable")
    breaks = np.flatnonzero(np.diff(depths[order]) > _SAME_PLACE_MM) + 1
    return [[frames[n] for n in sorted(place)] for place in np.split(order, breaks)]


def _grouped(frames: list[Frame], key: Callable[[Frame], Hashable]) -> dict[Hashable, list[Frame]]:
    groups = defaultdict(list)
    for frame in frames:
        groups[key(frame)].append(frame)
    return groups


def _pixel_digest(frame: Frame) -> bytes:
    (pixels,) = decode(frame.file, [frame.index])
    return hashlib.sha256(frame.meaning.true(pixels).tobytes()).digest()


def _trait(value: object) -> Hashable:
    if isinstance(value, int | float):
        return float(value)
    return tuple(map(str, value)) if isinstance(value, pydicom.multival.MultiValue) else None


def _remark(trait: int, value: Hashable) -> str:
    if isinstance(value, float):
        return _TRAITS[trait][0].format(f"{value:g}")
    words = (
        [word for word in value if _IMAGE_TYPES.fullmatch(word)] if isinstance(value, tuple) else []
    )
    return "type " + "/".join(words) if words else ""


def _describe(stack: Stack) -> str:
    series, sheet = stack.frames[0].series, stack.frames[0].sheet
    names = {word.lower() for word in series.identity}
    words = [w for w in _SEQUENCE_WORDS.findall(series.description.lower()) if w not in names]
    plane = ("sagittal", "coronal", "axial")[int(np.abs(sheet.normal).argmax())]
    size = f"{sheet.shape[0]}×{sheet.shape[1]}×{len(_by_position(stack.frames))} {plane}"
    details = [" ".join(words).upper(), *stack.remarks, size]
    return f"{stack.key} ({', '.join(filter(None, details))})"
