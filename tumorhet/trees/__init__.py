"""The tree, dendrograms, spatial and rank trees, L-trees, Dyck paths and exchange formats."""

import lazy_loader

# The stub also lists names that only other packages need. These alone are public.
__all__ = [
    "DyckPath",
    "RankTree",
    "SpatialTree",
    "Tree",
    "dendrogram",
    "draw_leaves",
    "expected_ltree_length",
    "from_dyck_path",
    "leaf_count",
    "ltree",
    "ltree_length",
    "parse_newick",
    "rank_tree",
    "read_newick",
    "spatial_tree",
    "to_dyck_path",
    "to_graphviz",
    "to_linkage",
    "to_newick",
    "write_newick",
]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
