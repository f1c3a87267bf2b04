"""The names that mark a header, and the columns of ids and files."""

from __future__ import annotations

from tumorhet._core import listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._known_tables import ID_KEYS, KnownTable
from tumorhet._roster._options import DEFAULT_SEQUENCE, TableOptions, sequences_of
from tumorhet._roster._outcomes import DEAD_WORDS, is_outcome_heading
from tumorhet._roster._sequences import IMAGE_COLUMNS, column_for, sequence_name
from tumorhet._sheets import Sheet, Vocabulary, name_key
from tumorhet.errors import InputError

FILE_KEYS = {
    "image": ("image", "imagepath", "imagefile"),
    "mask": ("mask", "maskpath", "maskfile", "segmentation", "seg"),
    "label": ("label",),
    "second_mask": ("secondmask",),
    "second_label": ("secondlabel",),
    "mask_image": ("maskimage",),
    "second_mask_image": ("secondmaskimage",),
    "reference_mask": ("referencemask",),
    "series": ("series",),
    "volume_index": ("volumeindex",),
}


def vocabulary(options: TableOptions) -> Vocabulary:
    """What a table of patients is expected to say."""
    named: tuple[str | None, ...] = (
        options.id_column,
        options.time_column,
        options.event_column,
        options.follow_up_column,
    )
    named += (options.start_date_column, options.death_date_column, options.last_date_column)
    keys = {*ID_KEYS, *FILE_KEYS["image"], *FILE_KEYS["mask"]}
    keys |= {name_key(name) for name in named if name} - {"", "none", *DEAD_WORDS}
    return Vocabulary(
        row="patient",
        is_heading=lambda cell: (key := name_key(cell)) in keys or is_outcome_heading(key),
        header_key=name_key(options.id_column or ""),
        # TCGA's biotab files follow the header with other names for it, then with these codes.
        header_codes=("CDE_ID:",),
        main_sheets=("tcgacdr",),
        list_columns=("label", "id", "series"),
    )


def id_column(sheet: Sheet, layout: KnownTable | None, options: TableOptions) -> int | None:
    if options.id_column:
        return sheet.named(options.id_column, "--id-column")
    return sheet.find(layout.id if layout else ID_KEYS)


def file_columns(sheet: Sheet, options: TableOptions, findings: Findings) -> dict[str, int]:
    """The columns that say what to measure, by the name that each has in the cohort."""
    found = {name: at for name, keys in FILE_KEYS.items() if (at := sheet.find(keys)) is not None}
    sequences = sequences_of(options)
    named = _sequence_columns(sheet, "image")
    absent = [name for name in sequences if name not in named]
    if "image" in found and sequences == (DEFAULT_SEQUENCE,):
        if not absent and sheet.cells(named[DEFAULT_SEQUENCE][0]) != sheet.cells(found["image"]):
            findings.warnings.append(
                f"{sheet.name} has both {sheet.names[found['image']]!r} and "
                f"{sheet.names[named[DEFAULT_SEQUENCE][0]]!r}. The first is used: remove it to "
                "use the second."
            )
    elif not absent:
        for column in IMAGE_COLUMNS:
            own = _sequence_columns(sheet, column)
            for name in filter(own.__contains__, sequences):
                if len(own[name]) > 1:
                    twins = listed(repr(sheet.names[at]) for at in own[name])
                    raise InputError(f"{sheet.name} has {twins}, which are all {name}. Keep one.")
                found[column_for(column, name, sequences)] = own[name][0]
    elif "image" in found and len(sequences) == 1:
        findings.warnings.append(
            f"{sheet.name} has no column image_{absent[0]}, so --sequence has no effect on which "
            f"images are read: they are those of {sheet.names[found['image']]!r}."
        )
    elif named or len(sequences) > 1:
        raise InputError(
            f"{sheet.name} has no column {' or '.join(f'image_{name}' for name in absent)}. "
            f"It needs one for each name in --sequence {options.sequence}: add what is missing, "
            f"or choose other sequences. {sheet.listing}"
        )
    if absent := [name for name in ("image", "mask") if name not in found]:
        raise InputError(
            f"{sheet.name} has no {' or '.join(absent)} column. A cohort table needs id, image "
            "and mask, separated by commas, semicolons or tabs; a table of outcomes goes after "
            f"--clinical. {sheet.listing}"
        )
    return found


def listed_sequence(sheet: Sheet, options: TableOptions) -> str | None:
    """The first sequence to read if the sheet is a cohort table, and otherwise None."""
    keys, first = set(sheet.keys), sequences_of(options)[0]
    named = _sequence_columns(sheet, "image")
    if keys.isdisjoint(FILE_KEYS["mask"]):
        return None
    return first if first in named or keys & set(FILE_KEYS["image"]) else next(iter(named), None)


def _sequence_columns(sheet: Sheet, column: str) -> dict[str, list[int]]:
    """For each sequence, the columns such as image_flair that start with this name."""
    start = name_key(column)
    found: dict[str, list[int]] = {}
    for at, key in enumerate(sheet.keys):
        if key.startswith(start) and key not in FILE_KEYS[column]:
            name = sequence_name(sequence_name(sheet.names[at]).removeprefix(start))
            found.setdefault(name, []).append(at)
    return found
