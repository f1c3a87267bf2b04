from ._digest import source_digest as source_digest
from ._files import reading as reading
from ._read import Source as Source
from ._read import is_array as is_array
from ._read import is_simpleitk as is_simpleitk
from ._read import read_image as read_image
from ._read import read_mask as read_mask
