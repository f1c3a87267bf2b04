from ._dendrogram import check_linkage as check_linkage
from ._dendrogram import dendrogram as dendrogram
from ._spatial import Patches as Patches
from ._spatial import SpatialTree as SpatialTree
from ._spatial import patches as patches
from ._spatial import spatial_tree as spatial_tree
from ._ties import check_ties as check_ties
from ._ties import spread_ties as spread_ties
