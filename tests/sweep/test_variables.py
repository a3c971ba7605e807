"""`variables:` computes what is asked for and what that needs, and later only the difference."""

from unittest import mock

import pytest
import xarray

from aloha_sweep.base.errors import InputError
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.sweep.file.reader import load_sweep
from tests.support.running import TINY, command_here, load, run_here, write_sweep

SWEEP = TINY | {"n": [3, 5], "rho_db": [0, 10]}


def run(folder, **changes):
    plan, results = run_here(write_sweep(folder, base=SWEEP, **changes))
    return {region.family.name for tile in plan.tiles for region in tile.regions}, results


def test_asking_for_more_computes_only_the_difference(tmp_path):
    computed, results = run(tmp_path / "steps", variables="throughput")
    assert computed == {"grid"}
    assert {*load(results).data_vars} == {"p_success", "throughput", "throughput_slope"}
    assert run(tmp_path / "steps", variables=["mu0", "throughput"])[0] == {"optimum"}
    assert run(tmp_path / "steps")[0] == {"r", "peak", "rho0", "capacity", "limit"}
    assert not list(results.glob("*.edited*"))
    xarray.testing.assert_identical(load(results), load(run(tmp_path / "whole")[1]))


def test_asking_for_less_loses_nothing(tmp_path):
    run(tmp_path)
    assert run(tmp_path, variables="r")[0] == set()
    assert run(tmp_path)[0] == set()


def test_a_simulation_follows_the_variables(tmp_path):
    computed, results = run(tmp_path, variables="throughput", simulation={"slots": 100})
    assert computed == {"grid", "simulated_grid"}
    assert "max_sum_rate" not in load(results, "simulation.nc")


def test_a_simulation_is_handed_the_stored_optima(tmp_path):
    run(tmp_path, receivers="ordered_sic")
    searches = {name: mock.Mock(side_effect=AssertionError) for name in ("optimum", "peak")}
    with mock.patch.multiple(type(RECEIVERS["ordered_sic"]), **searches):
        computed, results = run(tmp_path, receivers="ordered_sic", simulation={"slots": 100})
    assert {"simulated_optimum", "simulated_peak"} <= computed
    at_once = run(tmp_path / "at_once", receivers="ordered_sic", simulation={"slots": 100})[1]
    xarray.testing.assert_identical(load(results, "simulation.nc"), load(at_once, "simulation.nc"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variables": "througput"}, 'unknown variable "througput". Did you mean "throughput"'),
        ({"variables": "poisson_loss"}, "poisson_loss needs the key load"),
        ({"variables": "throughput", "q0": None}, "throughput needs the key q0"),
        ({"variables": "throughput_stderr"}, "is simulated, so it needs the key simulation"),
        ({"variables": []}, "variables"),
    ],
)
def test_a_variable_that_cannot_be_given_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=f"mine.yaml, line .*{message}"):
        load_sweep(write_sweep(tmp_path, **changes))


def test_the_commands_read_a_partial_cube(tmp_path):
    results = run(tmp_path, variables="throughput")[1]
    assert "variables" in command_here("info", results, "--sweep").stdout
    assert "edited" not in command_here("info", results).stdout
    refused = command_here("export", results, "max_sum_rate", "--to", tmp_path / "a.csv", status=2)
    assert "max_sum_rate" in refused.stderr
