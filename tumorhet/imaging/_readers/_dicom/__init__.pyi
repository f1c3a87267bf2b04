from ._find_mask import read_dicom_mask as read_dicom_mask
from ._image import read_dicom_image as read_dicom_image
