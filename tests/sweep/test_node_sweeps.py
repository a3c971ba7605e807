"""Sweeps of groups, limits on attempts and deadlines have the numbers of the functions."""

import math

import numpy as np
import pytest
import yaml
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.sweep.file.reader import load_sweep
from tests.support.running import command_here, load, run_here

pytestmark = pytest.mark.filterwarnings("ignore:.* queues (are growing|have not settled)")

NEAR, FAR = {"n": 3, "rho_db": [10, 20]}, {"n": [0, 5], "rho_db": 5, "mu": 0.5}
GROUPS = {
    "receivers": ["capture", "ordered_sic"],
    "groups": {"near": NEAR, "far": FAR},
    "mu": 1,
    "q0": 0.2,
    "simulation": {"slots": 3000},
}
RETRIES = {
    "receivers": "capture",
    "n": 5,
    "rho_db": 10,
    "mu": 1,
    "max_attempts": [1, 3, "inf"],
    "simulation": {"slots": 10_000},
}


def write(folder, base, **changes):
    """In the order given, which is the groups' own."""
    keys = {key: value for key, value in (base | changes).items() if value is not None}
    (path := folder / "mine.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
    return path


def assert_same(dataset, found, *names):
    for name in (*names, *(f"{each}_stderr" for each in names)):
        expected = getattr(found, "stderr" if name == "throughput_stderr" else name)
        np.testing.assert_array_equal(dataset[name].squeeze(), np.squeeze(expected), name)


def test_groups_have_the_functions_numbers_and_are_reused_and_topped_up(tmp_path):
    lone = {"near": NEAR | {"rho_db": 10}, "far": FAR}
    run_here(write(tmp_path, GROUPS, groups=lone))
    plan, results = run_here(write(tmp_path, GROUPS, simulation={"slots": 5000}))
    assert plan.slots_simulated == 2 * 2 * (2000 + 5000)
    cube, simulation = load(results), load(results, "simulation.nc")
    assert simulation.group.values.tolist() == ["near", "far"]
    dims = "receiver", "mu", "q0", "near_rho_db", "far_n"
    assert (simulation.fairness.dims, cube.group_throughput.dims) == (dims, (*dims, "group"))

    at = {"groups": {"near": NEAR | {"rho_db": [[10], [20]]}, "far": FAR}, "mu": 1, "q0": 0.2}
    found = aloha.simulate("ordered_sic", slots=5000, **at)
    names = "throughput", "p_success", "sum_rate"
    by_group = [f"group_{name}" for name in names]
    assert_same(simulation.sel(receiver="ordered_sic"), found, "fairness", *names, *by_group)
    assert (simulation.far_sum_rate == simulation.group_sum_rate.sel(group="far")).all()

    exact = cube.sel(receiver="capture").squeeze()
    assert exact.group_throughput.values == approx(aloha.group_throughput("capture", **at))
    for name in "fairness", "sum_rate", "p_success":
        error = simulation[f"{name}_stderr"].sel(receiver="capture")
        assert (
            abs(simulation[name].sel(receiver="capture") - exact[name]) <= 4 * error + 1e-12
        ).all()
    # SIC has a formula only where one group is alone.
    has_formula = cube.sum_rate.sel(receiver="ordered_sic").notnull().squeeze()
    assert has_formula.values.tolist() == [[True, False]] * 2

    assert run_here(write(tmp_path, GROUPS, simulation={"slots": 5000}))[0].slots_simulated == 0
    table = command_here(
        "export", results / "simulation.nc", "group_throughput", "--to", "-"
    ).stdout
    assert table.count(",far,") == table.count(",near,") == 8
    assert "as computed" in command_here("info", results).stdout


def test_groups_with_queues_beside_a_saturated_one(tmp_path):
    urgent = {"n": [0, 2], "q": [1, 0.5], "arrival_rate": [0.05, 0.9], "max_attempts": 3}
    groups = {"urgent": urgent, "bulk": {"n": 3, "q0": 0.1}}
    keys = {"receivers": "capture", "rho_db": 10, "q0": None, "deadline": [2, 5]}
    _, results = run_here(
        write(tmp_path, GROUPS, groups=groups, simulation={"slots": 8000}, **keys)
    )
    simulation = load(results, "simulation.nc")
    groups["urgent"] = urgent | {"arrival_rate": [[0.05], [0.9]]}
    for deadline in 2, 5:
        at = {"rho_db": 10, "mu": 1, "deadline": deadline, "slots": 8000}
        found = aloha.simulate("capture", groups=groups, **at)
        names = "throughput", "drop_rate", "mean_delay", "deadline_miss"
        by_group = [f"group_{name}" for name in names]
        assert_same(simulation.sel(deadline=deadline), found, "fairness", *names, *by_group)
    assert simulation.is_settled.squeeze().values.tolist() == [[0, 1], [0, 0]]
    assert simulation.urgent_is_growing.squeeze().values.tolist() == [[0, 0], [0, 1]]
    assert "deadline" not in simulation.mean_delay.dims


@pytest.mark.parametrize("policy", [{"q0": 0.3}, {"backoff": {"halving": [0.5, 0.25]}}])
def test_limits_and_deadlines_of_queues(tmp_path, policy):
    keys = {"arrival_rate": 0.03, "deadline": [2, 9], "variables": ["mean_delay", "deadline_miss"]}
    _, results = run_here(write(tmp_path, RETRIES, **policy, **keys))
    simulation = load(results, "simulation.nc")
    at = {"n": 5, "rho_db": 10, "mu": 1, "arrival_rate": 0.03, "slots": 10_000}
    at |= policy if "q0" in policy else {"q": [0.5, 0.25]}
    limits = [1, 3, math.inf]
    found = aloha.simulate("capture", max_attempts=limits, **at)
    assert_same(simulation, found, "mean_delay", "drop_rate")
    found = aloha.simulate("capture", max_attempts=np.c_[limits], deadline=[2, 9], **at)
    assert_same(simulation, found, "deadline_miss")
    assert found.is_settled.all() and "mean_delay" not in load(results)


def test_saturated_nodes_drop_packets_in_the_analysis_and_the_simulation(tmp_path):
    keys = {"q0": 0.3, "backoff": {"halving": [0.5, 0.25]}}
    keys["variables"] = ["drop_rate", "backoff_drop_rate", "backoff_throughput"]
    _, results = run_here(write(tmp_path, RETRIES, **keys))
    cube, simulation = load(results).squeeze(), load(results, "simulation.nc").squeeze()
    at = {"n": 5, "rho_db": 10, "mu": 1, "max_attempts": [1, 3, math.inf]}
    for prefix, q, words in ("", [0.3], "exact"), ("backoff_", [0.5, 0.25], "approximation"):
        name = f"{prefix}drop_rate"
        assert cube[name].values == approx(aloha.steady_state("capture", q=q, **at).drop_rate)
        assert cube[name].comment.startswith(words)
        assert simulation[name].values == approx(cube[name].values, abs=0.02)
    found = aloha.simulate("capture", q=[0.5, 0.25], slots=10_000, **at)
    assert simulation.backoff_throughput.values.tolist() == found.throughput.tolist()


def test_the_analysis_of_queues_is_never_given_under_a_limit():
    keys = RETRIES | {"q0": 0.3, "arrival_rate": 0.03}
    assert {"mean_delay", "q0_min"}.isdisjoint(load_sweep(keys).analysis.layout.dims)
    with pytest.raises(ValueError, match="access_delay is of queues that drop no packet"):
        load_sweep(keys | {"variables": "access_delay"})
    with pytest.raises(ValueError, match="queues that drop packets have no analysis"):
        load_sweep({key: x for key, x in keys.items() if key != "simulation"})


def test_backoff_and_arrivals_alone_give_no_more_than_they_did():
    keys = {"max_attempts": None, "backoff": {"halving": [0.5, 0.25]}, "arrival_rate": 0.03}
    sweep = load_sweep({key: x for key, x in (RETRIES | keys).items() if x})
    assert "mean_delay" not in sweep.simulation.layout.dims


def test_a_simulated_optimum_of_groups_that_is_infeasible_in_one_cell(tmp_path):
    """Under collision, b carries half of the slots in which a is silent."""
    best = {"maximize": "a_throughput", "over": {"a_q0": [0.1, 1]}}
    keys = {"receivers": "collision", "n": 1, "rho_db": 100, "mu": 1e-9, "q0": None}
    keys |= {"groups": {"a": {}, "b": {"q0": 0.5}}, "simulation": {"precision": 0.05}}
    optima = {"most": best | {"at_least": {"b_throughput": [0.2, 0.9]}}}
    _, results = run_here(write(tmp_path, GROUPS, optima=optima, **keys))
    exact, simulated = (load(results, x).squeeze() for x in ("cube.nc", "simulation.nc"))
    assert exact.most.values == approx([0.3, math.nan], nan_ok=True, rel=1e-5)
    error = float(simulated.most_stderr[0])
    assert simulated.most.values == approx([0.3, math.nan], nan_ok=True, abs=4 * error)


def test_sixteen_groups_that_set_everything(tmp_path):
    groups = {f"ring{k}": {"n": 2, "rho_db": k, "mu": 1, "q0": 0.03} for k in range(16)}
    groups["ring3"]["mu"] = [1, 2]
    keys = {"receivers": "capture", "mu": None, "q0": None, "variables": "group_throughput"}
    _, results = run_here(write(tmp_path, GROUPS, groups=groups, **keys))
    found = aloha.simulate("capture", groups=groups, slots=3000)
    assert_same(load(results, "simulation.nc"), found, "group_throughput")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mu": None}, 'the group "near" has no mu'),
        ({"groups": {"near": NEAR | {"snr": 1}}}, 'the group "near" has an unknown setting "snr"'),
        ({"groups": {"near": NEAR | {"n": -1}}}, "near_n must be a whole number from 0"),
        ({"groups": {"mu": NEAR}}, 'the group "mu" has the name of an axis'),
        ({"groups": {"best": NEAR}}, 'the group "best" would have best_mu'),
        ({"groups": {"a b": NEAR}}, 'the group "a b" needs a name of'),
        ({"groups": {"a": NEAR | {"n": 10**6}, "b": FAR}}, "1,000,005 nodes in all"),
        ({"backoff": {"halving": [1, 0.5]}}, 'the group "near" would take both q0 and backoff'),
        ({"simulation": None}, "ordered_sic has no formula .* Add the key simulation"),
        ({"simulation": None, "receivers": "capture", "arrival_rate": 0.1}, "must be simulated"),
        ({"simulation": {"far_n": 3}}, "can only narrow an axis, and far_n has no 3"),
        ({"deadline": 5}, "deadline needs arrival_rate"),
        ({"variables": "max_sum_rate"}, "max_sum_rate is a variable of nodes that are alike"),
        ({"variables": "drop_rate"}, "drop_rate needs max_attempts"),
    ],
)
def test_a_bad_sweep_says_why(tmp_path, changes, message):
    with pytest.raises(ValueError, match=f"mine.yaml, line .*{message}"):
        load_sweep(write(tmp_path, GROUPS, **changes))


def test_the_report_of_groups(tmp_path):
    groups = {"near": NEAR, "far": FAR | {"n": 5}}
    write(tmp_path, GROUPS, groups=groups, simulation={"slots": 3000, "near_rho_db": 20})
    assert "to simulate" in command_here("run", "mine.yaml", "--dry-run", cwd=tmp_path).stdout
    command_here("run", "mine.yaml", cwd=tmp_path)
    results = tmp_path / "results" / "mine"
    assert load(results, "simulation.nc").near_rho_db.values.tolist() == [20]
    figures = {path.stem for path in (results / "figures").iterdir()}
    assert {"fairness_vs_near_rho_db", "group_sum_rate_vs_near_rho_db"} <= figures
    assert not any(name.startswith("far_") for name in figures)
