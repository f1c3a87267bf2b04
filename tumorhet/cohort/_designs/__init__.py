"""A file for each question that a study can ask. Nothing outside asks which design it is."""

from tumorhet.cohort._designs._columns import categories_of
from tumorhet.cohort._designs._comparison import Comparison, Effect
from tumorhet.cohort._designs._design import Design
from tumorhet.cohort._designs._plan import Plan, design_of, plan_of

__all__ = ["Comparison", "Design", "Effect", "Plan", "categories_of", "design_of", "plan_of"]
