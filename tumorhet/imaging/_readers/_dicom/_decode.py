"""The stored values of DICOM frames, under any compression that can be undone."""

import os
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pydicom
from pydicom import uid
from pydicom.encaps import encapsulate, generate_frames
from pydicom.pixels import get_decoder, iter_pixels

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._readers._dicom._files import File
from tumorhet.imaging._readers._dicom._headers import is_encapsulated, open_dataset
from tumorhet.imaging._readers._paths import reading

_DEFLATED_FRAMES = "1.2.840.10008.1.2.8.1"
_NEWER_SYNTAXES = {
    _DEFLATED_FRAMES: "Deflated Image Frame Compression",
    "1.2.840.10008.1.2.4.110": "JPEG XL Lossless",
    "1.2.840.10008.1.2.4.111": "JPEG XL JPEG Recompression",
    "1.2.840.10008.1.2.4.112": "JPEG XL",
}
_ITK_SYNTAXES = (*uid.JPEGTransferSyntaxes, *uid.JPEGLSTransferSyntaxes)
_LAYOUT = ("Rows", "Columns", "BitsAllocated", "BitsStored", "HighBit", "PixelRepresentation")
_RLE_HEADER_BYTES = 64


def decode(file: File, frames: Sequence[int]) -> Iterator[np.ndarray]:
    """These frames, given in rising order, each indexed [column, row]."""
    with reading(file, "DICOM"):
        dataset = open_dataset(file)
        syntax = dataset.file_meta.TransferSyntaxUID
        if is_encapsulated(syntax):
            planes = _decompressed(file, dataset, frames)
        elif dataset.BitsAllocated == 1:
            size = dataset.Rows * dataset.Columns
            planes = (_bits(file, dataset, dataset.PixelData, frame * size) for frame in frames)
        else:
            planes = iter_pixels(dataset, indices=frames)
        yield from (_volume.native(plane.T) for plane in planes)


def _decompressed(
    file: File, dataset: pydicom.Dataset, frames: Sequence[int]
) -> Iterator[np.ndarray]:
    syntax = dataset.file_meta.TransferSyntaxUID
    try:
        if syntax == _DEFLATED_FRAMES:
            yield from (_inflated(file, dataset, code) for code in _codes(dataset, frames))
        elif syntax == uid.RLELossless and dataset.BitsAllocated == 1:
            yield from (_run_length_bits(file, dataset, code) for code in _codes(dataset, frames))
        elif syntax in _ITK_SYNTAXES and not _has_codec(syntax):
            yield from _by_itk(file, dataset, frames)
        else:
            yield from iter_pixels(dataset, indices=frames)
    except (RuntimeError, ValueError, zlib.error) as error:
        if isinstance(error, InputError):
            raise
        name = _NEWER_SYNTAXES.get(syntax, syntax.name if syntax.keyword else "a private syntax")
        extra = " The extra pip install '.[codecs]' has more decoders." * ("JPEG" in name)
        raise InputError(
            f"{file} is compressed as {name}, and could not be decoded. "
            f"Export it uncompressed.{extra}"
        ) from None


def _has_codec(syntax: uid.UID) -> bool:
    """Pillow does not count: it offers to decode more kinds of JPEG than it can."""
    return bool(set(get_decoder(syntax).available_plugins) - {"pillow"})


def _codes(dataset: pydicom.Dataset, frames: Sequence[int]) -> list[bytes]:
    count = int(dataset.get("NumberOfFrames") or 1)
    every = list(generate_frames(dataset.PixelData, number_of_frames=count))
    return [every[frame] for frame in frames]


def _bits(file: File, dataset: pydicom.Dataset, packed: bytes, start: int = 0) -> np.ndarray:
    """Uncompressed one-bit frames have no padding, so one may start inside a byte."""
    size = dataset.Rows * dataset.Columns
    first, skip = divmod(start, 8)
    octets = np.frombuffer(packed, np.uint8)[first : first + (skip + size + 7) // 8]
    bits = np.unpackbits(octets, bitorder="little")[skip : skip + size]
    if bits.size < size:
        raise _volume.truncated(file)
    return bits.reshape(dataset.Rows, dataset.Columns)


def _inflated(file: File, dataset: pydicom.Dataset, code: bytes) -> np.ndarray:
    shape, bits = (dataset.Rows, dataset.Columns), dataset.BitsAllocated
    raw = zlib.decompressobj(-zlib.MAX_WBITS).decompress(code, -(-shape[0] * shape[1] * bits // 8))
    if bits == 1:
        return _bits(file, dataset, raw)
    unused = bits - dataset.BitsStored
    kind = "i" if dataset.PixelRepresentation else "u"
    return np.frombuffer(raw, f"<{kind}{bits // 8}").reshape(shape) << unused >> unused


def _run_length_bits(file: File, dataset: pydicom.Dataset, code: bytes) -> np.ndarray:
    """Some writers encode a byte for each pixel, and others eight pixels to a byte."""
    from PIL import Image

    def expanded(size: int) -> bytes:
        runs = code[_RLE_HEADER_BYTES:]
        return Image.frombytes("L", (size, 1), runs, "packbits", "L").tobytes()

    size = dataset.Rows * dataset.Columns
    try:
        return np.frombuffer(expanded(size), np.uint8).reshape(dataset.Rows, dataset.Columns)
    except ValueError:
        return _bits(file, dataset, expanded(-(-size // 8)))


def _by_itk(file: File, dataset: pydicom.Dataset, frames: Sequence[int]) -> Iterator[np.ndarray]:
    """SimpleITK reads only from disk, so each frame goes there with no other attribute.

    It then rescales nothing, no patient's detail is copied, and the user's path is not needed.
    """
    import SimpleITK as sitk

    bare = pydicom.Dataset()
    bare.file_meta = pydicom.dataset.FileMetaDataset()
    bare.file_meta.TransferSyntaxUID = dataset.file_meta.TransferSyntaxUID
    bare.SOPClassUID, bare.SOPInstanceUID = uid.SecondaryCaptureImageStorage, "1.2"
    bare.SamplesPerPixel, bare.PhotometricInterpretation = 1, "MONOCHROME2"
    for keyword in _LAYOUT:
        setattr(bare, keyword, dataset.get(keyword))
    with tempfile.TemporaryDirectory(dir=_plain_folder()) as folder:
        path = Path(folder, "frame.dcm")
        for code in _codes(dataset, frames):
            # The decoder would fill in a frame that is cut short.
            if not code.rstrip(b"\0\xff").endswith(b"\xff\xd9"):
                raise _volume.truncated(file)
            bare.add_new("PixelData", "OB", encapsulate([code]))
            bare["PixelData"].is_undefined_length = True
            bare.save_as(path, enforce_file_format=True)
            image = sitk.ReadImage(str(path), imageIO="GDCMImageIO")
            yield sitk.GetArrayFromImage(image).reshape(dataset.Rows, dataset.Columns)


def _plain_folder() -> str:
    """Somewhere for temporary files whose path is ASCII, as ITK needs on Windows."""
    usual = tempfile.gettempdir()
    choices = (usual, *(os.environ.get(name, "") for name in ("PUBLIC", "PROGRAMDATA")))
    return next((c for c in choices if c.isascii() and os.access(c, os.W_OK)), usual)
