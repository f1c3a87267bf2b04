"""Finding a mask's sidecar, and the label scheme of the release that it is named after."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from tumorhet.errors import InputError
from tumorhet.imaging._masks import ask_for_scheme, region_named
from tumorhet.imaging._readers._sidecars._bids import bids_sidecar
from tumorhet.imaging._readers._sidecars._nnunet import nnunet_sidecar
from tumorhet.imaging._readers._sidecars._sidecar import Sidecar

# The ids of the paediatric and metastasis tasks are the same in years whose labels differ.
_RELEASES = {
    "brats2013": r"vsd\.brain_3more\..*\.ot(?:\.\d+)?",
    "brats2017": (
        r"brats(?:17|18|19|20|2021)_\w+_seg|upenn-gbm-[\d_]+(?:automated_approx_)?segm"
        r"|ucsf-pdgm-\w+_tumor_segmentation|tcga-.*_glistrboost(?:_manuallycorrected)?"
    ),
    "brats2023": r"brats-(?:gli|ssa|men)-\d+-0\d\d-seg",
    "brats2024": r"brats-gli-\d+-1\d\d-seg",
}
_NAMELESS = re.compile(r"(.*)\.(?:nii|nii\.gz|mha|mhd|mgz)", re.IGNORECASE | re.DOTALL)
"""The formats that cannot hold label names."""


def sidecar_of(mask: str | os.PathLike[str]) -> Sidecar:
    """It is empty for a file that belongs to no known data set.

    Links are not resolved, since DataLad's lead to a store where nothing lies beside them.
    """
    path = Path(os.path.abspath(mask))
    return nnunet_sidecar(path) or bids_sidecar(path) or Sidecar(release=_release(path.name))


def require_label_scheme(choices: Iterable[tuple[str, str | None]], scheme: str | None) -> None:
    """Ask once for a scheme, where a cohort's masks would each ask. `choices` are mask and label.

    If any mask may hold names of its own, each is left to answer for itself.
    """
    if scheme:
        return
    unsettled = []
    for mask, label in choices:
        regions = [r for word in re.split("[,+]", label or "") if (r := region_named(word.strip()))]
        if not regions or not _NAMELESS.fullmatch(mask) or (sidecar := sidecar_of(mask)).files:
            return
        if not sidecar.release:
            unsettled.append((mask, regions[0]))
    if unsettled:
        mask, region = unsettled[0]
        raise InputError(
            f"Nothing says which labels of masks such as {mask} are the region {region}, and "
            f"{ask_for_scheme()}, or give the labels as numbers."
        )


def _release(name: str) -> str | None:
    stem = match[1].lower() if (match := _NAMELESS.fullmatch(name)) else ""
    return next((scheme for scheme, names in _RELEASES.items() if re.fullmatch(names, stem)), None)
