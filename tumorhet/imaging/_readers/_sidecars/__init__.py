"""What a data set says of a mask outside its file: label names, its release and its source."""

from tumorhet.imaging._readers._sidecars._find import require_label_scheme, sidecar_of
from tumorhet.imaging._readers._sidecars._sidecar import Sidecar

__all__ = ["Sidecar", "require_label_scheme", "sidecar_of"]
