"""The Python functions on many points, beside NumPy and beside the last release."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import aloha_sweep as aloha
from tests.benchmarks.measure import compare, in_turns, report, seconds

REPOSITORY = Path(__file__).parents[2]  # the tests' own helpers need today's package

LAST_RELEASE = "f065b09"
# A compiled search saved a few milliseconds a cell here, and was given up for plainer code.
BY_THE_GENERAL_SEARCH = [f"{name} of unordered_sic" for name in ("optimum", "mu0", "rho0")]


def points(count):
    rng = np.random.default_rng(1)
    return (
        rng.integers(2, 100, count),
        rng.uniform(-10, 40, count),
        10 ** rng.uniform(-2, 1, count),
        rng.random(count),
    )


def cells_per_second():
    """Of whichever aloha_sweep this process has."""
    n, rho_db, mu, q0 = points(2000)
    at, found = {"rho_db": rho_db, "mu": mu}, {}
    for name in ("capture", "unordered_sic", "ordered_sic"):
        few, snrs = (100, 4) if name == "ordered_sic" else (2000, 25)
        some = {"n": n[:few], "rho_db": rho_db[:few], "mu": mu[:few]}
        grid = {"n": [[10], [1000], [10**5], [10**6]], "rho_db": np.linspace(0, 30, snrs)}
        for family, cells, function, arguments in (
            ("r", 2000, aloha.success_probability, {"i": n, **at}),
            ("throughput", 2000, aloha.throughput, {"n": n, "q0": q0, **at}),
            ("best q0", few, aloha.max_throughput, some),
            ("optimum", 4 * snrs, aloha.max_sum_rate, grid),
            ("mu0", 4 * snrs, aloha.mu0, grid),
            ("rho0", snrs, aloha.rho0_db, {"n": np.geomspace(10, 1000, snrs).round()}),
            ("backoff", few, aloha.steady_state, some | {"q": [0.5, 0.25, 0.125]}),
        ):
            call = partial(function, name, **arguments)
            # Three calls of some microseconds would time little but the processor's cold caches.
            repeats = 3 if seconds(call, 2) > 2e-3 else 100
            found[f"{family} of {name}"] = cells / seconds(call, repeats)
    found["capacity"] = 2000 / seconds(lambda: aloha.ergodic_capacity(n=n, rho_db=rho_db), 3)
    found["collision limit"] = 2000 / seconds(lambda: aloha.collision_limit(rho_db=rho_db), 3)
    found["simulated slots"] = 10**6 / seconds(
        lambda: aloha.simulate("ordered_sic", n=20, rho_db=20, mu=0.15, q0=0.9, slots=10**6)
    )
    return found


def in_another_process(folder):
    script = "import json, tests.benchmarks.arrays as x; print(json.dumps(x.cells_per_second()))"
    environment = os.environ | {"PYTHONPATH": f"{folder}/workflow"}
    line = [sys.executable, "-c", script]
    return json.loads(subprocess.check_output(line, env=environment, cwd=REPOSITORY))


def run():
    n, rho_db, mu, q0 = points(100_000)
    at = {"rho_db": rho_db, "mu": mu}
    ours, plain = in_turns(
        lambda: aloha.success_probability("capture", i=n, **at),
        lambda: np.exp(-mu / 10 ** (rho_db / 10)) / (1 + mu) ** n,
    )
    yield compare("capture's r at 100,000 points / a line of NumPy", ours, plain, at_most=3)
    ours, plain = in_turns(
        lambda: aloha.throughput("capture", n=n, q0=q0, **at),
        lambda: n * q0 * np.exp(-mu / 10 ** (rho_db / 10)) * (1 - q0 * mu / (1 + mu)) ** (n - 1),
    )
    yield compare("its throughput there / a line of NumPy", ours, plain)
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", LAST_RELEASE], cwd=REPOSITORY)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        turns = [[in_another_process(x) for x in (REPOSITORY, scratch)] for _ in range(3)]
    for name in turns[0][0]:
        now, then = (max(turn[side][name] for turn in turns) for side in (0, 1))
        yield report(
            f"{name}: speed / the last release's",
            now / then,
            f"{now:,.0f} / {then:,.0f} a second",
            at_least=None if name in BY_THE_GENERAL_SEARCH else 0.9,
        )
