from ._image import read_dicom_image as read_dicom_image
from ._masks import read_dicom_mask as read_dicom_mask
