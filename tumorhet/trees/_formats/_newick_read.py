"""Reading Newick, to any depth, with errors that give the position."""

import codecs
import math
import re
import warnings
from array import array
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np

from tumorhet._core import limits
from tumorhet.errors import InputError, LimitError, TumorhetWarning
from tumorhet.trees._tree import Tree, from_preorder

_QUOTED = r"'[^']*+(?:''[^']*+)*+'"
_TOKEN = re.compile(rf"\s*+([(),:;\[]|[^\s(),:;\[\]'\x00-\x1f]++|{_QUOTED}|.)", re.DOTALL)
_QUOTED_OR_SPECIAL = re.compile(rf"{_QUOTED}|[\[;]")
_BRACKET = re.compile(r"[\[\]]")
_NUMBER = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?", re.ASCII)
_PUNCTUATION = frozenset("(),:;")
_READ_BYTES = 2**20

# How much of the current vertex has been read. Its parts come in this order, each optional.
_NOTHING, _CHILDREN, _LABEL, _COLON, _LENGTH = range(5)


class _SyntaxError(Exception):
    def __init__(self, position: int, cause: str) -> None:
        self.position, self.cause = position, cause


def read_newick(
    path: str | PathLike[str], *, root_edge: bool = False, keep_underscores: bool = False
) -> list[Tree]:
    """Read every tree in a Newick file.

    Parameters
    ----------
    path : str or path-like
        The file. Comments are skipped, and a missing length is 1.
    root_edge : bool, default False
        Keep a length written after the root, as the edge below a new root. Otherwise it is
        dropped with a warning.
    keep_underscores : bool, default False
        Keep an underscore outside quotes. Otherwise it is a space, as the format has it.

    Returns
    -------
    list of Tree
        The trees, in the file's order.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trees.nwk")
    ...     _ = path.write_text("(a:1,b:2);")
    ...     read_newick(path)
    [<Tree: 3 vertices, 2 leaves, length 3>]
    """
    return _trees(_read_text(Path(path)), str(path), root_edge, keep_underscores)


def parse_newick(
    text: str, *, root_edge: bool = False, keep_underscores: bool = False
) -> list[Tree]:
    """Read every tree in Newick text.

    Parameters
    ----------
    text : str
        One or more trees. Comments are skipped, and a missing length is 1.
    root_edge : bool, default False
        Keep a length written after the root, as the edge below a new root. Otherwise it is
        dropped with a warning.
    keep_underscores : bool, default False
        Keep an underscore outside quotes. Otherwise it is a space, as the format has it.

    Returns
    -------
    list of Tree
        The trees, in the text's order.

    Examples
    --------
    >>> [tree] = parse_newick("(Mus_musculus:1,b:2);")
    >>> tree.labels
    (None, 'Mus musculus', 'b')
    """
    if not isinstance(text, str):
        raise InputError("parse_newick takes text. For a file, use read_newick.")
    _check_length(len(text), "The Newick text")
    return _trees(text, "The Newick text", root_edge, keep_underscores)


def _read_text(path: Path) -> str:
    data = bytearray()
    try:
        _check_length(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            # A pipe has no size to check beforehand.
            while chunk := stream.read(_READ_BYTES):
                data += chunk
                _check_length(len(data), str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if utf16 else "utf-8")
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not UTF-8 text, at byte {error.start:,}. "
            "Decompress it, or save it as UTF-8."
        ) from error


def _check_length(size: int, source: str) -> None:
    if size > limits.MAX_NEWICK_BYTES:
        raise LimitError(
            f"{source} is past the limit of {limits.MAX_NEWICK_BYTES:,} bytes of Newick. "
            "Split it into several files."
        )


def _trees(text: str, source: str, root_edge: bool, keep_underscores: bool) -> list[Tree]:
    text = text.removeprefix("\ufeff")
    if re.match(r"\s*#nexus", text, re.IGNORECASE):
        raise InputError(f"{source} is NEXUS. Export its trees as Newick.")
    try:
        _check_tree_sizes(text, source)
        parsed = list(_parse(text, keep_underscores))
    except _SyntaxError as error:
        line = text.count("\n", 0, error.position) + 1
        column = error.position - text.rfind("\n", 0, error.position)
        raise InputError(f"{source}, line {line}, column {column}: {error.cause}.") from None
    if not parsed:
        raise InputError(f"{source} holds no tree. A tree looks like (a:1,b:2);")

    trees, edges, missing, dropped = [], 0, 0, 0
    for parents, lengths, labels in parsed:
        parent, length = np.array(parents, dtype=np.intp), np.array(lengths)
        names = [labels.get(vertex) for vertex in range(len(parent))] if labels else None
        if root_edge and not math.isnan(length[0]):
            parent, length = np.append(-1, parent + 1), np.append(0, length)
            names = names and [None, *names]
        dropped += length[0] > 0
        length[0] = 0
        edges += len(parent) - 1
        missing += np.isnan(length).sum()
        trees.append(from_preorder(parent, np.nan_to_num(length, nan=1), names))
    if 0 < missing < edges:
        _warn(f"{source} gives no length for {missing:,} of its {edges:,} edges. Those count as 1.")
    if dropped:
        _warn(
            f"{source} has a length above the root in {dropped:,} of its trees, which is ignored. "
            "To keep it, use --root-edge (root_edge=True in Python)."
        )
    return trees


def _check_tree_sizes(text: str, source: str) -> None:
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
    raise _SyntaxError(start, "this comment has no closing ]")


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    position, end = 0, len(text.rstrip())
    while match := _TOKEN.match(text, position, end):
        token, position = match[1], match.end()
        if token == "[":
            position = _comment_end(text, position - 1)
        else:
            yield token, position - len(token)


def _parse(text: str, keep_underscores: bool) -> Iterator[tuple[array, array, dict[int, str]]]:
    """Each tree's parents, lengths (NaN where missing) and labels, in preorder."""
    parent, length = array("q", [-1]), array("d", [math.nan])
    labels: dict[int, str] = {}
    vertex, read = 0, _NOTHING
    for token, position in _tokens(text):
        if read == _COLON:
            length[vertex], read = _length(token, position), _LENGTH
        elif token not in _PUNCTUATION:
            label = _label(token, position, keep_underscores)
            if read >= _LABEL:
                raise _SyntaxError(
                    position,
                    f"{token[:30]!r} is out of place. Add a missing comma or semicolon, or put "
                    "single quotes around a label that has spaces",
                )
            labels[vertex], read = label, _LABEL
        elif token == ":" and read < _COLON:
            read = _COLON
        elif (token == "(" and read == _NOTHING) or (token == "," and vertex):
            parent.append(vertex if token == "(" else parent[vertex])
            length.append(math.nan)
            vertex, read = len(parent) - 1, _NOTHING
        elif token == ")" and vertex:
            vertex, read = parent[vertex], _CHILDREN
        elif token == ";" and not vertex and read != _NOTHING:
            yield parent, length, labels
            parent, length, labels = array("q", [-1]), array("d", [math.nan]), {}
            read = _NOTHING
        else:
            raise _SyntaxError(position, _why_misplaced(token, inside=vertex > 0))
    if vertex or read != _NOTHING:
        raise _SyntaxError(
            len(text.rstrip()),
            "the text ends inside a tree. It is cut short, or lacks the final semicolon",
        )


def _length(token: str, position: int) -> float:
    if not _NUMBER.fullmatch(token):
        raise _SyntaxError(position, f"a number must follow the colon, not {token[:30]!r}")
    value = float(token)
    if not 0 <= value < math.inf:
        raise _SyntaxError(position, f"a length must be finite and not negative, not {token[:30]}")
    return abs(value)


def _label(token: str, position: int, keep_underscores: bool) -> str:
    if token == "'":
        raise _SyntaxError(position, "this quoted label has no closing '")
    if token == "]" or token < " ":
        raise _SyntaxError(position, f"{token!r} can appear only inside single quotes")
    if token[0] == "'":
        return token[1:-1].replace("''", "'")
    return token if keep_underscores else token.replace("_", " ")


def _why_misplaced(token: str, *, inside: bool) -> str:
    return {
        ":": "this vertex already has a length",
        "(": f"a {'comma' if inside else 'semicolon'} is missing before this (",
        ",": "this comma is outside all brackets",
        ")": "this ) has no matching (",
        ";": "a ) is missing before this ;" if inside else "there is no tree before this ;",
    }[token]


def _warn(message: str) -> None:
    warnings.warn(message, TumorhetWarning, stacklevel=4)
