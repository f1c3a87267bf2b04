"""Columns that speak of death, against which the reading of survival is checked."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import NamedTuple

from tumorhet._roster._outcomes._headings import (
    is_of_the_dead,
    is_other_endpoint,
    is_partial,
    says_when,
    words_of,
)
from tumorhet._roster._outcomes._words import (
    DEATH_WORD,
    FOLLOW_UP_WORD,
    LIFE_WORD,
    NO_CAUSE,
    OF_LIFE_OR_DEATH,
    OF_OUTCOME,
    dead_or_alive,
    tells_vital_status,
)
from tumorhet._sheets import Sheet, code_key, is_date, is_missing_number, plain_number, yes_or_no

MOST_CODES = 8


class Witness(NamedTuple):
    """A column, and the event that each of its values implies.

    The `kind` is "words", "entry" (a date, time or cause of death), "flags", or "codes", whose
    meaning is not known: each must only go with one event.
    """

    column: int
    kind: str
    implies: dict[str, float]


def values_of(sheet: Sheet, column: int) -> set[str]:
    return {cell for cell in set(sheet.cells(column)) if not is_missing_number(cell)}


def is_coded(values: set[str]) -> bool:
    """Whether the values are a few flags or one-digit codes."""
    return 0 < len(values) <= MOST_CODES and all(
        yes_or_no(cell) in (0, 1) or re.fullmatch(r"\d", code_key(cell)) for cell in values
    )


def varies(sheet: Sheet, column: int) -> bool:
    """Whether a column tells patients apart: by its values, or by blanks beside a mark."""
    values = values_of(sheet, column)
    if len(set(map(code_key, values))) != 1:
        return bool(values)
    # Beside 0, "no" or "Alive", a blank is only a value that is not known.
    value = values.pop()
    marks = yes_or_no(value) != 0 and dead_or_alive(value) != 0
    return marks and any(map(is_missing_number, sheet.cells(column)))


def witnesses(sheet: Sheet, columns: list[int]) -> list[Witness]:
    return [found for at in columns if (found := _witness(sheet, at)) and varies(sheet, at)]


def _witness(sheet: Sheet, column: int) -> Witness | None:
    name, values = sheet.names[column], values_of(sheet, column)
    words, partial = words_of(name), is_partial(name)
    implies: dict[str, float]
    if is_of_the_dead(name) and "cause" in words and not is_coded(values):
        kind, implies = "entry", {cell: 1 for cell in values if not NO_CAUSE.search(cell)}
    elif is_coded(values):
        if not OF_LIFE_OR_DEATH.search(words) or is_other_endpoint(name) or "cause" in words:
            return None
        dead, alive = bool(DEATH_WORD.search(words)), bool(LIFE_WORD.search(words))
        flags = {cell: yes_or_no(cell) for cell in values}
        if alive != dead and set(flags.values()) <= {0, 1}:
            # Not to be alive at one year may only mean that follow-up was shorter.
            if partial and alive:
                return None
            kind, implies = "flags", {c: flag if dead else 1 - flag for c, flag in flags.items()}
        else:
            return None if partial or says_when(name) else Witness(column, "codes", {})
    elif is_of_the_dead(name) and (dated := set(filter(_is_moment, values))):
        known = says_when(name) or re.search(r"\bage\b", words) or any(map(is_date, dated))
        kind, implies = "entry", dict.fromkeys(dated if known else (), 1)
    elif len(values) <= MOST_CODES**2 and tells_vital_status(values):
        kind, implies = "words", {cell: dead_or_alive(cell) for cell in values}
    else:
        return None
    implies = {c: event for c, event in implies.items() if event in ((1,) if partial else (0, 1))}
    return Witness(column, kind, implies) if implies else None


def _is_moment(cell: str) -> bool:
    # 0 and negative numbers stand for "none" in many exports.
    return is_date(cell) or float(plain_number(cell, ".") or plain_number(cell, ",") or 0) > 0


def contradictions(sheet: Sheet, witness: Witness, events: list[float]) -> list[int]:
    """The positions of the rows whose event the witness denies."""
    cells = sheet.cells(witness.column)
    implies = witness.implies
    if witness.kind == "codes":
        cells = ["" if is_missing_number(cell) else code_key(cell) for cell in cells]
        pairs = Counter((c, e) for c, e in zip(cells, events, strict=True) if c and e in (0, 1))
        implies = dict(sorted(pairs, key=lambda pair: (pairs[pair], pair)))
    said = [(implies.get(cell, math.nan), event) for cell, event in zip(cells, events, strict=True)]
    known = {pair for pair in said if pair[0] in (0, 1) and pair[1] in (0, 1)}
    # Flags are often named for one thing and coded for the other, as "censor" is in R.
    if witness.kind == "flags" and known == {(0, 1), (1, 0)}:
        return []
    return [position for position, (implied, event) in enumerate(said) if event == 1 - implied]


def is_about_something_else(sheet: Sheet, witness: Witness, events: list[float]) -> bool:
    """Whether both its name and its values suggest that, as those of "Living alone" would.

    A true record of deaths nearly agrees with the events, or is nested in them if they are
    another endpoint's. This column's values occur among the dead and the living alike.
    """
    known = (OF_LIFE_OR_DEATH, OF_OUTCOME, FOLLOW_UP_WORD)
    words = words_of(sheet.names[witness.column]).split()
    own = [any(sign.search(word) for sign in known) for word in words if len(word) > 2]
    # Cells that say "Dead" need less from the name than 0 and 1 do.
    if any(own) if witness.kind == "words" else all(own):
        return False
    cells = sheet.cells(witness.column)
    filled = [(c, e) for c, e in zip(cells, events, strict=True) if not is_missing_number(c)]
    dead, alive = (Counter(code_key(c) for c, e in filled if e == event) for event in (1, 0))
    overlap = [min(dead[code] / dead.total(), alive[code] / alive.total()) for code in dead & alive]
    return witness.kind != "entry" and len(overlap) > 1 and sum(overlap) > 0.5
