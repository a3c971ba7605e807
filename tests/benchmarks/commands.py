"""How long a user waits for an answer."""

import subprocess
import sys

from tests.benchmarks.measure import compare, seconds
from tests.support.running import command


def run():
    imports = seconds(
        lambda: subprocess.run([sys.executable, "-c", "import xarray, netCDF4"], check=True)
    )
    query = seconds(
        lambda: command("query", "--receiver", "ordered_sic", "--n", 1000, "--rho-db", 20)
    )
    yield compare("query / import xarray, netCDF4", query, imports, at_most=1.5)
    yield compare(
        "--help / import xarray, netCDF4", seconds(lambda: command("--help")), imports, at_most=1
    )
