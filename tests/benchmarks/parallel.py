"""The pipeline up to its cube, beside xyzpy on the same grid and beside one plain loop."""

import itertools
import tempfile
from pathlib import Path

import xyzpy
from joblib.externals.loky import get_reusable_executor

import aloha_sweep as aloha
from tests.benchmarks.measure import compare, in_turns
from tests.support.running import command, write_sweep

GRID = {"n": [10, 1000, 100_000, 1_000_000], "rho_db": [k * 0.175 - 20 for k in range(400)]}


def sum_rate(n, rho_db):
    return aloha.max_sum_rate("ordered_sic", n=n, rho_db=rho_db).sum_rate


def pipeline():
    with tempfile.TemporaryDirectory() as scratch:
        sweep = write_sweep(Path(scratch), base={"receivers": "ordered_sic", **GRID})
        command("run", sweep, "--cores", 2, "--no-report", cwd=scratch, timeout=None)


def with_xyzpy():
    xyzpy.Runner(sum_rate, var_names="max_sum_rate").run_combos(GRID, num_workers=2, verbosity=0)
    get_reusable_executor().shutdown()  # or its later turns would find their workers started


def run():
    sum_rate(1000, 20)  # compile
    ours, theirs, tenth = in_turns(
        pipeline,
        with_xyzpy,
        lambda: [sum_rate(*cell) for cell in itertools.product(GRID["n"], GRID["rho_db"][::10])],
        rounds=3,
    )
    yield compare("a sweep on two cores / xyzpy on two cores", ours, theirs, at_most=1)
    yield compare("a sweep on two cores / half of a plain loop", ours, 5 * tenth)
