"""How long a user waits for an answer."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import compare, in_turns
from tests.support.running import command, write_sweep

LIBRARIES = "snakemake.api, distributed, xarray, netCDF4, numba, matplotlib.pyplot"


def importing(names):
    return lambda: subprocess.run([sys.executable, "-c", f"import {names}"], check=True)


def run():
    imports, query, usage = in_turns(
        importing("xarray, netCDF4"),
        lambda: command("query", "--n", 100, "--rho-db", 20),
        lambda: command("--help"),
        rounds=5,
    )
    yield compare("query of six receivers / import xarray, netCDF4", query, imports, at_most=1.5)
    yield compare("--help / import xarray, netCDF4", usage, imports, at_most=1)
    with tempfile.TemporaryDirectory() as scratch:
        sweep = write_sweep(Path(scratch), base={"receivers": "capture", "n": 20, "rho_db": 20})

        def again():
            command("run", sweep, "--cores", 2, cwd=scratch)

        def afresh():
            shutil.rmtree(Path(scratch, "results"), ignore_errors=True)
            again()

        imports, first, second = in_turns(importing(LIBRARIES), afresh, again, rounds=5)
    yield compare("a sweep of one point / importing its libraries", first, imports, at_most=2.5)
    yield compare("the same with nothing to do / importing them", second, imports, at_most=1.25)
