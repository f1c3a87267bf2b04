from ._foreground import Foreground as Foreground
from ._foreground import find_foreground as find_foreground
from ._register import Motion as Motion
from ._register import find_motion as find_motion
from ._register import register as register
from ._steps import preprocess as preprocess
from ._tissue import ReferenceTissue as ReferenceTissue
from ._tissue import Tissue as Tissue
