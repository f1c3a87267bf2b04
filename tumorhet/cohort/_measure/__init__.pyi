from ._cache import METHOD_VERSION as METHOD_VERSION
from ._gather import Gathered as Gathered
from ._gather import cohort_findings as cohort_findings
from ._gather import gather as gather
from ._measurement import Measurement as Measurement
from ._measurement import measure_sources as measure_sources
from ._record import Record as Record
from ._variants import covers as covers
