from ._meta import read_meta as read_meta
from ._mgh import read_mgh as read_mgh
from ._nifti import header_grid as header_grid
from ._nifti import read_nifti as read_nifti
from ._nrrd import read_nrrd as read_nrrd
from ._nrrd import read_nrrd_segments as read_nrrd_segments
from ._text_header import text_header as text_header
