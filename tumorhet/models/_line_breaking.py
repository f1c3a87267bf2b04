"""Binary trees from a Poisson process of rate θt."""

import math
from dataclasses import dataclass

import numpy as np

from tumorhet.models._checks import check_count, check_positive
from tumorhet.models._forest import Forest, shuffle_into_preorder
from tumorhet.models._model import TreeModel
from tumorhet.trees import Tree, check_size


@dataclass(frozen=True, kw_only=True)
class LineBreaking(TreeModel):
    """The Poisson line-breaking model: each arrival's segment joins the tree at a uniform point.

    The root has one child and every other vertex none or two, so k tips make 2k vertices.

    Parameters
    ----------
    tips : int
        The number of leaves, k.
    theta : float, default 1
        θ, where arrivals come at rate θt. A larger θ makes shorter trees.

    Examples
    --------
    >>> [tree] = LineBreaking(tips=10, theta=2).sample(1, rng=0)
    >>> tree.n_vertices, tree.n_leaves
    (20, 10)
    """

    tips: int
    theta: float = 1.0

    def __post_init__(self) -> None:
        check_count("tips", self.tips)
        check_positive("theta", self.theta)
        check_size(self._most_vertices)

    def log_density(self, tree: Tree) -> float:
        """Compute the log-density of a tree's edge lengths, given its shape.

        With total length s the density is (2k − 3)!! θᵏ s exp(−θs²/2). The paper's has a further
        2^(1 − k), the chance of one left/right arrangement.

        Parameters
        ----------
        tree : Tree
            The tree to assess.

        Returns
        -------
        float
            The natural logarithm, or −inf for a tree that the model cannot make.

        Examples
        --------
        >>> LineBreaking(tips=1).log_density(Tree([-1, 0], [0, 1]))
        -0.5
        """
        k, s = self.tips, tree.length
        if tree.n_leaves != k or tree.n_children[0] != 1 or not is_binary(tree) or s == 0:
            return -math.inf
        double_factorial = math.lgamma(2 * k - 1) - math.lgamma(k) - (k - 1) * math.log(2)
        return double_factorial + k * math.log(self.theta) + math.log(s) - self.theta * s * s / 2

    def _forest(self, count: int, rng: np.random.Generator) -> Forest:
        # The density depends on the total alone: the shape is uniform, and so is the total's
        # division among the edges. No segment needs attaching.
        k = self.tips
        below_root = np.tile(np.repeat([0, 2], [k, k - 1]), (count, 1))
        n_children = np.insert(shuffle_into_preorder(below_root, rng), 0, 1, axis=1)
        shares = rng.standard_exponential((count, 2 * k))
        shares[:, 0] = 0
        total = np.sqrt(rng.chisquare(2 * k, count)) / math.sqrt(self.theta)
        return Forest.from_rows(n_children, shares * (total / shares.sum(axis=1))[:, None])

    @property
    def _most_vertices(self) -> int:
        return 2 * self.tips

    @property
    def _most_leaves(self) -> int:
        return self.tips


def is_binary(tree: Tree) -> bool:
    """Whether every vertex has none or two children, but for a root that may have one."""
    below = tree.n_children[1:]
    return bool(tree.n_children[0] in (1, 2) and np.all((below == 0) | (below == 2)))
