from ._compare import compare_visits as compare_visits
from ._doubts import LEAST_FIT as LEAST_FIT
from ._gather import Pair as Pair
from ._gather import align_cohort as align_cohort
from ._gather import pair_files as pair_files
from ._record import Agreement as Agreement
from ._record import PairRecord as PairRecord
