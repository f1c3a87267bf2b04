from ._load import load_scan as load_scan
from ._options import SCALINGS as SCALINGS
from ._options import ScanOptions as ScanOptions
from ._phantom import head_phantom as head_phantom
from ._readers import source_digest as source_digest
from ._region import Region as Region
from ._scan import Scan as Scan
from ._source import Source as Source
