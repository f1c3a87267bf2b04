"""What BIDS says of a mask: in its name, its JSON sidecar, its dseg.tsv and the standard labels."""

import csv
import json
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from tumorhet.imaging._masks import Kind, Mask, Names, kind_of, with_names
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._readers._sidecars._sidecar import Sidecar

_MASK_NAME = re.compile(r"(sub-[^.]+)_(mask|dseg|probseg|seg|roi|lesion[^_.]*)\.nii(?:\.gz)?")
# The specification's common image-derived labels, in the order of their numbers from 0.
_STANDARD = {
    "BG": "Background",
    "GM": "Gray Matter",
    "WM": "White Matter",
    "CSF": "Cerebrospinal Fluid",
    "B": "Bone",
    "ST": "Soft Tissue",
    "NB": "Non-brain",
    "L": "Lesion",
    "CGM": "Cortical Gray Matter",
    "SGM": "Subcortical Gray Matter",
    "BS": "Brainstem",
    "CBM": "Cerebellum",
}
_BY_NUMBER = dict(enumerate(_STANDARD.values()))
_LESION = list(_STANDARD).index("L")
_TYPES: dict[str, Kind] = {"Brain": "other", "Face": "other", "Lesion": "tumour"}
_SOURCE_FIELDS = ("Sources", "RawSources")
_ANATOMICAL = re.compile(r"sub-[^/]+_(?:T[12]w|FLAIR|PDw|T2starw)\.nii(?:\.gz)?$")


@dataclass
class _BidsSidecar(Sidecar):
    structure: str = ""
    """The standard label in the file's name."""
    is_standard: bool = False
    """Whether the numbers that no table names should be BIDS's own."""

    def label(self, mask: Mask) -> Mask:
        numbers = {segment.number for segment in mask.segments}
        if self.structure and len(numbers) == 1 and not self.names:
            return with_names(mask, _standard({numbers.pop(): self.structure}, "its name"))
        standard = _standard({n: _BY_NUMBER[n] for n in numbers & _BY_NUMBER.keys()}, "BIDS")
        if self.is_standard and self.names:
            labels = {**standard.labels, **self.names.labels}
            declared = {n: k for n, k in standard.declared.items() if n not in self.names.labels}
            declared |= self.names.declared
            return with_names(mask, replace(self.names, labels=labels, declared=declared))
        if not self.is_standard or numbers <= {1} or numbers != set(standard.labels):
            return super().label(mask)
        # Many tumour masks are called dseg and have no table, so the standard is only a guess.
        if _LESION in numbers:
            mask, taken = with_names(mask, standard), f"BIDS's own, in which {_LESION} is a lesion"
        else:
            taken = f"tumour, though BIDS calls them {', '.join(standard.labels.values())}"
        note = f"{mask.name} has no dseg.tsv, and its labels were taken as {taken}. Add one."
        return replace(mask, notes=(*mask.notes, Repair(note)))


def bids_sidecar(mask: Path) -> Sidecar | None:
    if not (match := _MASK_NAME.fullmatch(mask.name)):
        return None
    parts, suffix = match[1].split("_"), match[2]
    entities = dict(part.partition("-")[::2] for part in parts)
    label = entities.get("label", "")
    sidecar = _BidsSidecar(structure=_STANDARD.get(label.upper(), ""))
    sidecar.kind = _kind(sidecar.structure or label)
    inherited = _inherited(mask, parts, suffix)
    fields: dict[str, object] = {}
    for path in (path for path in inherited if path.suffix == ".json"):
        with sidecar.reading(path) as content:
            fields |= json.loads(content)
    _apply_fields(sidecar, fields)
    for path in [path for path in inherited if path.suffix == ".tsv"][-1:]:
        with sidecar.reading(path) as content:
            sidecar.names = names = _table(path.name, content)
            kinds = {_kind(name) or names.declared.get(n) for n, name in names.labels.items()}
            sidecar.kind = sidecar.kind or ("other" if kinds == {"other"} else None)
    words = " ".join(entities.get(key, "") for key in ("label", "desc", "seg"))
    is_tumour = "tumour" in (sidecar.kind, _kind(words))
    sidecar.is_standard = suffix == "dseg" and not is_tumour
    return sidecar


def _kind(name: str) -> Kind | None:
    if name in _STANDARD.values():
        return "tumour" if name == _BY_NUMBER[_LESION] else "other"
    kind = kind_of(name, None, otherwise="doubtful")
    return None if kind == "doubtful" else kind


def _standard(labels: dict[int, str], source: str) -> Names:
    return Names(source, labels, declared={n: k for n, x in labels.items() if (k := _kind(x))})


def _inherited(mask: Path, parts: list[str], suffix: str) -> list[Path]:
    """The side files whose entities are all the mask's, from the farthest to the nearest."""
    near = mask.parents[:3]
    depth = next((at + 2 for at, folder in enumerate(near) if folder.name == parts[0]), 1)
    endings, found = (f"{suffix}.json", f"{suffix}.tsv"), []
    for folder in reversed(mask.parents[:depth]):
        try:
            names = sorted((name for name in os.listdir(folder) if name.endswith(endings)), key=len)
        except OSError:
            continue
        for name in names:
            *entities, ending = name.split("_")
            if ending in endings and set(entities) <= set(parts):
                found.append(folder / name)
    return [path for path in found if path.is_file()]


def _apply_fields(sidecar: Sidecar, fields: dict[str, object]) -> None:
    sidecar.kind = sidecar.kind or _TYPES.get(str(fields.get("Type")))
    given = [path for key in _SOURCE_FIELDS for path in _texts(fields.get(key))]
    # What a mask is aligned to outranks what it was made from.
    for paths in (given, _texts(fields.get("SpatialReference"))):
        names = [match[0] for path in paths if (match := _ANATOMICAL.search(path))]
        sidecar.sources = names or sidecar.sources
    if volumes := _texts(fields.get("LabelMap")):
        labels = {at: _STANDARD.get(name, name) for at, name in enumerate(volumes)}
        sidecar.volume_names = _standard(labels, "its LabelMap")


def _texts(value: object) -> list[str]:
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, str)]


def _table(name: str, content: bytes) -> Names:
    lines = content.decode("utf-8-sig", "replace").splitlines()
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter="\t")]
    except csv.Error as error:
        raise ValueError from error
    header, *body = filter(any, rows)
    labels, short, declared = {}, {}, {}
    for cells in body:
        row = {key.lower(): cell for key, cell in zip(header, cells, strict=False) if cell != "n/a"}
        if not (number := int(row["index"])):
            continue
        labels[number] = row.get("name", "")
        if abbreviation := row.get("abbreviation"):
            short[abbreviation] = (number,)
        mapped = _BY_NUMBER.get(int(row.get("mapping") or -1))
        if kind := _kind(mapped or labels[number]):
            declared[number] = kind
    if not any(labels.values()):
        raise ValueError("no label has a name")
    return Names(name, labels, short, declared)
