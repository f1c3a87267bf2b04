"""Writing Newick."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from tumorhet._core import atomic_writer
from tumorhet.trees._formats._dyck import tour
from tumorhet.trees._tree import Tree

# An underscore is left out: unquoted, it stands for a space.
_NEEDS_NO_QUOTES = re.compile(r"[A-Za-z0-9.+|-]+")


def to_newick(tree: Tree) -> str:
    """Write one tree as Newick text.

    Parameters
    ----------
    tree : Tree
        The tree. Its labels are quoted where they need it.

    Returns
    -------
    str
        One line, with lengths that read back exactly.

    Examples
    --------
    >>> to_newick(Tree([-1, 0, 0], [0, 1, 2.5], [None, "a", "b c"]))
    "(a:1.0,'b c':2.5);"
    """
    tails = [f":{length!r}" for length in tree.edge_length.tolist()]
    # A root has no edge, but a lone one needs something to show that it is there.
    tails[0] = "" if tree.n_vertices > 1 else ":0"
    if tree.labels is not None:
        tails = [_quoted(label) + tail for label, tail in zip(tree.labels, tails, strict=True)]

    follows_sibling = tree.parent != np.arange(-1, tree.n_vertices - 1)
    heads = np.array(["", "(", ",", ",("], dtype=object)
    inner = tree.n_children > 0
    enter, leave = tour(tree)
    pieces = np.empty(2 * tree.n_vertices, dtype=object)
    pieces[enter] = heads[2 * follows_sibling + inner]
    pieces[leave] = tails
    pieces[leave[inner]] = ")" + pieces[leave[inner]]
    return "".join(pieces.tolist()) + ";"


def write_newick(trees: Iterable[Tree] | Tree, path: str | PathLike[str]) -> None:
    """Write trees to a Newick file, one a line, as UTF-8.

    Parameters
    ----------
    trees : Tree or iterable of Tree
        The trees to write.
    path : str or path-like
        The file, which is replaced whole or not at all.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_newick(Tree([-1, 0, 0]), Path(folder, "trees.nwk"))
    ...     print(Path(folder, "trees.nwk").read_text())
    (:1.0,:1.0);
    """
    with atomic_writer(Path(path)) as stream:
        for tree in [trees] if isinstance(trees, Tree) else trees:
            stream.write(to_newick(tree).encode() + b"\n")


def _quoted(label: str | None) -> str:
    if label is None:
        return ""
    text = str(label)
    return text if _NEEDS_NO_QUOTES.fullmatch(text) else "'" + text.replace("'", "''") + "'"
