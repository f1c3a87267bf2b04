"""The versions of the libraries in use."""

import platform
from functools import cache
from importlib import metadata

from tumorhet._version import __version__

_REPORTED = (
    *("numpy", "scipy", "pandas", "fastcluster", "higra", "nibabel", "SimpleITK"),
    *("pydicom", "scikit-image", "matplotlib"),
)
# Those that read a scan, measure it or draw its card.
_MEASURING = (
    *("numpy", "scipy", "fastcluster", "higra", "nibabel", "SimpleITK"),
    *("pydicom", "scikit-image", "pillow"),
)


def library_versions() -> dict[str, str | None]:
    """What run.json records."""
    ours = {"tumorhet": __version__, "python": platform.python_version()}
    return ours | {name: _version(name) for name in _REPORTED}


def measuring_versions() -> dict[str, str | None]:
    """Those on which a cached measurement depends."""
    return {"tumorhet": __version__} | {name: _version(name) for name in _MEASURING}


@cache
def _version(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None
