"""Filling the report's templates. Cards are pasted as SVG: Matplotlib would take far longer."""

import base64
import hashlib
import io
import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from PIL import Image

from tumorhet import cohort
from tumorhet.cohort import Results, SavedCard
from tumorhet.report import _card, _scores, _style, _tables, _visits
from tumorhet.report._score_plots import confounded_score

# The boxes, in SVG units, that templates/cards.html leaves for these two drawings.
_HISTOGRAM_HEIGHT, _BRANCH_BOX = 40, (170, 136)
# The SVG of a figure with thousands of points is larger than its PNG, and slow to show.
_MOST_SVG_BYTES = 150_000
_PIXELS_PER_INCH = 104


@cache
def environment() -> Environment:
    templates = Environment(
        loader=PackageLoader("tumorhet.report"),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
        optimized=False,  # it would take longer than it saves
    )
    templates.filters |= {
        "number": cohort.number,
        "stressed": lambda text: Markup(re.sub(r"\*(\w+)\*", r"<em>\1</em>", text)),
        "short": _style.without_folders,
        "rows": lambda table: table.astype(object).where(table.notna(), None).to_dict("records"),
    }
    templates.globals |= {"colour": _style, "words": cohort}
    return templates


def report_html(results: Results, figures: list[str]) -> str:
    """The page, with a gap for each figure named, so that they can be drawn meanwhile."""
    run, templates = results.provenance, environment()
    script = templates.get_template("cards.js").render()
    paragraph, references = cohort.methods(results)
    design, pictured = _scores.design(results), _scores.pictured(results)
    tree, sequences = cohort.TREES[run["settings"]["tree"]], run["sequences"]
    measured = set(results.scores["measure"])
    ids = {*results.patients["id"], *results.excluded["id"]}
    limit = _card.patch_limit(results._cards.values())
    kinds = [s for s in _scores.every_score(results) if s.percent in (None, run["score_percent"])]
    return templates.get_template("report.html").render(
        results=results,
        run=run,
        settings=run["settings"],
        verdict=results.verdict,
        design=design,
        caption=lambda name: design.captions.get(name, ""),
        tree=tree,
        others=[
            kind.name
            for kind in cohort.TREES.values()
            if kind is not tree and measured & {*kind.measures}
        ],
        by_length=tree.by_percent,
        current=run["method_version"] > 1,
        on_first=cohort.on_sequence(sequences[0], sequences),
        on_pictured=cohort.on_sequence(pictured.sequence, sequences),
        pictured=pictured.sequence,
        pictured_measure=pictured.measure,
        unit="scaled intensity" if tree.scaled else "rank",
        confounded=_scores.title_of(results, confounded_score(results)),
        opening=results.verdict and next(filter(figures.count, ("verdict", *design.figures)), None),
        warnings=cohort.grouped(results.warnings, ids),
        level=_tables.confidence(results),
        p=lambda value: cohort.p_value(value, run["settings"]["alpha"]),
        name_of=lambda *cells: _scores.title_of(results, _scores.score_of(*cells)),
        figures=figures,
        reading=cohort.findings(results),
        meaning=cohort.meaning(results),
        methods=paragraph,
        references=references,
        tables=_tables,
        places={patient: n for n, patient in enumerate(results.patients["id"], 1)},
        score_names=[_scores.name_of(results, score) for score in kinds],
        cards=_cards(results, kinds, limit),
        aligned=_visits.pair_views(results),
        limit=limit if any(card.patch_map for card in results._cards.values()) else None,
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def with_figures(page: bytes, files: Mapping[str, bytes]) -> bytes:
    """Fill the gaps that `report_html` leaves. Users' text, being escaped, holds none."""

    def image(gap: re.Match[bytes]) -> bytes:
        svg, png = (files[f"figures/{gap[1].decode()}.{kind}"] for kind in ("svg", "png"))
        kind, data = ("svg+xml", svg) if len(svg) < max(_MOST_SVG_BYTES, len(png)) else ("png", png)
        drawn = Image.open(io.BytesIO(png))
        width = round(_PIXELS_PER_INCH * drawn.width / drawn.info["dpi"][0])
        address = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
        return f'<img width="{width}" src="{address}"'.encode()

    return re.sub(rb'<img src="(\w+)"', image, page)


def _cards(results: Results, kinds: list[cohort.Member], limit: float) -> Iterator[dict[str, Any]]:
    scores = [_scores.by_scan(results, score).to_dict() for score in kinds]
    review, left_out = (
        dict(zip(table["id"], table["reason"], strict=True))
        for table in (results.review, results.excluded)
    )
    visits = {
        visit["id"]: f"visit {visit['name']} of {patient}"
        for patient, every in results.provenance.get("visits", {}).items()
        for visit in every
    }
    warnings: dict[str, list[str]] = {}
    for message in results.warnings:
        patient, _, note = message.partition(": ")
        warnings.setdefault(patient, []).append(note)
    rows = environment().filters["rows"](results.patients)
    for patient in sorted(rows, key=lambda row: row["id"] in left_out):
        key, card = patient["id"], _card.card_of(results, patient["id"])
        yield {
            "patient": patient,
            "card": card,
            "visit": visits.get(key),
            "scores": [values.get(key) for values in scores],
            "review": review.get(key),
            "left_out": left_out.get(key),
            "warnings": [note for note in warnings.get(key, ()) if note not in review.get(key, "")],
            "warned": key in warnings,
            "histogram": _histogram(card),
            "spatial": _spatial(card, limit) if card.patch_map else None,
        }


def _histogram(card: SavedCard) -> str:
    tallest = max(card.histogram)
    tops = (round(_HISTOGRAM_HEIGHT * (1 - count / tallest)) for count in card.histogram)
    # A bin that holds a stray pixel must show, for the length hangs on it.
    steps = (
        min(top, _HISTOGRAM_HEIGHT - bool(n)) for top, n in zip(tops, card.histogram, strict=True)
    )
    return f"M0 {_HISTOGRAM_HEIGHT}{''.join(f'V{top}h1' for top in steps)}V{_HISTOGRAM_HEIGHT}"


def _spatial(card: SavedCard, limit: float) -> dict[str, Any]:
    branches = {}
    for label, lines in _card.branch_lines(card).items():
        points = np.rint(np.abs(lines - [0, 1]) * _BRANCH_BOX).astype(int).reshape(-1, 6)
        path = "".join(f"M{a} {y}H{b}V{tip}" for a, y, b, _, _, tip in points.tolist())
        branches[label] = path
    left, top, side = _card.close_up(card)
    return {
        "view": f"{left:.1f} {top:.1f} {side:.1f} {side:.1f}",
        "map": cohort.encoded(_card.coloured_map(card, limit)),
        "patches": cohort.encoded(_card.coloured_patches(card)),
        "branches": branches,
    }
