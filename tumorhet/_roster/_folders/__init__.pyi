from ._layouts import read_folder as read_folder
