"""From intensities to a dendrogram."""

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats, limits
from tumorhet.errors import InputError, LimitError, UsageError
from tumorhet.trees._array_scans import follow_to_end, next_greater, previous_greater
from tumorhet.trees._builders._ties import check_ties, spread_ties
from tumorhet.trees._choices import LINKAGES, EdgeRule, Ties
from tumorhet.trees._preorder import as_floats, check_edge_rule, check_size
from tumorhet.trees._tree import Tree, from_preorder, with_inputs

_NEED_ALL_DISTANCES = ("complete", "average", "weighted")

# With more distinct values than this, single linkage is read off the sorted values. The
# heights are the same to the last bit, and fastcluster's time grows as the square.
_MOST_VALUES_FOR_FASTCLUSTER = 256


def dendrogram(
    values: ArrayLike, *, linkage: str = "single", edges: EdgeRule = "height", ties: Ties = "keep"
) -> Tree:
    """Cluster values into a tree with a leaf for each.

    Parameters
    ----------
    values : array_like, shape (n,) or (n, channels)
        At least two finite values, such as a tumour's pixels. Their order does not matter.
    linkage : str, default "single"
        The distance between clusters: "single", "complete", "average", "weighted", "centroid",
        "median" or "ward", as SciPy defines them.
    edges : {"height", "half-gap"}, default "height"
        With "height" an edge is the parent's height minus the child's. With "half-gap" both
        children get half of the rise above the taller child.
    ties : {"keep", "spread"}, default "keep"
        With "keep", equal values merge at height 0, so lengths depend on how finely the values
        were rounded. "spread" first moves each value within its own grey level, by amounts from
        one fixed random stream. It needs one channel, and does nothing if no values are equal.

    Returns
    -------
    Tree
        A binary tree, whose `input_index` says which of `values` each leaf is. On one channel
        the leaves run from the lowest value to the highest, and merges of equal height happen
        from the lowest values up.

    Examples
    --------
    >>> dendrogram([0, 1, 4, 4, 9, 10, 17])
    <Tree: 13 vertices, 7 leaves, length 24>
    >>> dendrogram([0, 1, 4], edges="half-gap").length
    3.0
    >>> tree = dendrogram([100, 1, 101, 2])
    >>> tree.input_index[tree.leaves]
    array([1, 3, 0, 2])
    """
    check_linkage(linkage)
    check_edge_rule(edges)
    check_ties(ties)
    points = as_floats(values, "values")
    if points.ndim not in (1, 2) or len(points) < 2 or not points.size:
        raise InputError(
            f"A dendrogram needs at least 2 values, of shape (n,) or (n, channels); "
            f"these have shape {points.shape}."
        )
    check_size(2 * len(points) - 1)
    if not np.all(np.isfinite(points)):
        raise InputError("A dendrogram needs finite values. Remove NaN and Inf first.")
    if points.size > len(points):
        if ties == "spread":
            raise InputError("Ties can be spread on one channel only. Use ties='keep'.")
        order = np.lexsort(points.T)
        tree = Tree.from_linkage(_cluster(points[order], linkage), edges=edges)
        return with_inputs(tree, order[tree.input_index[tree.leaves]])
    order = np.argsort(points, axis=None, kind="stable")
    ordered = spread_ties(points) if ties == "spread" else points.ravel()[order]
    return with_inputs(_tree_of_joins(_join_heights(ordered, linkage), edges), order)


def check_linkage(linkage: str) -> None:
    if linkage not in LINKAGES:
        raise UsageError(f"Unknown linkage {linkage!r}. Choose from {', '.join(LINKAGES)}.")


def _cluster(points: Floats, linkage: str) -> Floats:
    n = len(points)
    remedy = "Use single linkage on one channel, or a smaller region such as one slice."
    needed = 4 * n * (n - 1) if linkage in _NEED_ALL_DISTANCES else 0
    if needed > limits.MAX_LINKAGE_BYTES:
        raise LimitError(
            f"{linkage} linkage keeps every pairwise distance: {needed / 2**30:.1f} GiB for "
            f"{n:,} values, past the limit of {limits.MAX_LINKAGE_BYTES / 2**30:g} GiB. {remedy}"
        )
    if n > limits.MAX_QUADRATIC_LEAVES:
        raise LimitError(
            f"{linkage} linkage takes time in n², and {n:,} values are past the limit of "
            f"{limits.MAX_QUADRATIC_LEAVES:,}. {remedy}"
        )
    import fastcluster

    # Scaling by a power of two is exact, and keeps squared distances in range.
    exponent = np.frexp(np.abs(points).max())[1]
    cluster = fastcluster.linkage if needed else fastcluster.linkage_vector
    merges = cluster(np.ldexp(points, -exponent), method=linkage)
    merges[:, 2] = np.ldexp(merges[:, 2], exponent)
    return merges


def _join_heights(ordered: Floats, linkage: str) -> Floats:
    """The height at which each sorted value joins the next.

    On a line every cluster is a run of neighbours, so these heights are the whole dendrogram.
    """
    heights = np.diff(ordered)
    steps = np.flatnonzero(heights)
    if not steps.size or (linkage == "single" and steps.size >= _MOST_VALUES_FOR_FASTCLUSTER):
        return heights
    distinct = np.append(ordered[steps], ordered[-1])
    # Only single linkage is blind to how often a value occurs.
    points = distinct if linkage == "single" else ordered
    merges = _cluster(points[:, None], linkage)

    leaves, rank = np.arange(len(points)), np.searchsorted(distinct, points)
    children = merges[:, :2].astype(np.intp)
    some_rank = rank[follow_to_end(np.append(leaves, children[:, 0]))][children]
    swap = some_rank[:, :1] > some_rank[:, 1:]
    lower, upper = np.where(swap, children[:, ::-1], children).T
    top_rank = rank[follow_to_end(np.append(leaves, upper))]
    unequal = some_rank[:, 0] != some_rank[:, 1]
    heights[steps[top_rank[lower[unequal]]]] = merges[unequal, 2]
    return heights


def _tree_of_joins(heights: Floats, edges: EdgeRule) -> Tree:
    """The tree in which leaves i and i + 1 meet at heights[i]; the left of two ties is first."""
    n = len(heights) + 1
    # Join i spans leaves before[i] + 1 to after[i]; those two joins are the nearest later ones.
    steps = np.flatnonzero(heights)
    bounds = np.append(steps, [n - 1, -1])
    before = bounds[np.cumsum(heights > 0) - 1]
    before[steps] = bounds[previous_greater(heights[steps], or_equal=False)]
    after = np.arange(1, n)
    after[steps] = bounds[next_greater(heights[steps], or_equal=True)]

    leaf = np.arange(n)
    spanned = after - before
    leaf_at = leaf + np.cumsum(np.bincount(before + 1, minlength=n))
    join_at = leaf_at[after] - 2 * (spanned - 1)

    # Both ends of the line, -1 and n - 1, index the padding.
    padded, padded_at = np.append(heights, np.inf), np.append(join_at, -1)
    parent = np.empty(2 * n - 1, np.intp)
    parent[leaf_at] = padded_at[leaf - (np.roll(padded, 1) <= padded)]
    parent[join_at] = padded_at[np.where(padded[before] <= padded[after], before, after)]
    height, leaves_below = np.zeros(2 * n - 1), np.ones(2 * n - 1, np.intp)
    height[join_at], leaves_below[join_at] = heights, spanned

    length = height[parent] - height
    length[0] = 0
    known = {"leaves": leaf_at, "leaves_below": leaves_below}
    if edges == "height":
        return from_preorder(parent, length, None, depth=height[0] - height, **known)
    least_rise = np.full(2 * n - 1, np.inf)
    np.minimum.at(least_rise, parent[1:], length[1:])
    length[1:] = least_rise[parent[1:]] / 2
    return from_preorder(parent, length, None, **known)
