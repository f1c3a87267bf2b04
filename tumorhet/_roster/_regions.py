"""A table of scores with a row for each region, as one with a row for each scan."""

from __future__ import annotations

from dataclasses import replace

from tumorhet._roster._entries import Entries, grouped_by_id, merge
from tumorhet._sheets import unique_name


def widened(table: Entries) -> Entries:
    """Where ids have several regions, each column that differs between them becomes one for each.

    The column x of the region core is called core_x.
    """
    column = table.column("region")
    groups = grouped_by_id(table.records)
    nameless = groups.pop("", [])

    def differs(name: str) -> bool:
        return any(len({row.extras.get(name) for row in rows}) > 1 for rows in groups.values())

    if column is None or not differs(column):
        return table
    varying = [name for name in table.columns if name != column and differs(name)]
    shared = [name for name in table.columns if name not in (column, *varying)]
    written = sorted({str(record.extras.get(column, "")) for record in table.records})
    spelling = {region.casefold(): region for region in written}
    regions = sorted(spelling.values())
    taken = {name.casefold() for name in shared}
    names = {
        (region, name): unique_name(f"{region}_{name}" if region else name, taken)
        for region in regions
        for name in varying
    }
    for record in table.records:
        region = spelling[record.extras.pop(column, "").casefold()]
        record.extras = {names.get((region, n), n): cell for n, cell in record.extras.items()}
    wide = replace(table, columns=[*shared, *names.values()], regions=tuple(filter(None, regions)))
    records = [merge(rows, wide, strict=True) for rows in groups.values()]
    return replace(wide, records=[*nameless, *(replace(r, rows=r.rows[:1]) for r in records)])
