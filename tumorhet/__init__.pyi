from . import errors, imaging, models, report, stats, studies, trees
from ._api import (
    Correspondence,
    align_visits,
    analyze,
    check,
    compare,
    features,
    measure,
    write_report,
)
from .cohort import (
    Compared,
    Measurement,
    Results,
    TableOptions,
    Verdict,
    load_results,
    synthetic_cohort,
)
from .errors import TumorhetError, TumorhetWarning
from .imaging import ScanOptions

__version__: str

__all__ = [
    "Compared",
    "Correspondence",
    "Measurement",
    "Results",
    "ScanOptions",
    "TableOptions",
    "TumorhetError",
    "TumorhetWarning",
    "Verdict",
    "align_visits",
    "analyze",
    "check",
    "compare",
    "errors",
    "features",
    "imaging",
    "load_results",
    "measure",
    "models",
    "report",
    "stats",
    "studies",
    "synthetic_cohort",
    "trees",
    "write_report",
]
