"""Real queues, against the Markov chain of two nodes and the published values."""

import math
import tracemalloc

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.traffic.queues import Queues
from tests.reference.queues import true_delay
from tests.support.running import command_here, load, run_here, write_sweep
from tests.support.simulating import assert_counts_add_up

TWO_NODES = [
    ("collision", {"rho_db": 100, "mu": 1e-9, "arrival_rate": 0.2, "q0": 0.5}, 7),
    ("capture", {"rho_db": 10, "mu": 1, "arrival_rate": 0.3, "q0": 1}, 1.804240),
    ("ordered_sic", {"rho_db": 10, "mu": 3, "arrival_rate": 0.2, "q0": 0.8}, 4.737905),
]
FIFTY = {"n": 50, "rho_db": 10, "mu": 1, "arrival_rate": 0.006}


def coverage(receiver, at, truth, seeds, slots):
    """The shares of the runs that lie within one and within two errors, and the mean z."""
    runs = [aloha.simulate(receiver, n=2, slots=slots, seed=seed, **at) for seed in range(seeds)]
    z = np.array([(run.mean_delay - truth) / run.mean_delay_stderr for run in runs])
    return np.mean(abs(z) < 1), np.mean(abs(z) < 2), z.mean()


@pytest.mark.parametrize(("receiver", "at", "truth"), TWO_NODES)
def test_the_error_bar_covers_the_true_delay_as_often_as_it_should(receiver, at, truth):
    within_one, within_two, mean = coverage(receiver, at, truth, 150, 100_000)
    # Three binomial errors around 68.3% and 95.4%.
    assert 0.57 < within_one < 0.8 and within_two > 0.9 and abs(mean) < 0.3
    long_run = aloha.simulate(receiver, n=2, slots=3 * 10**6, **at)
    assert long_run.mean_delay == approx(truth, abs=4 * long_run.mean_delay_stderr)


@pytest.mark.parametrize(
    ("receiver", "at", "published", "its_error"),
    [
        ("capture", FIFTY | {"q0": 0.05}, 31.99, 0.02),
        ("collision", FIFTY | {"rho_db": 100, "mu": 1e-9, "q0": 0.02}, 157.5, 0.8),
    ],
)
def test_fifty_nodes(receiver, at, published, its_error):
    found = aloha.simulate(receiver, slots=4 * 10**6, **at)
    assert found.is_settled and not found.is_growing
    error = math.hypot(found.mean_delay_stderr, its_error)
    assert found.mean_delay == approx(published, abs=4 * error)
    assert found.throughput == approx(50 * 0.006, abs=4 * found.stderr)


def test_a_scenario_and_a_users_rule_against_their_chains():
    @aloha.decoding_rule
    def first_column_or_both(snr, mu, rng):
        """It favours a column, which must favour no node."""
        return (np.arange(snr.shape[1]) == 0) | (rng.random((len(snr), 1)) < 0.25)

    at = {"n": 2, "rho_db": 10, "mu": 0.5, "q0": 0.9, "arrival_rate": 0.4, "slots": 10**6}
    for receiver, scenario, pair in [
        (first_column_or_both, {}, (0, 0.75, 0.25)),
        ("ordered_sic", {"nakagami_m": math.inf}, (0, 0, 1)),  # 10 / 11 clears 0.5
    ]:
        found = aloha.simulate(receiver, **at, **scenario)
        expected = true_delay(1, pair, 0.9, 0.4, longest=25)
        assert found.mean_delay == approx(expected, abs=4 * found.mean_delay_stderr)


def test_above_q0_max_a_network_that_looks_stable_gets_no_delay():
    """These queues would stay short for far longer than the run."""
    at = {"n": 500, "rho_db": 10, "mu": 1, "arrival_rate": 0.0004, "q0": 0.02}
    assert aloha.queueing("capture", **at).q0_max < 0.02
    with pytest.warns(UserWarning, match="queues are growing"):
        found = aloha.simulate("capture", **at)
    assert found.is_growing and math.isnan(found.mean_delay + found.mean_delay_stderr)
    saturated = aloha.throughput("capture", n=500, rho_db=10, mu=1, q0=0.02)
    assert found.throughput == approx(saturated, abs=4 * found.stderr)


def test_a_short_run_says_that_it_has_not_settled():
    with pytest.warns(UserWarning, match="At 1 of 2 points .* growing.* 1 of 2 .* not settled"):
        found = aloha.simulate("capture", q0=[0.0085, 0.001], slots=5000, **FIFTY)
    assert np.isnan(found.mean_delay).all() and not found.is_settled.any()


def test_counts_add_up():
    assert_counts_add_up(Queues(4, 0.5, 0.1), Link("ordered", 8, {}), [0.5, 2], [900, 901, 30_000])


def test_memory_does_not_grow_with_the_slots():
    def peak_bytes(slots):
        tracemalloc.start()
        aloha.simulate("capture", q0=0.05, slots=slots, **FIFTY)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(10**6) * 1.2 > peak_bytes(10**7)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"load": 1}, "load cannot go with arrival_rate.*no queues"),
        ({"n": 3}, "q0"),
    ],
)
def test_senseless_traffic_says_why(given, message):
    with pytest.raises(ValueError, match=message):
        aloha.simulate("capture", rho_db=0, mu=1, arrival_rate=0.1, **given)


@pytest.mark.filterwarnings("ignore:.*queues are growing")
def test_a_sweep_has_the_functions_numbers_and_tops_up(tmp_path):
    axes = {"receivers": "ordered_sic", "arrival_rate": [0.1, 0.9], "variables": "mean_delay"}
    simulation = {"residual": [0, 0.2], "slots": 20_000}
    run_here(write_sweep(tmp_path, **axes, simulation=simulation))
    plan, results = run_here(
        write_sweep(tmp_path, **axes, simulation=simulation | {"slots": 50_000})
    )
    assert (plan.computed, plan.slots_simulated) == (0, 4 * 30_000)
    at = {"n": 5, "rho_db": 10, "mu": 0.3, "q0": 0.5, "arrival_rate": [[0.1], [0.9]]}
    expected = aloha.simulate("ordered_sic", residual=[0, 0.2], slots=50_000, **at)
    found = load(results, "simulation.nc").squeeze()
    np.testing.assert_array_equal(found.mean_delay, expected.mean_delay)
    np.testing.assert_array_equal(found.mean_delay_stderr, expected.mean_delay_stderr)
    assert found.is_growing.values.tolist() == [[0, 0], [1, 1]]
    table = command_here("export", results, "mean_delay", "mean_delay_stderr", "--to", "-").stdout
    assert table.count("nan,nan,unstable") == 2
