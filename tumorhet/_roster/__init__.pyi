from ._cohort import CORE_COLUMNS as CORE_COLUMNS
from ._cohort import Cohort as Cohort
from ._cohort import Image as Image
from ._findings import told_once as told_once
from ._load import load_cohort as load_cohort
from ._options import DAYS_PER_UNIT as DAYS_PER_UNIT
from ._options import TableOptions as TableOptions
from ._visits import Visit as Visit
