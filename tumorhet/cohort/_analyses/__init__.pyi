from ._list import TABLES as TABLES
from ._list import findings as findings
from ._list import results_of as results_of
from ._listings import cause_of as cause_of
from ._methods import methods as methods
from ._review import scans_to_review as scans_to_review
from ._study import Study as Study
from ._verdict import meaning as meaning
