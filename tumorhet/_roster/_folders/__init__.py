"""Finding the scans in a folder."""

from tumorhet._roster._folders._layouts import read_folder

__all__ = ["read_folder"]
