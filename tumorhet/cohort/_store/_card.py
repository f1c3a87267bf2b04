"""What is kept of a patient so that a report can draw them with the scans gone."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SavedCard:
    """An entry of cards.json. Segments are their ends' coordinates, parted by spaces."""

    jpeg: str
    shape: tuple[int, ...]
    pixel_mm: tuple[float, ...]
    oriented: bool
    outline: str
    histogram: tuple[int, ...]
    range: tuple[float, ...]
    grid: int
    height: float
    tree: str
    ltree: str
    ltree_percent: float
