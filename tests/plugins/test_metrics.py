"""Derived variables, ours and users': analysed and simulated wherever their inputs are."""

import json
import warnings

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.base.cells import Cells
from aloha_sweep.quantities.registry import FAMILY_OF
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.simulation.counts import Draws
from tests.support.running import command_here, load, run_here, write_sweep

PLUGINS = """
import numpy as np
import aloha_sweep

@aloha_sweep.receiver
def halves(i, rho, mu):
    return 0.5**i

@aloha_sweep.metric(units="s", label="age in seconds")
def age_seconds(mean_age, mu, *, bits=1000):
    return mean_age * bits / (1e6 * np.log2(1 + mu))

@aloha_sweep.metric
def wait(age_seconds, is_stable):
    return np.where(~is_stable, np.inf, 2 * age_seconds)
"""
BASE = {
    "plugins": ["mine.py"],
    "receivers": "capture",
    "n": 4,
    "rho_db": 10,
    "mu": [1, 3],
    "q0": 0.5,
}


def sweep_in(folder, text=PLUGINS, **changes):
    (folder / "mine.py").write_text(text)
    return write_sweep(folder, base=BASE, **changes)


def capture_success(mu):
    return np.exp(-mu / 10) * (0.5 + 0.5 / (1 + mu)) ** 3


def test_our_derived_variables_are_in_both_files(tmp_path):
    names = ["mean_age", "energy_per_bit_db", "sum_rate_at_q0"]
    simulation = {"slots": 20_000, "residual": [0, 0.1]}
    sweep = write_sweep(tmp_path, base=BASE, plugins=None, variables=names, simulation=simulation)
    folder = run_here(sweep)[1]
    cube, simulated = load(folder).squeeze(), load(folder, "simulation.nc").squeeze()
    p, rate = capture_success(cube.mu), np.log2(1 + cube.mu)
    expected = 0.5 + 2 / p, 10 * np.log10(10 / (p * rate)), 2 * p * rate
    for name, exact in zip(names, expected, strict=True):
        assert cube[name].values == approx(exact.values, rel=1e-12)
        assert (abs(simulated[name] - exact) < 4 * simulated[f"{name}_stderr"]).all()
    linear = 4 * simulated.throughput_stderr / simulated.throughput**2
    assert (simulated.mean_age_stderr / linear > 1).all()
    assert (simulated.mean_age_stderr / linear < 1.05).all()


@pytest.mark.parametrize("name", ["mean_age", "energy_per_bit_db"])
@pytest.mark.parametrize("slots", [30, 3000])
def test_a_derived_error_covers_the_truth(name, slots):
    p, family = capture_success(3), FAMILY_OF["simulation.nc", name]
    exact = 0.5 + 2 / p if name == "mean_age" else 10 * np.log10(10 / (2 * p))
    cells = Cells(n=np.array(4), rho_db=np.array(10.0), mu=np.array(3.0), q0=np.array(0.5))
    runs = [family.evaluate(RECEIVERS["capture"], cells, Draws(k, 0, slots)) for k in range(300)]
    with warnings.catch_warnings(action="ignore"):
        z = np.array([abs(x[name] - exact) / x[f"{name}_stderr"] for x in runs])
    assert np.mean(z > 1) < 0.38 and np.mean(z > 2) < 0.075 and np.mean(z > 3) < 0.012


@pytest.mark.slow
def test_a_users_metric_is_a_variable_like_any_other(tmp_path):
    changes = {
        "receivers": ["capture", "halves"],
        "arrival_rate": [0.01, 0.9],
        "variables": ["age_seconds", "wait"],
        "parameters": {"bits": [500, 1000]},
        "simulation": {"slots": 20_000},
    }
    folder = run_here(sweep_in(tmp_path, **changes))[1]
    cube = load(folder).squeeze().sel(receiver="capture")
    exact = (0.5 + 2 / capture_success(cube.mu)) * cube.bits / (1e6 * np.log2(1 + cube.mu))
    assert cube.age_seconds.values == approx(exact.values, rel=1e-12)
    assert (cube.age_seconds.units, cube.age_seconds.long_name) == ("s", "age in seconds")
    assert cube.wait.sel(arrival_rate=0.01).values == approx(2 * exact.values)
    assert np.isposinf(cube.wait.sel(arrival_rate=0.9)).all()
    assert "bits" not in cube.throughput.dims
    simulated = load(folder, "simulation.nc").squeeze()
    assert (abs(simulated.age_seconds - exact) < 4 * simulated.age_seconds_stderr).all()
    assert "wait" not in simulated  # the simulator has no is_stable

    # The formula in the same file keeps its cells, and so does all that the metric reads.
    plan, _ = run_here(sweep_in(tmp_path, PLUGINS.replace("1e6", "2e6"), **changes))
    assert plan.tiles == []
    edited = load(folder).squeeze().sel(receiver="capture")
    assert edited.age_seconds.values == approx(exact.values / 2)


@pytest.mark.slow
def test_query_shows_a_cubes_metric_and_one_type_for_each_field(tmp_path):
    folder = run_here(sweep_in(tmp_path, arrival_rate=0.02, variables=["default", "age_seconds"]))[
        1
    ]
    at = [
        "--receiver",
        "capture",
        "--n",
        "4",
        "--rho-db",
        "10",
        "--mu",
        "1",
        "--q0",
        "0.5",
        "--arrival-rate",
        "0.02",
    ]
    assert "age in seconds (s)" in command_here("query", "--cube", folder, *at).stdout
    computed = json.loads(command_here("query", *at, "--json").stdout)
    stored = json.loads(command_here("query", "--cube", folder, *at, "--json").stdout)
    assert computed["mean_age"] == approx(0.5 + 2 / capture_success(1))
    assert computed["is_stable"] is True
    assert {k: type(stored[k]) for k in computed} == {k: type(x) for k, x in computed.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    "definition, message",
    [
        ("bad(througput): return 1", 'bad reads an unknown variable "througput". Did you mean'),
        ("bad(bad): return 1", "bad reads bad, and so in the end its own value"),
        ("bad(throughput): return throughput / throughput.max()", "at the same point alone"),
        ("bad(throughput): return max(throughput, 1)", "arrays: use NumPy's functions"),
        ("bad(throughput): return None", "bad returned .*None"),
        ("bad(is_settled, is_stable): return 1", "must all be analysed, or all be simulated"),
        ("bad(throughput_stderr): return 1", "neither an analysis nor a standard error"),
        ("bad(mean_delay): return 1", "bad needs the key arrival_rate"),
        ("throughput(p_success): return 1", "has a name that is one of our own names"),
    ],
)
def test_a_bad_metric_is_told_why(tmp_path, definition, message):
    text = f"import aloha_sweep\n@aloha_sweep.metric\ndef {definition}\n"
    with pytest.raises(ValueError, match=message):
        run_here(sweep_in(tmp_path, text, variables=["bad"]))


def test_a_rule_alone_is_told_what_it_lacks(tmp_path):
    @aloha.decoding_rule
    def all_decoded(snr, mu, rng):
        return snr >= 0

    sweep = BASE | {"receivers": [all_decoded], "simulation": {}, "variables": ["throughput_slope"]}
    del sweep["plugins"]
    with pytest.raises(ValueError, match="throughput_slope needs a formula for r_i"):
        aloha.run(sweep, out=tmp_path)


SHARING = """
import aloha_sweep

@aloha_sweep.channel
def boosted(shape, rho, mu, rng, *, gain=2):
    return gain * rho * rng.exponential(size=shape)

@aloha_sweep.decoding_rule
def all_above(snr, mu, rng):
    return snr >= mu

@aloha_sweep.metric
def cost(mu, *, gain=1):
    return gain * mu

@aloha_sweep.metric
def worth(throughput, cost):
    return throughput / cost
"""


@pytest.mark.parametrize("receiver", ["capture", "all_above"])
def test_a_metric_shares_a_parameter_with_one_channel_of_the_simulation(tmp_path, receiver):
    simulation = {"slots": 200, "channel": ["built_in", "boosted"], "parameters": {"gain": [1, 4]}}
    sweep = sweep_in(
        tmp_path, SHARING, receivers=receiver, variables="worth", simulation=simulation
    )
    found = load(run_here(sweep)[1], "simulation.nc")
    assert found.worth.values == approx((found.throughput / (found.gain * found.mu)).values)
    assert found.worth.size == 8


NAMESAKES = """
import aloha_sweep

@aloha_sweep.receiver
def halves(i, rho, mu, *, p_success=0.5, min_throughput=1):
    return p_success**i

@aloha_sweep.metric
def doubled(p_success, *, throughput=2):
    return throughput * p_success
"""


def test_a_parameter_with_a_variables_name_keeps_its_default(tmp_path):
    problem = {"maximize": "doubled", "over": "q0", "at_least": {"max_throughput": 0.1}}
    optima = {"best": problem | {"over": {"q0": [0.5, 1]}}}
    changes = {"receivers": "halves", "variables": "doubled", "optima": optima}
    cube = load(run_here(sweep_in(tmp_path, NAMESAKES, **changes))[1])
    assert cube.doubled.values == approx(2 * 0.75**3) and cube.best.values == approx(2 * 0.75**3)
    assert cube.best.long_name == "largest doubled over q0, max_throughput at least 0.1"

    changes["optima"] = {"best": problem | {"at_least": {"throughput": [0.1, 0.2]}}}
    with pytest.raises(ValueError, match="min_throughput has the name of another axis"):
        run_here(sweep_in(tmp_path, NAMESAKES, parameters={"min_throughput": 1}, **changes))
