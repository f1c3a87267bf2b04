"""A file for each question that a study can ask. Nothing outside asks which design it is."""

from tumorhet.cohort._designs._columns import categories_of
from tumorhet.cohort._designs._comparison import Comparison, Effect
from tumorhet.cohort._designs._design import Design, Target
from tumorhet.cohort._designs._factors import kruskal
from tumorhet.cohort._designs._plan import Plan, design_of, plan_of
from tumorhet.cohort._designs._survival import survival_target

__all__ = [
    "Comparison",
    "Design",
    "Effect",
    "Plan",
    "Target",
    "categories_of",
    "design_of",
    "kruskal",
    "plan_of",
    "survival_target",
]
