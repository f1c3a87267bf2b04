"""The choices that settle what a table or a folder leaves open."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, fields

from tumorhet._roster._sequences import sequence_name
from tumorhet._sheets import DATE_ORDERS
from tumorhet.errors import UsageError

DAYS_PER_UNIT = {"days": 1.0, "weeks": 7.0, "months": 30.4375, "years": 365.25}

DEFAULT_SEQUENCE = "t2"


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

    sequence: str = DEFAULT_SEQUENCE
    images: str | None = None
    masks: str | None = None
    image_name: str | None = None
    mask_name: str | None = None
    repeats: str = "first"
    id_column: str | None = None
    time_column: str | None = None
    follow_up_column: str | None = None
    event_column: str | None = None
    time_unit: str | None = None
    event_values: tuple[str, ...] = ()
    start_date_column: str | None = None
    death_date_column: str | None = None
    last_date_column: str | None = None
    ignore_columns: tuple[str, ...] = ()
    date_order: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    missing_values: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("event_values", "ignore_columns", "missing_values"):
            object.__setattr__(self, name, _as_values(name, getattr(self, name)))
        object.__setattr__(self, "sequence", _as_sequences(self.sequence))
        for field in fields(self):
            value = getattr(self, field.name)
            if field.default == () or (value is None and field.default is None):
                continue
            if not isinstance(value, str) or not value.strip():
                raise UsageError(f"{flag(field.name)} needs some text, not {value!r}.")
        self._choose("repeats", ("first", "all", "change"))
        self._choose("date_order", DATE_ORDERS)
        self._choose("time_unit", DAYS_PER_UNIT)
        self._choose("decimal", (".", ","))
        self._check_patterns()
        dates = self.start_date_column or self.death_date_column or self.last_date_column
        if dates and (self.time_column or self.follow_up_column or self.time_unit):
            raise UsageError(
                "Survival comes from dates (--start-date-column and its like) or from times "
                "(--time-column, --follow-up-column, --time-unit). Give one kind of option."
            )
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise UsageError(
                    f"--encoding {self.encoding!r} is not a known text encoding. "
                    "Examples are cp1250, mac-roman and shift-jis."
                ) from None

    def _check_patterns(self) -> None:
        if self.images is None and self.masks is None:
            return
        if self.images is None or self.masks is None:
            raise UsageError("Give --images and --masks together.")
        for name in ("images", "masks"):
            object.__setattr__(self, name, _as_pattern(name, getattr(self, name)))
        if "," in self.sequence and "{sequence}" not in self.images:
            raise UsageError(f"--images needs {{sequence}} to tell {self.sequence} apart.")
        if "{visit}" in self.masks and "{visit}" not in self.images:
            raise UsageError("--masks has {visit}, so --images needs it too.")

    def _choose(self, name: str, choices: Collection[str]) -> None:
        value = getattr(self, name)
        if value is None:
            return
        if value.lower() not in choices:
            allowed = ", ".join(map(repr, choices))
            raise UsageError(f"{flag(name)} must be one of {allowed}, not {value!r}.")
        object.__setattr__(self, name, value.lower())


def sequences_of(options: TableOptions) -> tuple[str, ...]:
    return tuple(options.sequence.split(","))


def flag(field: str) -> str:
    """The command-line spelling of an option."""
    return "--" + field.replace("_", "-")


def _as_pattern(field: str, given: str) -> str:
    pattern = given.strip().replace("\\", "/").removeprefix("./").rstrip("/")
    if re.match(r"/|~/|\.\./|[A-Za-z]:/", pattern):
        raise UsageError(f"{flag(field)} is a path below the cohort's folder, not {given!r}.")
    rest = re.sub(r"\{(?:id|sequence|visit|[^{}]*,[^{}]*)\}", "", pattern)
    if "{id}" not in pattern or "{" in rest or "}" in rest:
        raise UsageError(
            f"{flag(field)} is {given!r}. It needs {{id}}, and may have {{sequence}}, {{visit}} "
            'and *, as in "{id}/{sequence}.nii.gz". Put it in quotation marks.'
        )
    return pattern


def _as_sequences(given: object) -> str:
    names = given.split(",") if isinstance(given, str) else given
    if not (isinstance(names, list | tuple) and names and all(map(_is_word, names))):
        raise UsageError(f"--sequence needs names with commas, such as t2,flair, not {given!r}.")
    return ",".join(dict.fromkeys(map(sequence_name, names)))


def _is_word(name: object) -> bool:
    return isinstance(name, str) and bool(re.fullmatch(r"[^\W_][\w*+-]*", name.strip()))


def _as_values(field: str, values: object) -> tuple[str, ...]:
    if values is None:
        return ()
    if isinstance(values, str | int):
        values = str(values).split(",")
    if not isinstance(values, list | tuple) or not all(
        isinstance(value, str | int) and str(value).strip() for value in values
    ):
        raise UsageError(f"{flag(field)} needs one value, or several with commas, not {values!r}.")
    return tuple(str(value).strip() for value in values)
