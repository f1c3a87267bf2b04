"""A patient's saved card, unpacked for drawing."""

import base64
import io
from collections.abc import Iterable

import numpy as np
from PIL import Image, ImageColor

from tumorhet.cohort import BRANCH_HEIGHT, PATCH_LEVELS, PairCard, Results, SavedCard
from tumorhet.errors import InputError
from tumorhet.report._style import PATCH_COLOURS, PATCH_SCALE

_ZOOM_MARGIN = 1.15
# A patch is opaque from this share of the scale on, so that the scan shows where there is none.
_OPAQUE_FROM = 0.15
_SCALE = np.array([ImageColor.getrgb(colour) for colour in PATCH_SCALE])


def card_of(results: Results, patient: str) -> SavedCard:
    if patient not in results._cards:
        raise InputError(f"{patient!r} is not among the measured patients.")
    return results._cards[patient].with_paths()


def picture(encoded: str) -> Image.Image:
    return Image.open(io.BytesIO(base64.b64decode(encoded)))


def size_mm(card: SavedCard | PairCard) -> np.ndarray:
    """The picture's width and height."""
    return np.multiply(card.shape, card.pixel_mm)[::-1]


def close_up(card: SavedCard | PairCard) -> tuple[float, float, float]:
    """The left, top and side, in mm, of a square round the tumour."""
    corner, size = np.reshape(card.box, (2, 2)) * card.pixel_mm[::-1]
    side = _ZOOM_MARGIN * size.max()
    left, top = corner + (size - side) / 2
    return left, top, side


def patch_limit(cards: Iterable[SavedCard]) -> float:
    """The end of a colour scale for all these maps, which a few extreme ones do not wash out."""
    peaks = [card.patch_peak for card in cards if card.patch_peak]
    return float(f"{np.percentile(peaks, 75):.2g}") if peaks else 1.0


def scale_colours(shares: np.ndarray) -> np.ndarray:
    """RGBA bytes for values from -1 to 1. Those beyond take the end's colour."""
    stops = np.linspace(-1, 1, len(_SCALE))
    colours = [np.interp(shares, stops, channel) for channel in _SCALE.T]
    opacity = 255 * np.minimum(np.abs(shares) / _OPAQUE_FROM, 1)
    return np.rint(np.stack([*colours, opacity], axis=-1)).astype(np.uint8)


def coloured_map(card: SavedCard, limit: float) -> Image.Image:
    image = picture(card.patch_map)
    values = np.linspace(-card.patch_peak, card.patch_peak, 2 * PATCH_LEVELS + 1)
    image.putpalette(scale_colours(values / limit).tobytes(), "RGBA")
    return image


def coloured_patches(card: SavedCard) -> Image.Image:
    most = max(PATCH_COLOURS)
    labels = np.asarray(picture(card.patches)).view(np.int8)
    image = Image.fromarray((labels + most).astype(np.uint8))
    colours = [PATCH_COLOURS.get(label, "#00000000") for label in range(-most, most + 1)]
    image.putpalette(b"".join(bytes.fromhex(f"{c[1:]:f<8}") for c in colours), "RGBA")
    return image


def branch_lines(card: SavedCard) -> dict[int, np.ndarray]:
    """By label, each branch as three points: on its parent, at its own base, and at its tip.

    x runs from 0 to 1, with the bright tree on the left. y is intensity, from 0 to 1.
    """
    lines, labels = [], []
    for numbers, left, root in (card.bright, 0.0, 0), (card.dark, 0.53, 1):
        place, parent, base, tip, label = np.reshape(numbers, (-1, 5)).T
        x = left + 0.47 * (np.column_stack([parent, place, place]) + 0.5) / len(place)
        y = np.abs(root - np.column_stack([base, base, tip]) / BRANCH_HEIGHT)
        lines.append(np.stack([x, y], axis=-1))
        labels.append(label)
    every, label = np.concatenate(lines), np.concatenate(labels)
    return {key: every[label == key] for key in sorted(set(label.tolist()), key=abs)}
