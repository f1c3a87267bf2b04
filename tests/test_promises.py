"""Programs and saved results from any release keep working."""

import dataclasses
import inspect
import json
import re
import shutil
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import typer

import tumorhet
from tests.support import ROOT, SAMPLE
from tumorhet.cli import _app
from tumorhet.cohort._analyses import TABLES
from tumorhet.cohort._store._table import columns_of

FIXTURES = ROOT / "tests" / "fixtures"
PACKAGES = [
    "",
    ".errors",
    ".trees",
    ".models",
    ".stats",
    ".imaging",
    ".studies",
    ".report",
    ".cohort",
]


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
        default = parameter.default
        if default is parameter.empty:
            yield f"{name}({parameter.name}) {where}"
        else:
            plain = isinstance(default, str | int | float | tuple | None)
            yield f"{name}({parameter.name}={repr(default) if plain else '...'}) {where}"


def python_names():
    for package in PACKAGES:
        module = import_module(f"tumorhet{package}")
        for short in module.__all__:
            name, thing = f"{module.__name__}.{short}", getattr(module, short)
            yield name
            if inspect.isfunction(thing):
                yield from arguments(name, thing)
            elif inspect.isclass(thing) and not issubclass(thing, BaseException):
                members = {*dir(thing), *inspect.get_annotations(thing)}
                if dataclasses.is_dataclass(thing):
                    members |= {field.name for field in dataclasses.fields(thing)}
                for member in (member for member in members if not member.startswith("_")):
                    yield f"{name}.{member}"
                    if callable(method := getattr(thing, member, None)):
                        yield from arguments(f"{name}.{member}", method)


def command_line():
    for name, command in typer.main.get_command(_app).commands.items():
        for place, parameter in enumerate(command.params):
            if parameter.param_type_name == "argument":
                yield f"command {name} argument {place}"
            else:
                yield f"command {name} {parameter.opts[0]} = {parameter.default}"


def outputs(folder):
    for table in TABLES:
        header = pd.read_csv(folder / f"{table}.csv").columns
        yield from (
            f"output {table}.csv {name}" for name in header if name in columns_of(TABLES[table])
        )
    run = json.loads((folder / "run.json").read_text())
    yield from (f"output run.json {key}" for key in run)


def test_the_public_names_are_the_promised_ones(sample_run):
    """A line may be added to promises.txt, and never removed."""
    present = {*python_names(), *command_line(), *outputs(sample_run.folder)}
    promised = set((FIXTURES / "promises.txt").read_text().splitlines())
    # An argument that has gained a default can still be given as before.
    still_taken = {re.sub(r"=.*\) ", ") ", line) for line in present}
    assert present - promised == set() and promised - present - still_taken == set()


@pytest.mark.filterwarnings("error::tumorhet.errors.TumorhetWarning")
@pytest.mark.parametrize("saved", sorted(FIXTURES.glob("format-*")), ids=lambda path: path.name)
def test_every_saved_format_opens_whole(saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "run")
    results = tumorhet.load_results(folder)
    for path in saved.glob("*.csv"):
        stored, loaded = pd.read_csv(path), getattr(results, path.stem)
        assert len(loaded) == len(stored) and set(stored) <= set(loaded)
        floats = loaded[stored.columns].select_dtypes(float)
        np.testing.assert_allclose(floats, stored[floats.columns].astype(float), rtol=1e-12)
    page = tumorhet.write_report(folder).read_text(encoding="utf-8")
    assert results.verdict.sentence in page
    assert page.count('class="card"') == len(pd.read_csv(saved / "patients.csv"))


def test_the_saved_runs_hold_rows_of_every_table():
    """An empty table would open whole whatever the reader did."""
    filled = {path.stem for path in FIXTURES.glob("format-*/*.csv") if len(pd.read_csv(path))}
    assert filled == set(TABLES)


def test_keeping_ties_gives_the_first_releases_lengths_and_verdict():
    saved = tumorhet.load_results(FIXTURES / "format-1")
    permutations = saved.provenance["settings"]["permutations"]
    now = tumorhet.analyze(SAMPLE, ties="keep", report=False, permutations=permutations)
    for name in ("lengths", "tests", "effects"):
        pd.testing.assert_frame_equal(getattr(now, name), getattr(saved, name), rtol=1e-9)


def test_format_1_gains_its_scores_and_keeps_its_verdict():
    results = tumorhet.load_results(FIXTURES / "format-1")
    assert results.scores["value"].equals(results.lengths["expected_length"])
    assert set(results.sensitivity["score"]) == set(results.scores["measure"]) == {"length"}
    saved = json.loads((FIXTURES / "format-1" / "run.json").read_text())["verdict"]
    assert saved.items() <= vars(results.verdict).items()


def test_a_saved_settings_file_still_opens():
    saved = FIXTURES / "format-2" / "settings.toml"
    results = tumorhet.analyze(SAMPLE, settings=saved, report=False, sensitivity="none")
    assert set(results.lengths["percent"]) == {10, 20} and len(results.patients) == 23
