"""The ways to build a dendrogram. This imports no NumPy, so `--help` can list them quickly."""

from typing import Literal, TypeAlias

LINKAGES = ("single", "complete", "average", "weighted", "centroid", "median", "ward")

EdgeRule: TypeAlias = Literal["height", "half-gap"]
EDGE_RULES = ("height", "half-gap")

Ties: TypeAlias = Literal["keep", "spread"]
TIES = ("keep", "spread")
