import json

import pandas as pd
import pytest

from tumorhet.models import Coalescent, LineBreaking, _export
from tumorhet.stats import compare_trees, galton_watson_test, poisson_test
from tumorhet.trees import Tree, parse_newick, read_newick, write_newick


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(cli):
    return lambda line: cli(*line.split())


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize(
    ("model", "vertices"),
    [
        ("geometric:0.5 --vertices 9", {9}),
        ("binomial:2,0.5 --vertices 9 --edges uniform", {9}),
        ("poisson --vertices 1", {1}),
        ("binary:0.5 --vertices 4 --max-vertices 7", {5, 7}),
        ("unary-binary:1/3,1/3 --vertices 9", {9}),
        ("probabilities:0.7,0,0,0.3 --vertices 10", {10}),
        ("line-breaking:2.1 --tips 4", {8}),
        ("birth-death:2 --tips 4", {7}),
        ("birth-death:2,1 --tips 4", {7}),
        ("coalescent --tips 4", {7}),
    ],
)
def test_simulate_prints_newick(run, model, vertices):
    trees = parse_newick(run(f"simulate {model} --trees 50").out)
    assert len(trees) == 50
    assert {tree.n_vertices for tree in trees} == vertices


def test_the_summary_describes_the_trees_written(run):
    command = "simulate binomial:2,0.5 --trees 40 --vertices 12 --edges uniform"
    result = run(f"{command} --newick t.nwk --summary s.csv --leaves 4")
    assert (result.status, result.out) == (0, "")
    assert "fewer than 4 leaves" in result.err
    trees, table = read_newick("t.nwk"), pd.read_csv("s.csv")
    assert trees == parse_newick(run(command).out) != parse_newick(run(f"{command} --seed 1").out)
    assert list(table) == ["vertices", "leaves", "ltree_length", "vertex_depth", "ltree_leaves"]
    for tree, row in zip(trees, table.itertuples(), strict=True):
        assert (row.vertices, row.leaves) == (12, tree.n_leaves)
        assert row.ltree_leaves == min(4, tree.n_leaves)
        assert (row.ltree_length == pytest.approx(tree.length)) == (tree.n_leaves <= 4)
        assert abs(tree.depth - row.vertex_depth).min() < 1e-12


def test_simulate_gives_the_same_bytes_however_the_work_is_split(
    run, tmp_path, scheduler, monkeypatch
):
    def summary(options):
        command = "simulate geometric --trees 300 --vertices 1000 --summary s.csv --leaves 5"
        assert run(f"{command} {options}").status == 0
        return (tmp_path / "s.csv").read_bytes()

    expected = summary("")
    monkeypatch.setattr(_export, "_BATCHES_PER_SUMMARY_TASK", 2)
    assert summary("--jobs 2") == summary(f"--scheduler {scheduler}") == expected
    monkeypatch.setattr(_export, "_TEXT_BYTES_IN_MEMORY", 1)
    assert summary("--newick t.nwk") == expected
    assert len(set((tmp_path / "t.nwk").read_bytes().splitlines())) == 300


def test_a_study_gives_the_same_bytes_however_the_work_is_split(run, tmp_path, scheduler):
    def outputs(options):
        result = run(f"study rayleigh --out out --trials 600 {options}")
        assert (result.status, "ks_distance" in result.out) == (0, True)
        return {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    assert outputs("--jobs 1") == outputs("--jobs 2") == outputs(f"--scheduler {scheduler}")


def test_test_trees_gives_the_librarys_results(run):
    a, b = (LineBreaking(tips=30, theta=theta).sample(6, rng=theta) for theta in (1, 4))
    write_newick(a, "a.nwk")
    write_newick(b, "b.nwk")
    for options, expected in [
        ("--leaves 5", galton_watson_test(a, leaves=5, rng=0)),
        (
            "--leaves 5 --resamples 99 --seed 3",
            galton_watson_test(a, leaves=5, resamples=99, rng=3),
        ),
        ("b.nwk --leaves 5", compare_trees(a, b, leaves=5, rng=0)),
        ("b.nwk --leaves 5 --test f", compare_trees(a, b, leaves=5, test="f", rng=0)),
        (
            "b.nwk --leaves 5 --lengths expected",
            compare_trees(a, b, leaves=5, lengths="expected", rng=0),
        ),
        (
            "--leaves 5 --shape-only",
            galton_watson_test([Tree(tree.parent) for tree in a], leaves=5, rng=0),
        ),
        ("--test poisson --theta 2", poisson_test(a, theta=2)),
        ("b.nwk --test poisson", poisson_test(a, b)),
    ]:
        assert json.loads(run(f"test-trees a.nwk {options} --json").out) == {
            "test": expected.test,
            "statistic": expected.statistic,
            "p_value": expected.pvalue,
        }


def test_level_tips_are_pointed_out_unless_only_shape_is_tested(run):
    write_newick(Coalescent(tips=30).sample(5, rng=0), "a.nwk")
    assert "--shape-only" in run("test-trees a.nwk --leaves 5 --resamples 19").err
    assert run("test-trees a.nwk --leaves 5 --resamples 19 --shape-only").err == ""


def test_a_sample_without_lengths_is_compared_by_shape(run, tmp_path):
    (tmp_path / "with.nwk").write_text("((a:0.01,b:0.02):0.01,(c:0.03,d:0.01):0.02);" * 6)
    (tmp_path / "without.nwk").write_text("((a,b),(c,d));" * 6)
    result = run("test-trees with.nwk without.nwk --leaves 3 --json")
    assert json.loads(result.out) == {"test": "permutation", "statistic": 1, "p_value": 1}
    assert "branch lengths" in result.err and "by shape" in result.err
    assert run("test-trees with.nwk without.nwk --leaves 3 --shape-only").err == ""
    refused = run("test-trees with.nwk without.nwk --test poisson")
    assert refused.status == 1 and "branch lengths" in refused.err


def test_warnings_go_to_standard_error(run):
    write_newick(Coalescent(tips=30).sample(5, rng=0), "a.nwk")
    result = run("test-trees a.nwk --leaves 5 --test chi2")
    assert result.out.startswith("chi2: statistic")
    assert "Use the test shuffle" in result.err


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("simulate binary --trees 1 --vertices 10 --newick t.nwk", 2, "No tree has 10"),
        ("simulate oak --trees 1 --vertices 9", 2, "Choose from"),
        ("simulate binomial:2 --trees 1 --vertices 9", 2, "binomial:TRIALS,P"),
        ("simulate geometric:half --trees 1 --vertices 9", 2, "Cannot read"),
        ("simulate geometric:1/0 --trees 1 --vertices 9", 2, "Cannot read"),
        ("simulate poisson:-1e300 --trees 1 --vertices 9", 2, "above 0"),
        ("simulate geometric --trees 1 --tips 9", 2, "takes --vertices"),
        ("simulate coalescent --trees 1 --tips 9 --edges unit", 2, "takes --tips"),
        ("simulate coalescent --trees 0 --tips 9 --newick t.nwk", 2, "trees"),
        ("simulate coalescent --trees 1 --tips 9 --summary s.csv", 2, "go together"),
        ("simulate coalescent --trees 1 --tips 9 --summary s --leaves 10", 2, "at most 9"),
        ("simulate coalescent --trees 1 --tips 9 --summary s --leaves 2 --newick s", 2, "same"),
        ("simulate coalescent --trees 1 --tips 9 --newick .", 2, "ordinary file"),
        ("simulate coalescent --trees 1 --tips 9 --newick a.nwk/t", 1, "Cannot write"),
        ("simulate coalescent --trees 1 --tips 1000000000", 1, "limit"),
        ("test-trees a.nwk", 2, "needs --leaves"),
        ("test-trees a.nwk --leaves 3", 1, "has 2 leaves"),
        ("test-trees a.nwk --leaves 2 --test f", 2, "For one sample"),
        ("test-trees a.nwk a.nwk --leaves 2 --test shuffle", 2, "For two samples"),
        ("test-trees a.nwk --leaves 2 --theta 1", 2, "--theta is for"),
        ("test-trees a.nwk --leaves 2 --lengths expected", 2, "--lengths is for"),
        ("test-trees a.nwk a.nwk --leaves 2 --lengths mean", 2, "drawn or expected"),
        ("test-trees a.nwk --test poisson --theta 1 --shape-only", 2, "about branch lengths"),
        ("test-trees absent.nwk --leaves 2", 1, "absent.nwk"),
        ("study table2 --out out", 2, "Choose from"),
        ("study gamma --out a.nwk", 1, "Cannot write"),
    ],
)
def test_errors_are_explained_and_leave_no_files(run, tmp_path, line, status, message):
    (tmp_path / "a.nwk").write_text("(a,b);")
    result = run(line)
    assert (result.status, result.out) == (status, "")
    assert message in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["a.nwk"]
