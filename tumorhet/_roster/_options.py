"""The choices that settle what a table or a folder leaves open."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial

from tumorhet._core import flag as flag
from tumorhet._core import option, settle, text
from tumorhet._roster._sequences import sequence_name
from tumorhet._sheets import DATE_ORDERS
from tumorhet.errors import UsageError

DAYS_PER_UNIT = {"days": 1.0, "weeks": 7.0, "months": 30.4375, "years": 365.25}

DEFAULT_SEQUENCE = "t2"


def _pattern(given: object) -> str:
    pattern = text(given).strip().replace("\\", "/").removeprefix("./").rstrip("/")
    if re.match(r"/|~/|\.\./|[A-Za-z]:/", pattern):
        raise ValueError("Give a path below the cohort's folder.")
    rest = re.sub(r"\{(?:id|sequence|visit|[^{}]*,[^{}]*)\}", "", pattern)
    if "{id}" not in pattern or "{" in rest or "}" in rest:
        raise ValueError(
            "It needs {id}, and may have {sequence}, {visit} and *, as in "
            '"{id}/{sequence}.nii.gz". Put it in quotation marks.'
        )
    return pattern


def _sequences(given: object) -> str:
    names = given.split(",") if isinstance(given, str) else given
    if not (isinstance(names, list | tuple) and names and all(map(_is_word, names))):
        raise ValueError("It needs names with commas, such as t2,flair.")
    return ",".join(dict.fromkeys(map(sequence_name, names)))


def _is_word(name: object) -> bool:
    return isinstance(name, str) and bool(re.fullmatch(r"[^\W_][\w*+-]*", name.strip()))


def _values(values: object) -> tuple[str, ...]:
    if values is None:
        return ()
    if isinstance(values, str | int):
        values = str(values).split(",")
    if not isinstance(values, list | tuple) or not all(
        isinstance(value, str | int) and str(value).strip() for value in values
    ):
        raise ValueError("It needs one value, or several with commas.")
    return tuple(str(value).strip() for value in values)


def _encoding(given: object) -> str:
    try:
        "a".encode(text(given))
    except (LookupError, ValueError):
        raise ValueError(
            "That is not a known text encoding. Examples are cp1250, mac-roman and shift-jis."
        ) from None
    return text(given)


_cohort = partial(option, panel="Cohort")
_patterns = partial(_cohort, parse=_pattern, metavar="PATTERN")
_tables = partial(option, panel="Reading folders and tables")
_column = partial(_tables, metavar="COLUMN")
_lists = partial(_tables, parse=_values, metavar="A,B")


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to find scans in a folder and how to read tables.

    The column options, `time_unit`, `event_values` and `sheet` describe the clinical table if
    there is one, and otherwise the cohort table.

    Parameters
    ----------
    sequence : str or sequence of str, default "t2"
        The sequences to measure, such as "t2,flair,t1ce". A folder's files are chosen by these
        names, and a table gives their paths in columns such as ``image_flair``. Several names are
        kept as one text with commas.
    images, masks : str, optional
        Patterns for the paths below a folder, such as "{id}/{sequence}.nii.gz". Each has ``{id}``,
        and may have ``{sequence}``, ``{visit}`` and ``*``. Give both or neither.
    image_name, mask_name : str, optional
        In a folder, take only the images, or the masks, whose path contains this text.
    repeats : {"first", "all", "change"}, default "first"
        What to do with several scans of one patient: keep the first, count each as a patient, or
        analyse the change from the first visit to the last.
    id_column : str, optional
        The column of ids.
    time_column : str, optional
        The column of survival times, or "none" to read no survival.
    follow_up_column : str, optional
        The column of times for the living, where they have their own.
    event_column : str, optional
        The column that says who died, or "none" if everyone did.
    time_unit : {"days", "weeks", "months", "years"}, optional
        The unit of the times, where the column's name does not give it.
    event_values : tuple of str, optional
        The values of the event column that mean death; others mean censored. Text with commas
        is split.
    start_date_column, death_date_column, last_date_column : str, optional
        The columns of dates from which survival is counted: its start, such as diagnosis, the
        death, and the last contact.
    ignore_columns : tuple of str, optional
        Columns of either table that seem to speak of survival, but are to be neither read for
        it nor checked against it. They still pass through.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, for dates such as 01/02/2020 that do not show it.
    encoding : str, optional
        The encoding of a text table that is not Unicode, such as "cp1250".
    decimal : {".", ","}, optional
        The decimal mark, for numbers such as 1,283 that could be read in two ways.
    sheet : str, optional
        The name of a workbook's sheet.
    missing_values : tuple of str, optional
        The tables' own codes for a missing value, such as "NP". Text with commas is split.

    Raises
    ------
    UsageError
        If a value is not among those allowed.

    Examples
    --------
    >>> from tumorhet import TableOptions
    >>> options = TableOptions(sequence="T2F", event_column="Outcome", event_values="DOD,DOC")
    >>> options.sequence, options.event_values
    ('flair', ('DOD', 'DOC'))
    """

    sequence: str = _cohort(
        DEFAULT_SEQUENCE, "Such as t2,flair,t1ce.", parse=_sequences, metavar="NAMES"
    )
    images: str | None = _patterns(None, 'Paths in a folder: "{id}/{sequence}.nii.gz".')
    masks: str | None = _patterns(None, 'Paths in a folder: "{id}/mask.nii.gz".')
    image_name: str | None = _tables(None, "Take images whose path has this text.")
    mask_name: str | None = _tables(None, "Take masks whose path has this text.")
    repeats: str = _cohort(
        "first", "How to use several scans of one patient.", choices=("first", "all", "change")
    )
    id_column: str | None = _column(None, "The ids.")
    time_column: str | None = _column(None, "The survival times, or none.")
    follow_up_column: str | None = _column(None, "The times of the living.")
    event_column: str | None = _column(None, "Who died, or none if everyone did.")
    time_unit: str | None = _tables(None, "The unit of the times.", choices=tuple(DAYS_PER_UNIT))
    event_values: tuple[str, ...] = _lists((), "The event values that mean death.")
    start_date_column: str | None = _column(None, "The dates from which survival counts.")
    death_date_column: str | None = _column(None, "The dates of death.")
    last_date_column: str | None = _column(None, "The dates of last contact.")
    ignore_columns: tuple[str, ...] = _lists((), "Columns not to read or check as outcome.")
    date_order: str | None = _tables(
        None, "How to read dates such as 01/02/2020.", choices=tuple(DATE_ORDERS)
    )
    encoding: str | None = _tables(None, "A table's encoding, such as cp1250.", parse=_encoding)
    decimal: str | None = _tables(None, "The decimal mark.", choices=(".", ","))
    sheet: str | None = _tables(None, "The sheet of a workbook.")
    missing_values: tuple[str, ...] = _lists((), "The tables' own codes for a missing value.")

    def __post_init__(self) -> None:
        settle(self)
        self._check_patterns()
        dates = self.start_date_column or self.death_date_column or self.last_date_column
        if dates and (self.time_column or self.follow_up_column or self.time_unit):
            raise UsageError(
                "Survival comes from dates (--start-date-column and its like) or from times "
                "(--time-column, --follow-up-column, --time-unit). Give one kind of option."
            )

    def _check_patterns(self) -> None:
        if self.images is None and self.masks is None:
            return
        if self.images is None or self.masks is None:
            raise UsageError("Give --images and --masks together.")
        if "," in self.sequence and "{sequence}" not in self.images:
            raise UsageError(f"--images needs {{sequence}} to tell {self.sequence} apart.")
        if "{visit}" in self.masks and "{visit}" not in self.images:
            raise UsageError("--masks has {visit}, so --images needs it too.")


def sequences_of(options: TableOptions) -> tuple[str, ...]:
    return tuple(options.sequence.split(","))
