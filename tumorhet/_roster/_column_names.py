"""The names that mark a header, and the columns of ids and files."""

from __future__ import annotations

from tumorhet._roster._known_tables import ID_KEYS, KnownTable
from tumorhet._roster._options import TableOptions
from tumorhet._roster._outcomes import is_outcome_heading
from tumorhet._sheets import Sheet, Vocabulary, name_key

FILE_KEYS = {
    "image": ("image", "imagepath", "imagefile"),
    "mask": ("mask", "maskpath", "maskfile", "segmentation", "seg"),
    "label": ("label",),
    "second_mask": ("secondmask",),
    "second_label": ("secondlabel",),
    "mask_image": ("maskimage",),
    "second_mask_image": ("secondmaskimage",),
    "series": ("series",),
}


def vocabulary(options: TableOptions) -> Vocabulary:
    """What a table of patients is expected to say."""
    named = (options.id_column, options.time_column, options.event_column, options.follow_up_column)
    keys = {*ID_KEYS, *FILE_KEYS["image"], *FILE_KEYS["mask"]}
    keys |= {name_key(name) for name in named if name}
    keys -= {"", "none", "dead", "deceased", "died", "death"}  # These are values too.
    return Vocabulary(
        row="patient",
        is_heading=lambda cell: (key := name_key(cell)) in keys or is_outcome_heading(key),
        # TCGA's biotab files follow the header with other names for it, then with these codes.
        header_codes=("CDE_ID:",),
        main_sheets=("tcgacdr",),
        list_columns=("label", "id", "series"),
    )


def id_column(sheet: Sheet, layout: KnownTable | None, options: TableOptions) -> int | None:
    if options.id_column:
        return sheet.named(options.id_column, "--id-column")
    return sheet.find(layout.id if layout else ID_KEYS)
