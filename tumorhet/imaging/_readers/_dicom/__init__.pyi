from ._find_mask import read_dicom_mask as read_dicom_mask
from ._image import read_dicom_image as read_dicom_image
from ._index import DicomIndex as DicomIndex
from ._index import DicomMask as DicomMask
from ._index import DicomSeries as DicomSeries
from ._index import index_dicom as index_dicom
