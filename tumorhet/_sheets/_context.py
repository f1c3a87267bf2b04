"""What the caller tells the reader of a table, and what the reader tells back."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Vocabulary:
    """What a table is expected to say.

    Attributes
    ----------
    row
        What a row describes, for messages.
    is_heading
        Whether a cell is a known column name, which marks its row as the header.
    header_key
        The `name_key` of a column that the user has named. Only its row can be the header.
    header_codes
        A row that starts with one of these belongs to the header.
    main_sheets
        The `name_key` of each sheet that is taken from a workbook without asking.
    list_columns
        How the names end of the columns in which "1,2" is a list and not a number.
    """

    row: str
    is_heading: Callable[[str], bool]
    header_key: str = ""
    header_codes: tuple[str, ...] = ()
    main_sheets: tuple[str, ...] = ()
    list_columns: tuple[str, ...] = ()


@dataclass
class Remarks:
    """Notes and warnings for the user, and the SHA-256 of each file read, by its path."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)
