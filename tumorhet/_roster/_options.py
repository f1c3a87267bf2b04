"""The choices that settle what a table or a folder leaves open."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, fields

from tumorhet.errors import UsageError

DAYS_PER_UNIT = {"days": 1.0, "weeks": 7.0, "months": 30.4375, "years": 365.25}

SEQUENCE_NAMES = {
    **dict.fromkeys(["t1", "t1n", "t1w"], "t1"),
    **dict.fromkeys(["t1ce", "t1c", "t1gd"], "t1ce"),
    **dict.fromkeys(["t2", "t2w"], "t2"),
    **dict.fromkeys(["flair", "t2f"], "flair"),
}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to find scans in a folder and how to read tables.

    The column options, `time_unit`, `event_values` and `sheet` describe the clinical table if
    there is one, and otherwise the cohort table.

    Parameters
    ----------
    sequence : str, default "t2"
        The sequence taken from a folder: t1, t1ce, t2 or flair.
    image_name, mask_name : str, optional
        In a folder, take only the images, or the masks, whose path contains this text.
    repeats : {"first", "all"}, default "first"
        Which of one patient's scans to keep.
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
    encoding : str, optional
        The encoding of a text table that is not Unicode, such as "cp1250".
    decimal : {".", ","}, optional
        The decimal mark, for numbers such as 1,283 that could be read in two ways.
    sheet : str, optional
        The name of a workbook's sheet.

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

    sequence: str = "t2"
    image_name: str | None = None
    mask_name: str | None = None
    repeats: str = "first"
    id_column: str | None = None
    time_column: str | None = None
    follow_up_column: str | None = None
    event_column: str | None = None
    time_unit: str | None = None
    event_values: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "event_values", _as_values(self.event_values))
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name == "event_values" or (value is None and field.default is None):
                continue
            if not isinstance(value, str) or not value.strip():
                raise UsageError(f"{flag(field.name)} needs some text, not {value!r}.")
        self._choose("sequence", SEQUENCE_NAMES)
        object.__setattr__(self, "sequence", SEQUENCE_NAMES[self.sequence])
        self._choose("repeats", ("first", "all"))
        self._choose("time_unit", DAYS_PER_UNIT)
        self._choose("decimal", (".", ","))
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise UsageError(
                    f"--encoding {self.encoding!r} is not a known text encoding. "
                    "Examples are cp1250, mac-roman and shift-jis."
                ) from None

    def _choose(self, name: str, choices: Collection[str]) -> None:
        value = getattr(self, name)
        if value is None:
            return
        if value.lower() not in choices:
            allowed = ", ".join(map(repr, choices))
            raise UsageError(f"{flag(name)} must be one of {allowed}, not {value!r}.")
        object.__setattr__(self, name, value.lower())


def flag(field: str) -> str:
    """The command-line spelling of an option."""
    return "--" + field.replace("_", "-")


def _as_values(values: object) -> tuple[str, ...]:
    if values is None:
        return ()
    if isinstance(values, str | int):
        values = str(values).split(",")
    if not isinstance(values, list | tuple) or not all(
        isinstance(value, str | int) and str(value).strip() for value in values
    ):
        raise UsageError(f"--event-values needs values such as 2 or DOD,DOC, not {values!r}.")
    return tuple(str(value).strip() for value in values)
