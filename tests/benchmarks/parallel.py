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


def pipeline(cores):
    with tempfile.TemporaryDirectory() as scratch:
        sweep = write_sweep(Path(scratch), base={"receivers": "ordered_sic", **GRID})
        command("run", sweep, "--cores", cores, cwd=scratch, timeout=None)


def run():
    sum_rate(1000, 20)  # compile
    runner = xyzpy.Runner(sum_rate, var_names="max_sum_rate")
    contenders = (
        lambda: [sum_rate(*cell) for cell in itertools.product(*GRID.values())],
        lambda: pipeline(2),
        lambda: pipeline(1),
        lambda: runner.run_combos(GRID, num_workers=2, verbosity=0),
    )
    # A shared machine's speed drifts over minutes, so the contenders take turns.
    rounds = [[seconds(contender, 1) for contender in contenders] for _ in range(2)]
    print("seconds in each round:", *([round(x) for x in times] for times in rounds))
    bare, two, one, theirs = map(min, *rounds)
    yield compare("run on two cores / (bare kernel / 2)", two, bare / 2, at_most=1.25)
    yield compare("run on one core / run on two", one, two, at_least=1.8)
    yield compare("xyzpy on two cores / (bare kernel / 2)", theirs, bare / 2)
