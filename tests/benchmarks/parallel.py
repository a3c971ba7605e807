"""The whole pipeline beside the bare kernel, and beside xyzpy on the same grid."""

import itertools
import tempfile
from pathlib import Path

import xyzpy

import aloha_sweep as aloha
from tests.benchmarks.measure import compare, seconds
from tests.support.running import command, write_sweep

GRID = {"n": [10, 1000, 100_000, 1_000_000], "rho_db": [k / 8 - 20 for k in range(560)]}


def sum_rate(n, rho_db):
    return aloha.max_sum_rate("ordered_sic", n=n, rho_db=rho_db).sum_rate


def run():
    sum_rate(1000, 20)  # compile
    bare = seconds(lambda: [sum_rate(*cell) for cell in itertools.product(*GRID.values())], 1)
    with tempfile.TemporaryDirectory() as scratch:
        sweep = write_sweep(Path(scratch), base={"receivers": "ordered_sic", **GRID})
        one, two = (
            seconds(
                lambda c=cores: command(
                    "run", sweep, "--cores", c, "--out", c, cwd=scratch, timeout=None
                ),
                1,
            )
            for cores in (1, 2)
        )
    yield compare("run on two cores / (bare kernel / 2)", two, bare / 2, at_most=1.25)
    yield compare("run on one core / run on two", one, two, at_least=1.8)
    runner = xyzpy.Runner(sum_rate, var_names="max_sum_rate")
    theirs = seconds(lambda: runner.run_combos(GRID, num_workers=2, verbosity=0), 1)
    yield compare("xyzpy on two cores / (bare kernel / 2)", theirs, bare / 2)
