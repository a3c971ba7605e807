"""Poisson load in the simulator."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import aloha_sweep as aloha
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.traffic.memoryless import PoissonLoad
from tests.support.running import load, run_here, write_sweep
from tests.support.simulating import assert_counts_add_up


@pytest.mark.parametrize(
    "receiver", ["collision", "capture", "unordered_sic_exact", "ordered_sic_exact"]
)
def test_z_scores_against_the_analysis_are_standard(receiver):
    at = {"load": np.geomspace(0.05, 4 if receiver == "collision" else 25, 150), "rho_db": 6}
    at["mu"] = 0.3
    found = aloha.simulate(receiver, slots=10_000, **at)
    for scores in (
        (found.throughput - aloha.poisson_throughput(receiver, **at)) / found.stderr,
        (found.loss - aloha.poisson_loss(receiver, **at)) / found.loss_stderr,
    ):
        assert abs(scores.mean()) < 0.3 and scores.std() == approx(1, abs=0.2)


def test_the_loss_of_ordered_sic_with_and_without_a_residual():
    found = aloha.simulate(
        "ordered_sic", load=10, rho_db=20, mu=0.1, residual=[0, 0.05], slots=400_000
    )
    errors = np.hypot(found.loss_stderr, [0, 0.0002])
    assert (abs(found.loss - [0.001058, 0.0516]) < 4 * errors).all()


def test_several_antennas_follow_gao_smith_and_clark():
    # Thinned, the Poisson interferers add to the Poisson count of the noise.
    expected = stats.poisson.sf(2, 2 * 0.1 + 3 * 2 / (1 + 2))
    found = aloha.simulate("capture", load=3, rho_db=10, mu=2, antennas=3)
    assert found.loss == approx(expected, abs=4 * found.loss_stderr)


def test_a_huge_load_follows_the_closed_form():
    found = aloha.simulate("capture", load=1e5, rho_db=20, mu=1e-5, slots=40)
    assert found.throughput == approx(1e5 / np.e, abs=4 * found.stderr)


def test_where_no_packet_is_lost_the_error_bounds_the_loss():
    """Without fading, a slot loses all of its packets or none, and the fullest slots do."""
    at = {"load": 10, "rho_db": 100, "nakagami_m": np.inf, "slots": 2000}
    most = np.arange(18, 30)  # packets that a slot can hold
    truth = stats.poisson.sf(most - 1, 10)
    unseen = missed = 0
    for seed in range(100):
        found = aloha.simulate("ordered_sic", mu=1 / (most - 0.5), seed=seed, **at)
        assert (found.loss_stderr > 0).all()
        unseen += found.loss == 0
        missed += (found.loss == 0) & (truth > found.loss_stderr)
    assert unseen.max() == 100 and missed.max() <= 10
    assert found.loss_stderr[-1] < 3 * 3 / 2000


def test_no_load_has_no_loss_to_speak_of():
    found = aloha.simulate("capture", load=0, rho_db=10, mu=1)
    assert found.throughput == 0 and np.isnan(found.loss)


@pytest.mark.parametrize("rule", ["collision", "ordered"])
def test_counts_add_up(rule):
    link = Link(rule, 10, {"rician_k": 2})
    assert_counts_add_up(PoissonLoad(2.5), link, [0.2, 2], [7, 70_000, 70_001])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"load": 1, "n": 5, "q0": 1}, "load cannot go with n and q0. Poisson load has no nodes"),
        ({"q0": 1}, "give n, with q0 or q, or else groups or a Poisson load"),
        ({"load": -1}, "load must be from 0 to"),
        ({"load": 1e6, "slots": 10**9}, "slots is too large to count exactly at a load of"),
    ],
)
def test_senseless_traffic_says_why(given, message):
    with pytest.raises(ValueError, match=message):
        aloha.simulate("capture", rho_db=10, mu=1, **given)


def test_a_sweep_has_the_functions_numbers_and_tops_up(tmp_path):
    sweep = {"receivers": ["capture", "ordered_sic"], "variables": ["poisson_loss"]}
    sweep |= {"rho_db": 60, "mu": [1e-4, 0.5], "load": [0.5, 4]}
    for slots in (300, 1000):
        simulation = {"slots": slots, "seed": 3, "residual": [0, 0.1]}
        plan, results = run_here(write_sweep(tmp_path, base=sweep, simulation=simulation))
    assert plan.slots_simulated == 700 * 2 * 2 * 2
    stored = load(results, "simulation.nc").sel(receiver="ordered_sic", residual=0.1, rho_db=60)
    at = {"mu": [[1e-4], [0.5]], "load": [0.5, 4], "residual": 0.1, "slots": 1000, "seed": 3}
    found = aloha.simulate("ordered_sic", rho_db=60, **at)
    assert found.loss.min() == 0
    for name, values in [
        ("poisson_throughput", found.throughput),
        ("poisson_loss", found.loss),
        ("poisson_loss_stderr", found.loss_stderr),
    ]:
        assert stored[name].values == approx(values, rel=1e-14)
