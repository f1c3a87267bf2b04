from ._reference import Foreground as Foreground
from ._reference import deviation as deviation
from ._reference import find_foreground as find_foreground
from ._reference import median as median
from ._reference import reference_values as reference_values
from ._register import register as register
from ._steps import preprocess as preprocess
