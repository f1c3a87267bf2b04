"""The text of one cell: blanks, names, numbers and flags."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

_PADDING = " \t\r\n\v\f\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"

_MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "--", "'--", "missing", "unknown"]
) | {
    form.format(phrase)
    for form in ("{}", "[{}]")
    for phrase in ("not available", "not applicable", "not reported", "not evaluated", "unknown")
}
_MISSING |= {"[discrepancy]", "[completed]", "[pending]", "not allowed to collect"}
# Elsewhere these can be categories: a choice of "None", a sign that is "-".
_MISSING_NUMBER = frozenset(["none", "-", "–", "—", ".", "?"])

_FLAGS = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"], 1.0),
    **dict.fromkeys(["0", "false", "f", "no", "n", "falsch", "faux", "falso"], 0.0),
}

_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_NUMBER_SIGNS = str.maketrans("\xa0\u2009\u202f−０１２３４５６７８９．，", "   -0123456789.,")
_PLAIN = re.compile(r"[\deE+.-]+")
_NOT_NAME = re.compile(r"[\W_]+")
_COMMENT = re.compile(r"'*#")


class Number(str):
    """A cell that its file stores as a number: its point is a decimal mark, whatever the locale."""

    __slots__ = ()


class Held(str):
    """A DataFrame's cell that holds an object, such as an image. The object is its `value`."""

    value: object

    def __new__(cls, value: object) -> Held:
        large = hasattr(value, "shape") or hasattr(value, "GetSize") or "\n" in str(value)
        cell = super().__new__(cls, f"<{type(value).__name__}>" if large else value)
        cell.value = value
        return cell


def trimmed(text: str) -> str:
    """The text without visible or invisible padding."""
    return text if isinstance(text, Number | Held) else text.strip(_PADDING)


def name_key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return _NOT_NAME.sub("", unicodedata.normalize("NFKC", name).casefold())


def is_missing(cell: str) -> bool:
    return cell.casefold().replace("\xa0", " ") in _MISSING


def is_missing_number(cell: str) -> bool:
    return is_missing(cell) or cell.casefold() in _MISSING_NUMBER


def missing_advice(cell: str, codes: tuple[str, ...] = ()) -> str:
    """The start of a sentence on how to make the cell a missing value, beside those `codes`."""
    if "," in cell or len(cell) > 40 or not cell.isprintable():
        return "If the value is unknown, leave the cell blank"
    return f"If it marks a missing value, give --missing-values {as_argument([*codes, cell])}"


def as_argument(values: Iterable[str]) -> str:
    """Values with commas, quoted if a shell would split or change them."""
    text = ",".join(values)
    return text if re.fullmatch(r"[\w,.+/-]+", text) else '"' + text.replace('"', "") + '"'


def guard_comment(cell: str) -> str:
    """Keep an id that starts with # from turning its row into a comment."""
    return "'" + cell if _COMMENT.match(cell) else cell


def unguard_comment(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _COMMENT.match(cell) else cell


def plain_number(cell: str, mark: str) -> str | None:
    """The cell as `float` reads it, or None if it is no number with this decimal mark."""
    if isinstance(cell, Number):
        mark = "."
    elif not cell.isascii():
        cell = cell.translate(_NUMBER_SIGNS)
    if not _NUMBER[mark].fullmatch(cell):
        return None
    if mark == "." and _PLAIN.fullmatch(cell):
        return str(cell)
    return re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(mark, ".")


def without_point(cell: str) -> str:
    """2.0 as 2: pandas writes whole numbers so in a column with gaps."""
    return cell.partition(".")[0] if re.fullmatch(r"-?\d+\.0+", cell) else cell


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell needs: 1,5 proves the comma, and 1,500 proves nothing."""
    marks = set()
    for cell in cells:
        if "." in cell or "," in cell:
            possible = [mark for mark in ".," if plain_number(cell, mark) is not None]
            if len(possible) == 1:
                marks.update(possible)
    return marks


def code_key(cell: str) -> str:
    """A coded value in a form in which 1, 1.0 and 1,00 are equal, as are Dead and DEAD."""
    whole = re.fullmatch(r"\+?(\d+)(?:[.,]0*)?(?:[eE]\+?0+)?", cell)
    return (whole[1].lstrip("0") or "0") if whole else unicodedata.normalize("NFC", cell).casefold()


def yes_or_no(cell: str) -> float:
    """1 for 1, TRUE or yes, 0 for their opposites, else NaN."""
    return _FLAGS.get(code_key(cell), math.nan)


def quoted(cell: str) -> str:
    """A cell for a message: short, with control characters escaped."""
    return repr(cell if len(cell) <= 80 else cell[:77] + "...")
