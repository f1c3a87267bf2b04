"""Reading a block of voxels, plain or compressed. Checksums are verified."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path
from typing import Any, Literal

import numpy as np
from isal import igzip_lib

from tumorhet.errors import InputError
from tumorhet.imaging import _volume

Encoding = Literal["raw", "deflate", "bzip2", "text", "hex"]
_GZIP = b"\x1f\x8b"
_BZIP2 = re.compile(rb"BZh\d1AY&SY")
_CHUNK_BYTES = 2**18
"""Small enough to stay in the processor's cache between inflating and copying."""
_READ_BYTES = 2**16
_ZEROS = bytes(_CHUNK_BYTES)


@dataclass(frozen=True)
class Block:
    """Where a file's voxels are."""

    path: Path
    encoding: Encoding = "raw"
    start: int = 0
    """Where the data begins in the file."""
    skip: int = 0
    """Bytes to pass over once the data is decoded; -1 if the voxels are its last bytes."""


def sniffed(path: Path, skip: int = 0) -> Block:
    """A whole file, which its content and not its name shows to be compressed or not."""
    with path.open("rb") as file:
        start = file.read(10)
    if _BZIP2.match(start):
        return Block(path, "bzip2", skip=skip)
    return Block(path, "deflate" if start.startswith(_GZIP) else "raw", skip=skip)


def first_bytes(block: Block, size: int) -> bytes:
    found = b""
    with block.path.open("rb") as file:
        if block.encoding == "raw":
            return file.read(size)
        for chunk in _decompressed(block, file, size):
            if len(found := found + chunk) >= size:
                break
    return found[:size]


def read_numbers(
    block: Block, dtype: np.dtype, count: int, part: range | None = None
) -> np.ndarray:
    """The block's `count` numbers, or a run of them."""
    part = range(count) if part is None else part
    size, stored = count * dtype.itemsize, block.path.stat().st_size - block.start
    # The file's size bounds the memory that a wrong header can claim.
    ratios = {"deflate": _volume.DEFLATE_MAX_RATIO, "bzip2": math.inf, "text": dtype.itemsize}
    if size + max(block.skip, 0) > stored * ratios.get(block.encoding, 1):
        raise _volume.truncated(block.path)
    with block.path.open("rb") as file:
        if block.encoding in ("text", "hex"):
            file.seek(block.start + max(block.skip, 0))
            return _from_text(block, file.read(), dtype, count)[part.start : part.stop]
        file.seek(block.start)
        skip = block.skip
        if skip < 0:
            whole = stored if block.encoding == "raw" else sum(map(len, _decompressed(block, file)))
            skip = max(whole - size, 0)
            file.seek(block.start)
        first = skip + part.start * dtype.itemsize
        buffer = np.zeros(len(part) * dtype.itemsize, np.uint8)
        if block.encoding == "raw":
            file.seek(block.start + first)
            complete = file.readinto(buffer.data) == buffer.size
        else:
            complete = _copy(_decompressed(block, file), first, buffer) >= skip + size
    if not complete:
        raise _volume.truncated(block.path)
    return _volume.native(buffer.view(dtype))


def read_array(blocks: Sequence[Block], dtype: np.dtype, shape: Sequence[int]) -> np.ndarray:
    """Equal shares from each block, with the first axis running fastest."""
    share, rest = divmod(math.prod(shape), len(blocks))
    if rest:
        raise _volume.truncated(blocks[-1].path)
    parts = [read_numbers(block, dtype, share) for block in blocks]
    return (np.concatenate(parts) if parts[1:] else parts[0]).reshape(shape, order="F")


def _copy(chunks: Iterator[bytes], first: int, zeros: np.ndarray) -> int:
    """Fill the array from byte `first` of the stream, and give the stream's length."""
    at = -first
    for chunk in chunks:
        low, high = max(at, 0), min(at + len(chunk), zeros.size)
        # Most of a mask is zeros, and memory that is never written costs nothing.
        if low < high and not _ZEROS.startswith(chunk):
            zeros[low:high] = np.frombuffer(chunk, np.uint8, high - low, low - at)
        at += len(chunk)
    return at + first


def _decompressed(block: Block, file: BufferedReader, most: int = _CHUNK_BYTES) -> Iterator[bytes]:
    """Every member of the stream in turn. Whatever follows the last is ignored, as gzip does."""
    pending = file.read(_READ_BYTES)
    signature = pending[:2]
    while True:
        decoder = _decoder(block, signature)
        while not decoder.eof:
            if decoder.needs_input and not (pending := pending or file.read(_READ_BYTES)):
                raise _volume.truncated(block.path)
            try:
                chunk = decoder.decompress(pending, most)
            except (igzip_lib.IsalError, OSError):  # type: ignore[misc]
                raise InputError(
                    f"{block.path} is damaged: its compressed data fails its check. "
                    "Copy or download it again."
                ) from None
            pending = b""
            yield chunk
        pending = decoder.unused_data.lstrip(b"\0")  # Zeros may pad a member to a round size.
        while len(pending) < len(signature) and (more := file.read(_READ_BYTES)):
            pending = (pending + more).lstrip(b"\0")
        if not pending.startswith(signature):
            return


def _decoder(block: Block, signature: bytes) -> Any:
    if block.encoding == "bzip2":
        import bz2

        return bz2.BZ2Decompressor()
    wrapping = igzip_lib.DECOMP_GZIP if signature == _GZIP else igzip_lib.DECOMP_ZLIB
    return igzip_lib.IgzipDecompressor(wrapping)


def _from_text(block: Block, text: bytes, dtype: np.dtype, count: int) -> np.ndarray:
    if block.encoding == "hex":
        numbers = np.frombuffer(bytearray.fromhex(text.decode()), dtype)
    else:
        numbers = np.array(text.replace(b",", b" ").split(), np.float64)
        numbers = numbers.astype(dtype) if dtype.kind == "f" else numbers
    if numbers.size < count:
        raise _volume.truncated(block.path)
    return _volume.native(numbers)
