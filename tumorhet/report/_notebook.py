"""Parts of the report that a notebook shows by themselves."""

from collections.abc import Iterable, Mapping

from tumorhet.cohort import PairCard
from tumorhet.report._html import environment
from tumorhet.report._visits import pair_view


def visits_html(card: PairCard, numbers: Mapping[str, float], doubts: Iterable[str]) -> str:
    page = environment().get_template("visits.html")
    return page.render(pair=pair_view(card, numbers), doubts=doubts)
