"""A tree in Graphviz's DOT language."""

from tumorhet.trees._tree import Tree

# Graphviz reads backslash sequences and HTML entities in labels.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n", "\r": "\\r"})


def to_graphviz(tree: Tree) -> str:
    """Describe a tree in Graphviz's DOT language.

    Parameters
    ----------
    tree : Tree
        The tree to draw.

    Returns
    -------
    str
        DOT text. Nodes are named by vertex number, and edges are labelled with their lengths.

    Examples
    --------
    >>> to_graphviz(Tree([-1, 0], [0, 2.5])).splitlines()[-2]
    '  0 -> 1 [label="2.5"];'
    """
    lines = ["digraph tree {", "  ordering=out;", "  node [shape=point];"]
    for vertex, label in enumerate(tree.labels or [None] * tree.n_vertices):
        text = f' [shape=plaintext, label="{str(label).translate(_ESCAPES)}"]' if label else ""
        lines.append(f"  {vertex}{text};")
    edges = zip(tree.parent[1:].tolist(), tree.edge_length[1:].tolist(), strict=True)
    for vertex, (parent, length) in enumerate(edges, start=1):
        lines.append(f'  {parent} -> {vertex} [label="{length:.4g}"];')
    return "\n".join([*lines, "}", ""])
