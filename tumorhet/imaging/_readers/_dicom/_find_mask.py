"""Finding the one SEG or RTSTRUCT at a path."""

from dataclasses import replace
from pathlib import Path

from tumorhet.errors import InputError
from tumorhet.imaging._masks import Mask
from tumorhet.imaging._readers._dicom import _headers as files
from tumorhet.imaging._readers._dicom._files import below, files_at
from tumorhet.imaging._readers._dicom._rtstruct import read_rtstruct
from tumorhet.imaging._readers._dicom._seg import read_seg
from tumorhet.imaging._volume import Volume


def read_dicom_mask(path: Path, image: Volume, threshold: float | None) -> Mask | None:
    """None if the path holds neither SEG nor RTSTRUCT, and so may be a series of labels."""
    with files.discreet(), files_at(path) as every:
        found = [
            (file, dataset)
            for file in every
            if (dataset := files.header_of(file)) is not None
            and dataset.get("Modality") in ("SEG", "RTSTRUCT")
        ]
        found = [pair for pair in found if not files.is_surface(pair[1])] or found
        if not found:
            return None
        if len(found) > 1:
            names = ", ".join(below(file, path) for file, _ in found[:10])
            raise InputError(f"{path} holds {len(found)} masks: {names}. Give the path of one.")
        file, dataset = found[0]
        if dataset.Modality == "SEG":
            mask = read_seg(file, dataset, image, threshold)
        else:
            mask = read_rtstruct(file, dataset, image)
        return replace(mask, identity=files.identity_of(dataset))
