from ._analyze import analyze as analyze
from ._arguments import arguments_for as arguments_for
from ._arguments import options_for as options_for
from ._check import check as check
from ._measure import measure as measure
from ._report import write_report as write_report
from ._visits import Correspondence as Correspondence
from ._visits import align_visits as align_visits
