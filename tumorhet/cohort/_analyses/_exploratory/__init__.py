"""How far the verdict can be trusted. None of these replaces it."""

from tumorhet.cohort._analyses._exploratory._adjusted import ADJUSTED
from tumorhet.cohort._analyses._exploratory._agreement import AGREEMENT
from tumorhet.cohort._analyses._exploratory._baselines import BASELINES
from tumorhet.cohort._analyses._exploratory._confounding import CONFOUNDING
from tumorhet.cohort._analyses._exploratory._controls import CONTROLS
from tumorhet.cohort._analyses._exploratory._cox import COX
from tumorhet.cohort._analyses._exploratory._detectable import DETECTABLE
from tumorhet.cohort._analyses._exploratory._discrimination import DISCRIMINATION
from tumorhet.cohort._analyses._exploratory._follow_up import FOLLOW_UP
from tumorhet.cohort._analyses._exploratory._survival import SURVIVAL, SURVIVAL_CURVES

ANALYSES = (
    CONTROLS,
    AGREEMENT,
    CONFOUNDING,
    ADJUSTED,
    SURVIVAL,
    SURVIVAL_CURVES,
    COX,
    FOLLOW_UP,
    DISCRIMINATION,
    BASELINES,
    DETECTABLE,
)
