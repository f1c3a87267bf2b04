"""Filling the report's template."""

import base64
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from tumorhet.cohort import Results, findings, meaning, methods
from tumorhet.report import _format, _style
from tumorhet.report._card import card_of
from tumorhet.trees import svg_path

# The boxes, in SVG units, that templates/card.html leaves for these two drawings.
_HISTOGRAM_BOX, _TREE_BOX = (200, 130), (400, 130)


def report_html(results: Results, svgs: dict[str, bytes]) -> str:
    environment = Environment(
        loader=PackageLoader("tumorhet.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    settings = results.provenance["settings"]
    environment.filters |= {
        "number": _format.number,
        "p": lambda value: _format.p_value(value, settings["alpha"]),
        "rows": lambda table: table.astype(object).where(table.notna(), None).to_dict("records"),
    }
    paragraph, references = methods(results)
    return environment.get_template("report.html").render(
        results=results,
        run=results.provenance,
        settings=settings,
        level=f"{100 - 100 * settings['alpha']:g}%",
        figures={name: base64.b64encode(svg).decode() for name, svg in svgs.items()},
        reading=findings(results),
        meaning=meaning(results),
        methods=paragraph,
        references=references,
        drawing=lambda patient: _drawing(results, patient),
        format=_format,
        colour=_style,
    )


def _drawing(results: Results, patient: str) -> dict[str, Any]:
    """A card's drawings as SVG paths: Matplotlib would take longer than reading the scan."""
    card = card_of(results, patient)
    width, height = _HISTOGRAM_BOX
    step = width / len(card.histogram)
    tops = height * (1 - card.histogram / card.histogram.max())
    return {
        "card": card,
        "outline": svg_path(card.outline.round(1)),
        "histogram": f"M0 {height}" + "".join(f"V{y:.1f}h{step:g}" for y in tops) + f"V{height}z",
        "tree": _branch_path(card.tree),
        "ltree": _branch_path(card.ltree),
    }


def _branch_path(segments: np.ndarray) -> str:
    points = np.stack([segments[..., 0], 1 - np.sqrt(segments[..., 1])], axis=-1)
    return svg_path((points * _TREE_BOX).round(1))
