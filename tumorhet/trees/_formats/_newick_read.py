"""Reading Newick and NEXUS, to any depth, with errors that give the position."""

import math
import re
import warnings
from array import array
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np

from tumorhet.errors import InputError, TumorhetWarning
from tumorhet.trees._formats._nexus import tree_commands
from tumorhet.trees._formats._text import check_length, read_text
from tumorhet.trees._formats._tokens import TextError, Tokens, check_tree_sizes, label_of, tokenize
from tumorhet.trees._tree import Tree, from_preorder, without_lengths

_NUMBER = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?", re.ASCII)
_PUNCTUATION = frozenset("(),:;")
_NEXUS = re.compile(r"\s*#nexus\b", re.IGNORECASE)
_XML = re.compile(r"\s*<(\?xml|!--|(\w+:)?(phyloxml|nexml)\b)", re.IGNORECASE)
_UNROOTED = re.compile(r"\[&U\]", re.IGNORECASE)
# A length is often a difference of two heights, and can fall this share of the longest below 0.
_LENGTH_ROUNDING = 1e-8

_Parsed: TypeAlias = tuple[array, array, dict[int, str]]
"""A tree's parents, lengths (NaN where missing) and labels, in preorder."""

# How much of the current vertex has been read. Its parts come in this order, each optional.
_NOTHING, _CHILDREN, _LABEL, _COLON, _LENGTH = range(5)


def read_newick(
    path: str | PathLike[str], *, root_edge: bool = False, keep_underscores: bool = False
) -> list[Tree]:
    """Read every tree in a Newick or NEXUS file.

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
    text, encoding_unknown = read_text(Path(path))
    trees = _trees(text, str(path), root_edge, keep_underscores)
    labels = (label for tree in trees for label in tree.labels or () if label)
    if encoding_unknown and not all(label.isascii() for label in labels):
        warnings.warn(
            f"{path} is not Unicode, and was read as Windows-1252. If its labels look wrong, save "
            "it as UTF-8.",
            TumorhetWarning,
            stacklevel=2,
        )
    return trees


def parse_newick(
    text: str, *, root_edge: bool = False, keep_underscores: bool = False
) -> list[Tree]:
    """Read every tree in Newick or NEXUS text.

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
    check_length(len(text), "The Newick text")
    return _trees(text, "The Newick text", root_edge, keep_underscores)


def _trees(text: str, source: str, root_edge: bool, keep_underscores: bool) -> list[Tree]:
    text = text.removeprefix("\ufeff")
    if _XML.match(text):
        formats = {"<phyloxml": "phyloXML", "nexml": "NeXML"}
        kind = next((name for tag, name in formats.items() if tag in text[:2000].lower()), "XML")
        raise InputError(
            f"{source} is {kind}, which is not read. Convert its trees to Newick or NEXUS, for "
            "example with Biopython's Bio.Phylo.convert."
        )
    is_nexus = bool(_NEXUS.match(text))
    try:
        check_tree_sizes(text, source)
        parsed = list((_parse_nexus if is_nexus else _parse)(tokenize(text), keep_underscores))
    except TextError as error:
        line = text.count("\n", 0, error.position) + 1
        column = error.position - text.rfind("\n", 0, error.position)
        raise InputError(f"{source}, line {line}, column {column}: {error.cause}.") from None
    if is_nexus and not parsed:
        raise InputError(f"{source} is NEXUS, but has no tree in a TREES block.")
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
        absent = np.isnan(length).sum()
        missing += absent
        tree = from_preorder(parent, np.nan_to_num(length, nan=1), names)
        trees.append(without_lengths(tree) if 0 < absent == len(parent) - 1 else tree)
    if is_nexus and _UNROOTED.search(text):
        _warn(
            f"{source} marks its trees as unrooted. They are rooted where the file starts each, "
            "and lengths depend on that choice. Root them first if it is arbitrary."
        )
    if 0 < missing < edges:
        _warn(f"{source} gives no length for {missing:,} of its {edges:,} edges. Those count as 1.")
    if dropped:
        _warn(
            f"{source} has a length above the root in {dropped:,} of its trees, which is ignored. "
            "To keep it, use --root-edge (root_edge=True in Python)."
        )
    return trees


def _parse_nexus(tokens: Tokens, keep_underscores: bool) -> Iterator[_Parsed]:
    for newick, names in tree_commands(tokens, keep_underscores):
        for parent, length, labels in _parse(newick, keep_underscores):
            # An inner vertex's label is a support value, however like a key it looks.
            for leaf in labels.keys() - parent:
                labels[leaf] = names.get(labels[leaf], labels[leaf])
            yield parent, length, labels


def _parse(tokens: Tokens, keep_underscores: bool) -> Iterator[_Parsed]:
    parent, length = array("q", [-1]), array("d", [math.nan])
    labels: dict[int, str] = {}
    vertex, read = 0, _NOTHING
    negative: list[tuple[float, int]] = []
    for token, position in tokens:
        if read == _COLON:
            value = _length(token, position)
            if value < 0:
                negative.append((value, position))
            length[vertex], read = value if value > 0 else 0, _LENGTH
        elif token not in _PUNCTUATION:
            label = label_of(token, position, keep_underscores)
            if read >= _LABEL:
                raise TextError(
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
            _check_rounding(negative, length)
            yield parent, length, labels
            parent, length, labels, negative = array("q", [-1]), array("d", [math.nan]), {}, []
            read = _NOTHING
        else:
            raise TextError(position, _why_misplaced(token, inside=vertex > 0))
    if vertex or read != _NOTHING:
        raise TextError(
            position + len(token),
            "the text ends inside a tree. It is cut short, or lacks the final semicolon",
        )


def _length(token: str, position: int) -> float:
    if not _NUMBER.fullmatch(token):
        raise TextError(position, f"a number must follow the colon, not {token[:30]!r}")
    value = float(token)
    if math.isinf(value):
        raise TextError(position, f"a length must be finite, not {token[:30]}")
    return value


def _check_rounding(negative: list[tuple[float, int]], lengths: array) -> None:
    if negative:
        value, position = min(negative)
        if -value > _LENGTH_ROUNDING * np.nanmax(lengths):
            raise TextError(
                position,
                f"a length must be 0 or more, not negative, and {value:g} is too large for a "
                "rounding error. Set negative lengths to 0 in the program that made the tree",
            )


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
