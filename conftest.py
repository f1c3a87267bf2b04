"""Settings that the docstrings' examples share with the tests."""

import os

import pytest

from tumorhet.cohort._measure import _gather

os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture(autouse=True)
def scans_are_read_in_this_process(request, monkeypatch):
    """Starting workers takes seconds, so only the tests marked `workers` do."""
    if not request.node.get_closest_marker("workers"):
        monkeypatch.setattr(_gather, "run_isolated", lambda run, due, **_: enumerate(map(run, due)))
