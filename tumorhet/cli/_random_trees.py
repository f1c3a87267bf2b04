"""The commands for random trees: simulate, test-trees and study."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from tumorhet.cli._console import Jobs, Scheduler, Seed, progress_bar, warn
from tumorhet.errors import UsageError

_MODELS = (
    "With --vertices: geometric:P, binomial:TRIALS,P, poisson:MEAN, binary:P, unary-binary:P0,P1 "
    "or probabilities:P0,P1,... With --tips: line-breaking:THETA, birth-death:BIRTH,DEATH or "
    "coalescent."
)
_TESTS = (
    "One file: shuffle (the default), pivot or chi2. Two: permutation (the default), f or "
    "f-plugin. Either: poisson."
)
_LENGTHS = (
    "For permutation. drawn (the default) measures one random L-tree of each tree, so p can change "
    "greatly with the seed. expected, the exact mean over all draws, is recommended."
)


def simulate(
    model: Annotated[str, typer.Argument(help=_MODELS)],
    trees: Annotated[int, typer.Option(help="How many trees to draw.")],
    vertices: Annotated[int | None, typer.Option(help="Vertices in each tree.")] = None,
    max_vertices: Annotated[
        int | None, typer.Option(help="Let the size vary, from --vertices up to this.")
    ] = None,
    tips: Annotated[int | None, typer.Option(help="Leaves in each tree.")] = None,
    edges: Annotated[
        str | None,
        typer.Option(metavar="unit|uniform", help="All 1 (the default), or uniform on 0 to 2."),
    ] = None,
    newick: Annotated[Path | None, typer.Option(help="Write the trees to this file.")] = None,
    summary: Annotated[Path | None, typer.Option(help="Write a row a tree to this CSV.")] = None,
    leaves: Annotated[int | None, typer.Option(help="Leaves in the summary's L-trees.")] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Draw random trees. With neither --newick nor --summary, print them as Newick."""
    from tumorhet._core import atomic_writer, explain_write_errors
    from tumorhet.models import parse_model, simulate_text

    chosen = parse_model(
        model, vertices=vertices, max_vertices=max_vertices, tips=tips, edges=edges
    )
    if (summary is None) != (leaves is None):
        raise UsageError("--summary and --leaves go together. Give both or neither.")
    paths = [path for path in (newick, summary) if path is not None]
    if len({path.resolve() for path in paths}) < len(paths):
        raise UsageError("--newick and --summary name the same file. Give each its own.")
    for path in paths:
        if path.exists() and not path.is_file():
            raise UsageError(f"{path} is not an ordinary file. Give the name of a file to write.")

    with ExitStack() as stack:
        streams = {path: stack.enter_context(atomic_writer(path)) for path in paths}
        for pieces in simulate_text(
            chosen,
            trees,
            newick=newick is not None or not paths,
            leaves=leaves,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=stack.enter_context(progress_bar("Trees")) if paths else None,
        ):
            if not paths:
                sys.stdout.write(pieces[0].decode())
            for target, piece in zip((newick, summary), pieces, strict=True):
                if target is not None:
                    with explain_write_errors(target):
                        streams[target].write(piece)


def test_trees(
    first: Annotated[Path, typer.Argument(metavar="A.nwk", help="A Newick or NEXUS file.")],
    second: Annotated[
        Path | None, typer.Argument(metavar="B.nwk", help="Another, to compare with.")
    ] = None,
    test: Annotated[str | None, typer.Option(metavar="NAME", help=_TESTS)] = None,
    leaves: Annotated[int | None, typer.Option(help="Leaves to draw from each tree.")] = None,
    lengths: Annotated[str | None, typer.Option(metavar="drawn|expected", help=_LENGTHS)] = None,
    shape_only: Annotated[
        bool, typer.Option("--shape-only", help="Ignore branch lengths: every edge counts as 1.")
    ] = False,
    sigma2: Annotated[float | None, typer.Option(help="The offspring variance, for chi2.")] = None,
    theta: Annotated[float | None, typer.Option(help="The rate to test, for poisson.")] = None,
    resamples: Annotated[
        int | None, typer.Option(help="By default 999 for shuffle, 10,000 for permutation.")
    ] = None,
    root_edge: Annotated[
        bool, typer.Option("--root-edge", help="Keep a length written after the root.")
    ] = False,
    seed: Seed = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Test whether trees could be Galton–Watson trees, or whether two samples differ."""
    import json

    from tumorhet import stats
    from tumorhet.stats import check_test_name
    from tumorhet.trees import read_newick, shape_of

    paths = [first] if second is None else [first, second]
    if test is None:
        test = "shuffle" if second is None else "permutation"
    check_test_name(test, samples=len(paths), also=("poisson",))
    for option, value, tests in [
        ("--sigma2", sigma2, ["chi2"]),
        ("--theta", theta, ["poisson"]),
        ("--resamples", resamples, ["shuffle", "permutation"]),
        ("--lengths", lengths, ["permutation"]),
    ]:
        if value is not None and test not in tests:
            raise UsageError(f"{option} is for --test {' or '.join(tests)}, not {test}.")
    if test == "poisson" and shape_only:
        raise UsageError("The test poisson is about branch lengths, so it cannot be --shape-only.")
    if test != "poisson" and leaves is None:
        raise UsageError(f"The test {test} needs --leaves, the number to draw from each tree.")

    samples = [read_newick(path, root_edge=root_edge) for path in paths]
    if shape_only:
        samples = [list(map(shape_of, sample)) for sample in samples]
    if test == "poisson":
        if leaves is not None:
            warn("The test poisson uses whole trees, so --leaves is ignored.")
        result = stats.poisson_test(*samples, theta=theta)
    else:
        given = {"leaves": leaves, "test": test, "sigma2": sigma2, "resamples": resamples}
        given["lengths"] = lengths
        options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        run: Any = stats.galton_watson_test if second is None else stats.compare_trees
        result = run(*samples, rng=seed, **options)

    if as_json:
        record = {"test": result.test, "statistic": result.statistic, "p_value": result.pvalue}
        print(json.dumps(record))
    else:
        print(f"{result.test}: statistic {result.statistic:.6g}, two-sided p = {result.pvalue:.3g}")


def study(
    name: Annotated[
        str, typer.Argument(help="table1, poisson, rayleigh, gamma, convergence or unconditioned.")
    ],
    out: Annotated[Path, typer.Option(help="Folder for the tables and the figure.")],
    full: Annotated[
        bool, typer.Option("--full", help="The paper's setting, in place of the quick one.")
    ] = False,
    trials: Annotated[int | None, typer.Option(help="This many trials in every cell.")] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run one of the paper's simulation studies, and print its tables."""
    from tumorhet.studies import run_study

    with progress_bar("Trials") as progress:
        run_study(
            name,
            out,
            full=full,
            trials=trials,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    print((out / f"{name}.md").read_text(encoding="utf-8"), end="")
