"""Telling notes of repairs from notes that only inform."""

from collections.abc import Iterable


class Repair(str):
    """A note of something done or assumed that could move a number."""


def sort_notes(notes: Iterable[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Every note once, and those that are repairs, as plain text."""
    unique = list(dict.fromkeys(notes))
    return tuple(map(str, unique)), tuple(str(n) for n in unique if isinstance(n, Repair))
