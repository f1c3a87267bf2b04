"""Declaring an option once, as a field of a frozen dataclass.

Its flag, its validation, its key in settings.toml and its phrase in the methods paragraph all
follow from the declaration.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, TypeAlias

from tumorhet.errors import UsageError

Parser: TypeAlias = Callable[[Any], Any]
"""From a value as given, text included, to its one stored form. A ValueError holds the remedy."""


@dataclass(frozen=True)
class Option:
    default: Any
    help: str
    panel: str
    """The heading under which --help lists it."""
    parse: Parser
    metavar: str
    phrases: Mapping[Any, str]
    """What the methods paragraph says of each value."""


def option(
    default: Any,
    help: str,
    *,
    panel: str,
    choices: Collection[str] = (),
    parse: Parser | None = None,
    metavar: str = "",
    phrases: Mapping[Any, str] | None = None,
) -> Any:
    """A dataclass field. Without `choices` or `parse` it is a switch, or else some text.

    `choices` may map each choice to its phrase.
    """
    parse = parse or (one_of(choices) if choices else switch if default is False else text)
    phrases = phrases or (choices if isinstance(choices, Mapping) else {})
    declared = Option(default, help, panel, parse, metavar or "|".join(choices), phrases)
    return field(default=default, metadata={"option": declared})


def options_of(*groups: type) -> dict[str, Option]:
    """The options that these dataclasses declare, by name."""
    return {f.name: f.metadata["option"] for group in groups for f in fields(group) if f.metadata}


def settle(given: object) -> None:
    """Check each option of a frozen dataclass, and put it in its stored form."""
    for name, declared in options_of(type(given)).items():
        value = getattr(given, name)
        if value is None and declared.default is None:
            continue
        try:
            object.__setattr__(given, name, declared.parse(value))
        except ValueError as remedy:
            raise UsageError(f"{flag(name)} is {value!r}. {remedy}") from None


def flag(name: str) -> str:
    """The command-line spelling of an option."""
    return "--" + name.replace("_", "-")


def text(given: object) -> str:
    if not isinstance(given, str) or not given.strip():
        raise ValueError("It needs some text.")
    return given


def switch(given: Any) -> bool:
    if isinstance(given, str):
        given = {"true": True, "false": False}.get(given.strip().lower())
    if given not in (True, False):
        raise ValueError("Give true or false.")
    return bool(given)


def one_of(choices: Collection[str]) -> Parser:
    def parse(given: object) -> str:
        if not isinstance(given, str) or given.strip().lower() not in choices:
            raise ValueError(f"Choose from {', '.join(map(repr, choices))}.")
        return given.strip().lower()

    return parse


def as_number(given: object) -> float:
    """NaN if it is neither a number nor the text of one."""
    try:
        return float(given) if isinstance(given, Real | str) else math.nan
    except ValueError:
        return math.nan


def number(allowed: Callable[[float], bool], wanted: str) -> Parser:
    """`wanted` completes "Give a number", as in "above 0"."""

    def parse(given: object) -> float:
        value = as_number(given)
        if isinstance(given, bool) or not math.isfinite(value) or not allowed(value):
            raise ValueError(f"Give a number {wanted}.")
        return value

    return parse


def whole(least: int, most: float = math.inf) -> Parser:
    def parse(given: object) -> int:
        digits = str(given).strip()
        if not digits.isdecimal() or not least <= int(digits) <= most:
            limit = "up" if most == math.inf else f"to {most:,}"
            raise ValueError(f"Give a whole number from {least} {limit}.")
        return int(digits)

    return parse


def parts(given: object) -> list[Any]:
    """The items of a list, or of text with commas."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",") if part.strip()]
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) else [given]
