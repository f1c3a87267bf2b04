"""BraTS's regions, such as the core: from a labelling scheme, or from the labels' own names."""

from tumorhet.errors import InputError
from tumorhet.imaging._masks._anatomy import part_of
from tumorhet.imaging._masks._listing import listing, private
from tumorhet.imaging._masks._segments import Mask, Segment
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._options import LABEL_SCHEMES

_SPELLINGS = {"edema": "oedema", "et": "enhancing", "tc": "core", "wt": "whole"}
_CORE = {"core", "necrosis", "non-enhancing", "enhancing"}
_MADE_OF = {"core": _CORE, "whole": {"whole", "oedema", *_CORE}}
# From 2017 on, BraTS has one label for both.
_DARK_CORE = {"necrosis", "non-enhancing"}


def region_named(word: str) -> str | None:
    """The region of some scheme that a word of --label stands for."""
    region = _SPELLINGS.get(word.lower(), word.lower())
    return region if any(region in regions for regions in LABEL_SCHEMES.values()) else None


def ask_for_scheme() -> str:
    return (
        "the numbers of that region differ between data sets. "
        f"Give --label-scheme ({', '.join(LABEL_SCHEMES)})"
    )


def segments_of(
    mask: Mask, region: str, scheme: str | None, flag: str
) -> tuple[list[Segment], list[str]]:
    """A region's segments and notes: by the given scheme, else by name, else by the release."""
    notes: list[str] = []
    if scheme is None and (found := _by_names(mask, region)):
        return found, notes
    if scheme is None and mask.release and not any(s.name for s in mask.segments):
        scheme = mask.release
    if scheme is None:
        raise InputError(
            f"{mask.name} has no segment named {region}, and {ask_for_scheme()}, or one of "
            f"its labels: {listing(mask, mask.segments)}."
        )
    refuse_contradiction(mask, scheme, flag)
    regions = LABEL_SCHEMES[scheme]
    if region not in regions:
        raise InputError(
            f"{mask.name}: the scheme {scheme} has no region {region}. "
            f"Give {flag} one of {', '.join(regions)}."
        )
    known = {number for numbers in regions.values() for number in numbers}
    if strangers := [
        s for s in mask.segments if s.count and s.kind != "other" and s.number not in known
    ]:
        raise InputError(
            f"{mask.name} has labels that {scheme} does not use: {listing(mask, strangers)}. "
            f"Give {flag} as numbers, or the --label-scheme that the mask follows."
        )
    if mask.release and LABEL_SCHEMES[mask.release].get(region) != regions[region]:
        doubt = f"its name is that of a release with the labels of {mask.release}"
        notes.append(Repair(f"{mask.name}: {doubt}, but --label-scheme {scheme} was used."))
    return [segment for segment in mask.segments if segment.number in regions[region]], notes


def refuse_contradiction(mask: Mask, scheme: str, flag: str) -> None:
    regions = LABEL_SCHEMES[scheme]
    clashes = [
        f"{segment.number} “{private(mask.identity, segment.name)}”"
        for segment in mask.segments
        if segment.name and not _agrees(segment, regions)
    ]
    clashes += [
        f"{' and '.join(map(str, numbers))} “{private(mask.identity, name)}”"
        for name, numbers in mask.regions.items()
        if (part := part_of(name)) in _MADE_OF and len(numbers) > 1
        if set(numbers) != set(regions[part])
    ]
    if clashes:
        raise InputError(
            f"--label-scheme {scheme} contradicts the labels of {mask.name}: "
            f"{mask.names_from or 'the file'} calls {', '.join(clashes)}. "
            f"Leave out --label-scheme, and give {flag} names or numbers."
        )


def _agrees(segment: Segment, regions: dict[str, tuple[int, ...]]) -> bool:
    parts = {region for region, numbers in regions.items() if segment.number in numbers}
    if parts & _DARK_CORE and not regions.keys() >= _DARK_CORE:
        parts |= _DARK_CORE
    if part := part_of(segment.name):
        return part in parts
    return segment.kind != "other" or "whole" not in parts


def _by_names(mask: Mask, region: str) -> list[Segment]:
    """Empty unless the names settle the region."""
    for name, numbers in mask.regions.items():
        if part_of(name) == region and len(numbers) > 1:
            return [segment for segment in mask.segments if segment.number in numbers]
    parts = {s: part_of(s.name) for s in mask.segments if s.kind != "other"}
    if region in _MADE_OF and region not in parts.values():
        # Putting a region together needs every piece to be known, and none to be larger.
        unknown = any(part is None and segment.count for segment, part in parts.items())
        if unknown or "whole" in parts.values():
            return []
    return [segment for segment, part in parts.items() if part in _MADE_OF.get(region, {region})]
