"""What is known of a mask from its name and the files beside it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from tumorhet._core import limits
from tumorhet.imaging._masks import Kind, Mask, Names, with_names
from tumorhet.imaging._notes import Repair


@dataclass
class Sidecar:
    files: list[Path] = field(default_factory=list)
    """Those that were read. The mask's checksum covers them."""
    names: Names | None = None
    volume_names: Names | None = None
    """The names of the volumes along a fourth axis."""
    kind: Kind | None = None
    """What the file as a whole is said to show."""
    sources: list[str] = field(default_factory=list)
    """The file names of the images that it was made from."""
    release: str | None = None
    """The label scheme of the public release that it is named after."""
    notes: list[str] = field(default_factory=list)

    @property
    def meaning(self) -> str:
        """All that it says, for a cache's key. A checksum misses what comes from a file's name."""
        return repr(replace(self, files=[], notes=[]))

    @contextmanager
    def reading(self, path: Path) -> Iterator[bytes]:
        """A side file's content. A fault in it leaves a note, since the voxels are still sound."""
        content = b""
        try:
            with path.open("rb") as file:
                content = file.read(limits.MAX_TABLE_BYTES)
            self.files.append(path)
        except OSError:
            pass  # Parsing nothing fails in its turn.
        try:
            yield content
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            self.notes.append(Repair(f"{path} cannot be read, so any names in it were not used."))

    def label(self, mask: Mask) -> Mask:
        """A mask of plain labels, with the names that they have here."""
        return replace(with_names(mask, self.names) if self.names else mask, release=self.release)

    def remarks(self, mask: str, image: str) -> tuple[str, ...]:
        """Notes for a mask that is laid on this image."""
        name = Path(image).name
        # A derived image keeps the suffix of its source, and any contrast agent.
        marks = {(s.partition(".")[0].rpartition("_")[2], "_ce-" in s) for s in self.sources}
        own = (name.partition(".")[0].rpartition("_")[2], "_ce-" in name)
        if not marks or own in marks or not name.startswith("sub-"):
            return tuple(self.notes)
        doubt = f"was drawn on another sequence, {self.sources[0]}. Check that the two are aligned"
        return (*self.notes, Repair(f"{mask} {doubt}."))
