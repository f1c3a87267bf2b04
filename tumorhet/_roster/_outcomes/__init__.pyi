from ._columns import is_outcome_heading as is_outcome_heading
from ._columns import survival_columns as survival_columns
from ._reader import SurvivalReader as SurvivalReader
