"""Settings that the docstrings' examples share with the tests."""

import os

os.environ.setdefault("MPLBACKEND", "agg")
