"""A plug-in's keyword-only arguments, as arguments of the functions and as axes of a sweep."""

import json
import shutil

import numpy as np
import pytest
import xarray
from pytest import approx

import aloha_sweep as aloha
from tests.support.running import command_here, load, run_here, write_sweep

PLUGINS = """
import numpy as np
import aloha_sweep

@aloha_sweep.receiver
def spread(i, rho, mu, *, gain=1):
    return np.exp(-mu / (gain * rho)) / (1 + mu / gain) ** i

@aloha_sweep.receiver
def up_to(i, rho, mu, *, most: int, verbose=False, n=3):
    return np.isin(i, list(range(most))) * 1.0

@aloha_sweep.channel
def fixed_power(shape, rho, mu, rng, *, power=1.0):
    return np.full(shape, power)

@aloha_sweep.decoding_rule
def coin(snr, mu, rng, *, chance=0.5):
    return rng.random(snr.shape) < chance
"""
BASE = {"plugins": ["mine.py"], "n": [2, 5], "rho_db": 10, "mu": 1, "q0": 0.5}


@pytest.fixture(scope="module")
def mine():
    exec(PLUGINS, defined := {"__name__": "parameter_tests"})
    return defined


def sweep_in(folder, **changes):
    (folder / "mine.py").write_text(PLUGINS)
    return write_sweep(folder, base=BASE | {"variables": ["throughput"]}, **changes)


def spread_throughput(n, gain):
    return n / 2 * np.exp(-0.1 / gain) * (0.5 + 0.5 / (1 + 1 / gain)) ** (n - 1)


def test_parameters_broadcast_like_other_arguments(mine):
    n, gain = np.array([[2], [7]]), np.array([1, 2.5, 16])
    found = aloha.throughput(
        mine["spread"], n=n, rho_db=10, mu=1, q0=0.5, parameters={"gain": gain}
    )
    assert found == approx(spread_throughput(n, gain), rel=1e-12)


@pytest.mark.parametrize(
    "function, at, field",
    [
        ("success_probability", {"i": 3}, ""),
        ("p_success", {"n": 4, "q0": 0.3}, ""),
        ("poisson_loss", {"load": 2}, ""),
        ("max_throughput", {"n": 9}, "throughput"),
        ("steady_state", {"n": 9, "q": [0.5, 0.1]}, "throughput_roots"),
        ("queueing", {"n": 9, "q0": 0.2, "arrival_rate": 0.02}, "mean_delay"),
        ("mean_age", {"n": 9, "q0": 0.2}, ""),
    ],
)
def test_a_spreading_gain_is_capture_at_a_lower_threshold(mine, function, at, field):
    gain, function = np.array([1, 4]), getattr(aloha, function)
    found = function(mine["spread"], rho_db=10, mu=1, **at, parameters={"gain": gain})
    expected = function("capture", rho_db=10, mu=1 / gain, **at)
    assert getattr(found, field, found) == approx(getattr(expected, field, expected), rel=1e-8)


def test_a_rule_and_a_channel_take_theirs(mine):
    at = {"n": 1, "q0": 1, "rho_db": 0, "mu": 2, "slots": 4000}
    found = aloha.simulate(
        "capture", channel=mine["fixed_power"], parameters={"power": [1, 3]}, **at
    )
    assert found.p_success.tolist() == [0, 1]
    found = aloha.simulate(mine["coin"], parameters={"chance": [0.1, 0.5]}, **at)
    assert (abs(found.p_success - [0.1, 0.5]) < 4 * found.p_success_stderr).all()
    assert found.p_success[1] == aloha.simulate(mine["coin"], **at).p_success


@pytest.mark.parametrize(
    "receiver, parameters, message",
    [
        ("up_to", None, "up_to has no value for its parameter most"),
        ("up_to", {"most": 2.5}, "most must be a whole number"),
        ("up_to", {"most": 2, "verbose": 1}, "verbose of .*up_to has the default .* not a number"),
        ("up_to", {"most": 2, "n": 1}, "parameter n of .*up_to is one of our own names"),
        ("spread", {"gian": 2}, 'unknown parameter "gian". Did you mean "gain"'),
        ("spread", {"mu": 2}, "mu is one of our own names"),
        ("spread", {"gain": np.nan}, "gain must be"),
        ("spread", {"gain": -1e-3}, r"spread \(with gain = -0.001\) returned"),
        ("capture", {"gain": 2}, 'unknown parameter "gain"'),
    ],
)
def test_a_bad_parameter_is_named(mine, tmp_path, receiver, parameters, message):
    with pytest.raises(ValueError, match=message):
        at = {"n": 3, "rho_db": 0, "mu": 1, "q0": 1, "parameters": parameters}
        aloha.throughput(mine.get(receiver, receiver), **at)
    if receiver == "up_to":
        with pytest.raises(ValueError, match=rf"mine.yaml, line \d+: .*{message}"):
            run_here(sweep_in(tmp_path, receivers=receiver, parameters=parameters))


def test_a_required_parameter_cannot_have_one_of_our_names():
    with pytest.raises(ValueError, match=r"parameter q0 of .*clash is one of our own names"):

        @aloha.receiver
        def clash(i, rho, mu, *, q0):
            return q0


@pytest.mark.slow
def test_a_new_value_computes_only_its_own_cells(tmp_path):
    def run(**parameters):
        receivers = ["capture", "spread"]
        return run_here(sweep_in(tmp_path, receivers=receivers, parameters=parameters or None))

    assert run()[0].computed == 4
    plan, folder = run(gain=[1, 2.5])  # the default was computed already, and capture is once
    assert plan.computed == 2
    shutil.rmtree(folder / "tiles")
    assert run(gain=[2.5, 16])[0].computed == 2
    found = load(folder).throughput.squeeze()
    assert found.dims == ("receiver", "n", "gain") and found.gain.dtype == float
    assert found.sel(receiver="spread").values == approx(
        spread_throughput(found.n, found.gain).values
    )
    assert (abs(found.sel(receiver="capture") - spread_throughput(found.n, 1)) < 1e-12).all()
    assert "as computed" in command_here("info", folder).stdout
    assert run()[0].computed == 0


def test_query_reads_a_plug_in_at_a_value_of_its_parameter(tmp_path):
    sweep = sweep_in(tmp_path, receivers="spread", n=4, variables=None, parameters={"gain": [1, 3]})
    cube = load(folder := run_here(sweep)[1])
    at = [f"--{x.replace('_', '-')}={cube[x].item()}" for x in ("n", "rho_db", "mu", "q0")]
    asked = "query", "--cube", folder, "--receiver=spread", *at
    found = json.loads(command_here(*asked, "--parameter", "gain=3", "--json").stdout)
    assert (found["gain"], found["throughput"]) == (3, approx(spread_throughput(4, 3)))
    assert "Try --parameter gain=X" in command_here(*asked, status=2).stderr
    assert 'Did you mean "gain"' in command_here(*asked, "--parameter=gane=3", status=2).stderr


@pytest.mark.slow
def test_channels_and_rules_are_simulated_once_for_each_value_that_they_take(tmp_path):
    simulation = {"slots": 1000, "channel": ["built_in", "fixed_power"]}
    changes = {"receivers": ["capture", "coin"], "n": 1, "q0": 1, "mu": 2, "simulation": simulation}
    sweep = sweep_in(tmp_path, parameters={"power": [1, 3, 5], "chance": [0, 1]}, **changes)
    plan, folder = run_here(sweep)
    assert plan.slots_simulated == 1000 * (1 + 3) * (1 + 2)
    assert "power" not in load(folder).dims
    found = load(folder, "simulation.nc").p_success.squeeze()
    assert found.dims == ("receiver", "channel", "chance", "power")
    assert found.sel(receiver="capture", channel="fixed_power").values.tolist() == [[0, 1, 1]] * 2
    assert (found.sel(receiver="coin") == found.chance).all()
    assert np.ptp(found.sel(receiver="capture", channel="built_in").values) == 0

    shutil.rmtree(folder / "tiles")
    simulation |= {"slots": 1500, "parameters": {"power": 3}}
    sweep = sweep_in(tmp_path, parameters={"chance": [0, 1]}, **changes)
    assert run_here(sweep)[0].slots_simulated == 500 * (1 + 1) * (1 + 2)

    (tmp_path / "mine.py").unlink()
    table = command_here("export", folder, "p_success", "p_success_stderr", "--to", "-").stdout
    assert table.splitlines()[0].endswith("channel,chance,power,p_success,p_success_stderr")


@pytest.mark.slow
def test_an_edit_to_a_repeated_value_is_noticed(tmp_path):
    sweep = sweep_in(tmp_path, receivers=["capture", "spread"], parameters={"gain": [1, 2]})
    folder = run_here(sweep)[1]
    original, cube = load(folder), load(folder)
    cube.throughput.loc[{"receiver": "capture", "n": 2, "gain": 2}] = 0.123
    cube.to_netcdf(folder / "cube.nc")
    assert "changed since" in command_here("info", folder).stdout
    xarray.testing.assert_identical(load(run_here(sweep)[1]), original)
