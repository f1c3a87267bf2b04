from ._adjusted import ADJUSTED as ADJUSTED
from ._baselines import BASELINES as BASELINES
from ._confounding import CONFOUNDING as CONFOUNDING
from ._controls import CONTROLS as CONTROLS
from ._detectable import DETECTABLE as DETECTABLE
from ._sensitivity import SENSITIVITY as SENSITIVITY
from ._survival import SURVIVAL as SURVIVAL
from ._survival import SURVIVAL_CURVES as SURVIVAL_CURVES
