"""A derived quantity is one new file, and nothing else is edited."""

import json

import numpy as np
import pytest
from pytest import approx

from tests.support.running import command, load, package_with, write_sweep

ATTEMPTS = '''
"""The attempts that a packet needs."""

from aloha_sweep.model.variable import Variable
from aloha_sweep.model.metrics import metric_family
from aloha_sweep.quantities.throughput import AT_GIVEN_Q0


def _attempts(p_success):
    return 1 / p_success


_VARIABLE = Variable("mean_attempts", "mean attempts for each packet", may_be_infinite=True)
ATTEMPTS = metric_family("attempts", _VARIABLE, _attempts, needs=[AT_GIVEN_Q0])
'''


@pytest.mark.slow
def test_it_reaches_the_cube_the_simulation_query_a_table_and_a_figure(tmp_path):
    here = {
        "env": package_with(tmp_path / "new", "quantities/attempts.py", ATTEMPTS),
        "cwd": tmp_path,
    }
    q0, simulation = np.array([0.2, 0.5]), {"slots": 20_000}
    changes = {"receivers": "capture", "mu": 1, "q0": q0.tolist(), "simulation": simulation}
    command("run", write_sweep(tmp_path, variables="mean_attempts", **changes), "--cores=1", **here)
    folder, exact = tmp_path / "results" / "mine", np.exp(0.1) / (1 - q0 / 2) ** 4
    assert load(folder).mean_attempts.values.ravel() == approx(exact)
    simulated = load(folder, "simulation.nc").squeeze()
    assert (abs(simulated.mean_attempts - exact) < 4 * simulated.mean_attempts_stderr).all()
    at = [
        "query",
        "--receiver",
        "capture",
        "--n",
        "5",
        "--rho-db",
        "10",
        "--mu",
        "1",
        "--q0",
        "0.5",
    ]
    assert "mean attempts for each packet" in command(*at, **here).stdout
    assert json.loads(command(*at, "--json", **here).stdout)["mean_attempts"] == approx(exact[1])
    assert "mean_attempts" in (folder / "tables" / "mean_attempts.csv").read_text()
    assert any(folder.glob("figures/mean_attempts_vs_q0*.pdf"))
