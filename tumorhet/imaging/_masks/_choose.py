"""Choosing a mask's segments: by default, by number, by name or as a region."""

import re
from dataclasses import dataclass

import numpy as np

from tumorhet.errors import InputError
from tumorhet.imaging._masks._anatomy import kind_of, points_both_ways
from tumorhet.imaging._masks._listing import listing, private
from tumorhet.imaging._masks._regions import refuse_contradiction, region_named, segments_of
from tumorhet.imaging._masks._segments import Mask, Segment, looks_like_scan
from tumorhet.imaging._notes import Repair

_MOST_MERGED = 32


@dataclass(frozen=True)
class Choice:
    segments: tuple[Segment, ...]
    others: tuple[Segment, ...]
    """Tumour that was not chosen."""
    labels: tuple[str, ...]
    notes: tuple[str, ...]


def choose(
    mask: Mask, label: str | None, scheme: str | None, flag: str, *, trusted: bool
) -> Choice:
    filled = _filled(mask, "Segment the tumour, or leave this patient out.")
    # DICOM and Slicer number segments as they come, so there only a scheme in use can contradict.
    if scheme and mask.names_from:
        refuse_contradiction(mask, scheme, flag)
    if label is None:
        chosen, notes = _by_default(mask, filled, flag)
        notes += _many_labels(mask, filled, flag, trusted)
    else:
        chosen, notes = _by_label(mask, filled, label, scheme, flag)
    for segment in chosen:
        if segment.fault:
            raise segment.fault
        notes += segment.notes
    others = [s for s in _without(filled, chosen) if s.kind == "tumour" and not s.elsewhere]
    if unread := [str(segment.number) for segment in others if segment.fault]:
        where = "could not be read, and was left in the reference tissue"
        notes.append(Repair(f"{mask.name}: the tumour in segment {', '.join(unread)} {where}."))
    labels = tuple(private(mask.identity, s.name) or str(s.number) for s in chosen)
    return Choice(tuple(chosen), tuple(s for s in others if s.count), labels, tuple(notes))


def choose_all(mask: Mask) -> Choice:
    """Every segment but the background, whatever it is of."""
    remedy = "Outline the reference tissue, or give no reference mask."
    filled = _filled(mask, remedy)
    unnamed_backgrounds = [s for s in filled if s.kind == "other" and not s.name]
    chosen = _without(filled, unnamed_backgrounds + _named(mask, "background"))
    if not chosen:
        raise InputError(f"The mask {mask.name} holds only background. {remedy}")
    for segment in chosen:
        if segment.fault:
            raise segment.fault
    notes = [note for segment in chosen for note in segment.notes]
    if len(chosen) > 1 and any(segment.name for segment in chosen):
        notes.append(Repair(f"{mask.name}: these segments were merged: {listing(mask, chosen)}."))
    return Choice(tuple(chosen), (), (), tuple(notes))


def _filled(mask: Mask, remedy: str) -> list[Segment]:
    filled = [segment for segment in mask.segments if segment.count or segment.fault]
    if not filled:
        raise InputError(f"The mask {mask.name} is empty: no voxel has a label. {remedy}")
    return filled


def _by_default(mask: Mask, filled: list[Segment], flag: str) -> tuple[list[Segment], list[str]]:
    only, *more = [s for s in mask.segments if s.number or s.kind != "other"] or mask.segments
    if not more and only.count and only.name and only.kind == "other" and not mask.is_plan:
        # Editors give a new segment a default name and type, which many people keep.
        doubt = f"its only segment, {listing(mask, [only])}, is not marked as a tumour"
        return [only], [Repair(f"{mask.name}: {doubt}. It was measured; check that it is one.")]
    here = [segment for segment in filled if not segment.elsewhere]
    tumour = [segment for segment in here if segment.kind == "tumour"]
    chosen = tumour or [segment for segment in filled if segment.kind != "other"]
    unclear = [segment for segment in here if points_both_ways(segment.name)]
    # Only segments that are plainly tumour are merged unasked.
    if not chosen or ((unclear or not tumour) and len({*chosen, *unclear}) > 1):
        raise InputError(
            f"It is not clear which segment of {mask.name}, if any, is the tumour. "
            f"It has: {listing(mask, filled)}. Choose with {flag}."
        )
    notes: list[str] = []
    if len(chosen) > 1 and any(segment.name for segment in chosen):
        # A data set that divides its tumours into parts does so for every patient.
        parts = (kind_of(s.name, None, otherwise="doubtful") == "tumour" for s in chosen)
        if not (mask.names_from and all(parts)):
            merged = f"these segments were merged: {listing(mask, chosen)}"
            notes.append(Repair(f"{mask.name}: {merged}. Choose among them with {flag}."))
    if rest := _without(filled, chosen):
        notes.append(f"{mask.name}: these were not taken as tumour: {listing(mask, rest)}.")
    return chosen, notes


def _many_labels(mask: Mask, filled: list[Segment], flag: str, trusted: bool) -> list[str]:
    """Numbered lesions lie apart. The many values of an atlas or a smoothed mask touch."""
    unnamed = [segment for segment in filled if not segment.name]
    if len(unnamed) <= _MOST_MERGED:
        return []
    labels = np.pad(unnamed[0].layer.labels, [(1, 1), (0, 0), (0, 0)])
    left, right = labels[:-1], labels[1:]
    outline = np.count_nonzero((left == 0) != (right == 0))
    if 2 * outline < np.count_nonzero(left != right) and not trusted:
        remedy = f"If it was interpolated, give --mask-threshold; if it is an atlas, {flag}."
        raise looks_like_scan(mask.name, f"it has {len(filled)} different values", remedy)
    merged = f"its {len(unnamed)} labels were merged. Choose among them with {flag}"
    return [Repair(f"{mask.name}: {merged}.")]


def _by_label(
    mask: Mask, filled: list[Segment], label: str, scheme: str | None, flag: str
) -> tuple[list[Segment], list[str]]:
    chosen, absent, notes = set[Segment](), [], []
    for word in _words(mask, label):
        found = _matches(mask, word, flag) or _grouped(mask, word)
        if not found and not _is_number(word):
            if not (region := region_named(word)):
                raise _absent(mask, word, flag)
            found, more = segments_of(mask, region, scheme, flag)
            notes += more
        present = set(found).intersection(filled)
        chosen |= present
        absent += [] if present else [word]
    if not chosen:
        raise _absent(mask, label, flag)
    if absent:
        words = private(mask.identity, ", ".join(absent))
        notes.append(f"{mask.name} has no voxel of label {words}.")
    return [segment for segment in filled if segment in chosen], notes


def _words(mask: Mask, label: str) -> list[str]:
    """The names and numbers that commas or plus signs join. A name may itself hold either."""
    if _named(mask, label) or _grouped(mask, label):
        return [label]
    if "," in label:
        return [word for part in label.split(",") for word in _words(mask, part.strip())]
    parts = [part.strip() for part in label.split("+")]
    # GTV+5 is the name of a margin, even in a mask that lacks it.
    return parts if all(parts) and len(set(map(_is_number, parts))) == 1 else [label]


def _matches(mask: Mask, word: str, flag: str) -> list[Segment]:
    """The one segment with this name or number, if there is one."""
    found = _named(mask, word)
    if _is_number(word):
        number = int(word.partition(".")[0])
        found += [s for s in mask.segments if s.number == number and s not in found]
        own = [s for s in mask.segments if s.count or not mask.names_from]
        if number == 1 and [segment.number for segment in own] == [255]:
            return own
    if len(found) > 1:
        raise InputError(
            f"In {mask.name}, {flag} {private(mask.identity, word)} fits several segments: "
            f"{listing(mask, found)}. Give a name or a number that only one of them has."
        )
    return found


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(r"[+-]?\d{1,18}(\.0*)?", word))


def _named(mask: Mask, word: str) -> list[Segment]:
    exact = [segment for segment in mask.segments if segment.name == word]
    return exact or [s for s in mask.segments if s.name.casefold() == word.casefold()]


def _grouped(mask: Mask, word: str) -> list[Segment]:
    """The segments of a region that the mask's own data set names."""
    regions = {name.casefold(): numbers for name, numbers in mask.regions.items()}
    return [s for s in mask.segments if s.number in regions.get(word.casefold(), ())]


def _without(segments: list[Segment], unwanted: list[Segment]) -> list[Segment]:
    dropped = set(unwanted)
    return [segment for segment in segments if segment not in dropped]


def _absent(mask: Mask, label: str, flag: str) -> InputError:
    regions = [f"“{private((), name)}”" for name, own in mask.regions.items() if len(own) > 1]
    further = f"; and the regions {', '.join(regions)}" if regions else ""
    return InputError(
        f"{mask.name} has no voxel of label {private(mask.identity, label)}. "
        f"It has: {listing(mask, mask.segments)}{further}. Choose from these with {flag}."
    )
