from ._compare import compare_visits as compare_visits
from ._record import Agreement as Agreement
from ._record import PairRecord as PairRecord
