"""The label names in the dataset.json of nnU-Net and the Medical Segmentation Decathlon."""

import json
import re
from pathlib import Path

from tumorhet.imaging._masks import Names
from tumorhet.imaging._readers._sidecars._sidecar import Sidecar

_LABEL_FOLDER = re.compile(r"labelsT[rs]\w*|gt_segmentations")


def nnunet_sidecar(mask: Path) -> Sidecar | None:
    """nnU-Net also copies dataset.json, with its plans, into a folder of predictions."""
    if _LABEL_FOLDER.fullmatch(mask.parent.name):
        path = mask.parent.with_name("dataset.json")
    elif mask.with_name("plans.json").is_file():
        path = mask.with_name("dataset.json")
    else:
        return None
    if not path.is_file():
        return None
    sidecar = Sidecar()
    with sidecar.reading(path) as content:
        sidecar.names = _names(json.loads(content).get("labels", {}))
    return sidecar


def _names(given: dict[str, object]) -> Names | None:
    labels: dict[int, str] = {}
    regions: dict[str, tuple[int, ...]] = {}
    # nnU-Net 2 maps a name to a number or a list of them; older data sets, numbers to names.
    is_old = all(key.isdecimal() and isinstance(value, str) for key, value in given.items())
    for key, value in given.items():
        name, own = (str(value), key) if is_old else (key, value)
        numbers = tuple(int(float(str(n))) for n in (own if isinstance(own, list) else [own]))
        if len(numbers) == 1 and numbers[0] not in labels:
            labels[numbers[0]] = name
        else:
            regions[name] = numbers
            labels |= {number: "" for number in numbers if number not in labels}
    labels |= {n[0]: name for name, n in regions.items() if len(n) == 1 and not labels[n[0]]}
    labels.pop(0, None)
    return Names("dataset.json", labels, regions) if labels else None
