"""The simulated optimum under constraints, against the analysis of the true receivers."""

import math

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.optimum.sampling import Sampler
from tests.support.running import command_here, load, run_here, write_sweep

RATES = [0.25, 0.5, 1, 2]


def z_scores(seed, count, precision):
    """Of the rate, and of the shortfall in the true success probability there."""
    rng = np.random.default_rng(seed)
    for case in range(count):
        receiver = ("capture", "unordered_sic_exact", "ordered_sic_exact", "collision")[case % 4]
        at = {"n": int(rng.choice([2, 5, 20])), "rho_db": rng.uniform(5, 30)}
        constraints = {"min_success": rng.choice([0.5, 0.8, 0.9]) if case % 3 else 0}
        constraints |= {"code_rates": [0.05, *RATES]} if case % 3 < 2 else {}
        truth = aloha.max_sum_rate(receiver, **at, **constraints).sum_rate
        found = aloha.simulate_max_sum_rate(
            receiver, precision=precision, seed=case, **at, **constraints
        )
        shortfall = constraints["min_success"] - aloha.p_success(
            receiver, mu=found.mu, q0=found.q0, **at
        )
        yield (found.sum_rate - truth) / found.stderr, shortfall * truth / found.stderr


def test_it_finds_the_true_optimum_within_its_error():
    rates, shortfalls = np.array(list(z_scores(1, 24, 0.02))).T
    assert abs(rates).max() < 4 and abs(rates.mean()) < 0.8 and shortfalls.max() < 3


@pytest.mark.slow
def test_a_corner_under_the_cliff():
    at = {"n": 300, "rho_db": 20, "min_success": 0.995}
    found = aloha.simulate_max_sum_rate("ordered_sic", precision=0.005, **at)
    truth = aloha.max_sum_rate("ordered_sic_exact", **at)
    assert found.sum_rate == approx(truth.sum_rate, abs=4 * found.stderr)


@pytest.mark.parametrize(
    ("receiver", "n", "min_success"), [("capture", 2000, 0), ("collision", 70, 0.6)]
)
def test_the_most_code_rates_that_are_allowed(receiver, n, min_success):
    at = {"n": n, "rho_db": 20, "code_rates": np.arange(1, 1001) / 100, "min_success": min_success}
    found = aloha.simulate_max_sum_rate(receiver, precision=0.05, **at)
    truth = aloha.max_sum_rate(receiver, **at).sum_rate
    assert found.sum_rate == approx(truth, abs=4 * found.stderr)


@pytest.mark.parametrize("seed", range(3))
def test_at_one_code_rate_the_best_load_lies_just_under_a_cliff(seed):
    """The first loads tried are 244 and 488 packets, and the best is about 410."""
    at = {"n": 976 * 2**4, "rho_db": 20, "code_rates": [0.01, 0.03]}
    found = aloha.simulate_max_sum_rate("ordered_sic", precision=0.03, seed=seed, **at)
    assert found.mu == approx(2**0.01 - 1)
    assert found.sum_rate == approx(4.05, abs=3 * found.stderr)


@pytest.mark.parametrize("scenario", [{}, {"shadowing_db": 3}])
def test_any_number_of_rounds_get_draws_of_their_own(scenario):
    sampler, seen = Sampler(Link("capture", 10, scenario), 3, seed=2**63 - 1), []
    for turn in range(1, 2 * 7168 + 2):  # the slots of one seed hold 7,168 rounds
        sampler.start_round()
        if turn % 7168 in (7167, 0, 1):
            seen.append(tuple(sampler.sample(3, 1.0, np.geomspace(0.1, 2, 9), 200)["decoded"]))
    assert len(set(seen)) == len(seen) == 7


def test_without_fading_every_packet_can_succeed():
    """Five packets of SNR 10 clear mu = 1/4.1, and so a code rate of 0.3."""
    at = {"n": 5, "rho_db": 10, "nakagami_m": math.inf, "precision": 0.01}
    with pytest.warns(UserWarning, match="short of the precision"):  # no run can prove "every"
        found = aloha.simulate_max_sum_rate("capture", min_success=1, code_rates=[0.3], **at)
    assert (found.sum_rate, found.q0) == approx((1.5, 1))


def test_where_nothing_is_feasible_all_is_nan():
    at = {"n": 5, "rho_db": 0, "precision": 0.05}
    found = aloha.simulate_max_sum_rate("capture", min_success=[0.3, 0.5, 1], code_rates=1, **at)
    for values in vars(found).values():  # a lone packet succeeds with chance 1/e
        assert np.isnan(values).tolist() == [False, True, True]


def test_a_sweep_has_the_functions_numbers_and_says_what_is_infeasible(tmp_path):
    sweep = {"receivers": "capture", "n": 5, "rho_db": 10, "min_success": [0.5, 1]}
    sweep |= {"variables": "best_constrained_sum_rate", "code_rates": RATES}
    sweep["simulation"] = {"precision": 0.05, "antennas": [1, 2]}
    results = run_here(write_sweep(tmp_path, base=sweep))[1]
    expected = aloha.simulate_max_sum_rate(
        "capture", n=5, rho_db=10, min_success=[[0.5], [1]], code_rates=RATES, antennas=[1, 2],
        precision=0.05,
    )  # fmt: skip
    found = load(results, "simulation.nc").best_constrained_sum_rate.squeeze()
    np.testing.assert_array_equal(found, expected.sum_rate)
    table = command_here("export", results, "best_constrained_sum_rate", "--to", "-").stdout
    assert table.count("nan,infeasible") == 2
    assert not run_here(write_sweep(tmp_path, base=sweep))[0].tiles
