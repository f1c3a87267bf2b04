"""The words, quotes and comments that Newick and NEXUS share."""

import re
from collections.abc import Iterator
from typing import TypeAlias

from tumorhet._core import limits
from tumorhet.errors import LimitError

Tokens: TypeAlias = Iterator[tuple[str, int]]
"""Each token, and its position in the text."""

_IN_WORD = r"[^\s(),:;\[\]\x00-\x1f]"
_QUOTED = r"'[^']*+(?:''[^']*+)*+'"
# An apostrophe opens a quotation only at the start of a word, so O'Brien needs no quotes.
_TOKEN = re.compile(rf"\s*+([(),:;\[]|(?!'){_IN_WORD}++|{_QUOTED}|.)", re.DOTALL)
_QUOTED_OR_SPECIAL = re.compile(rf"(?<!{_IN_WORD}){_QUOTED}|[\[;]")
_BRACKET = re.compile(r"[\[\]]")


class TextError(Exception):
    def __init__(self, position: int, cause: str) -> None:
        self.position, self.cause = position, cause


def check_tree_sizes(text: str, source: str) -> None:
    """Count each tree's vertices, one for each comma and opening bracket, without parsing."""
    if text.count(",") + text.count("(") < limits.MAX_TREE_VERTICES:
        return
    position, vertices, number = 0, 1, 1
    while position < len(text):
        match = _QUOTED_OR_SPECIAL.search(text, position)
        start, end = match.span() if match else (len(text), len(text))
        vertices += text.count(",", position, start) + text.count("(", position, start)
        if vertices > limits.MAX_TREE_VERTICES:
            raise LimitError(
                f"{source}: tree {number} is past the limit of {limits.MAX_TREE_VERTICES:,} "
                "vertices. Use a smaller tree."
            )
        if text.startswith(";", start):
            vertices, number = 1, number + 1
        position = _comment_end(text, start) if text.startswith("[", start) else end


def _comment_end(text: str, start: int) -> int:
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            return bracket.end()
    raise TextError(start, "this comment has no closing ]")


def tokenize(text: str) -> Tokens:
    position, end = 0, len(text.rstrip())
    while match := _TOKEN.match(text, position, end):
        token, position = match[1], match.end()
        if token == "[":
            position = _comment_end(text, position - 1)
        else:
            yield token, position - len(token)


def label_of(token: str, position: int, keep_underscores: bool) -> str:
    if token == "'":
        raise TextError(position, "this quoted label has no closing '")
    if token == "]" or token < " ":
        raise TextError(position, f"{token!r} can appear only inside single quotes")
    if token[0] == "'":
        return token[1:-1].replace("''", "'")
    return token if keep_underscores else token.replace("_", " ")
