from ._headings import is_outcome_heading as is_outcome_heading
from ._survival import Survival as Survival
from ._survival import check_other_table as check_other_table
from ._survival import read_survival as read_survival
