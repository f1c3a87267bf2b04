"""Trees to and from other formats."""

from tumorhet.trees._formats._dyck import DyckPath, from_dyck_path, to_dyck_path
from tumorhet.trees._formats._graphviz import to_graphviz
from tumorhet.trees._formats._linkage import to_linkage
from tumorhet.trees._formats._newick_read import parse_newick, read_newick
from tumorhet.trees._formats._newick_write import to_newick, write_newick

__all__ = [
    "DyckPath",
    "from_dyck_path",
    "parse_newick",
    "read_newick",
    "to_dyck_path",
    "to_graphviz",
    "to_linkage",
    "to_newick",
    "write_newick",
]
