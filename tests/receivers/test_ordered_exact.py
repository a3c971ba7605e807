"""`ordered_sic_exact` by the last crossing, from 200 packets to a million."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom, poisson

import aloha_sweep as aloha
from aloha_sweep.receivers.exact import (
    last_crossing,
    ordered,
    ordered_limit,
    previous_crossing,
    regimes,
)
from aloha_sweep.receivers.registry import RECEIVERS

NAME = "ordered_sic_exact"


def r(packets, rho_db, mu):
    return aloha.success_probability(NAME, i=np.subtract(packets, 1), rho_db=rho_db, mu=mu)


def random_cases(seed, count, fewest, most):
    """Most lie on the cliff, from -30 to 60 dB. The others lie anywhere, from -50 to 100 dB."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        packets = round(math.exp(rng.uniform(math.log(fewest), math.log(most))))
        is_on_cliff = rng.random() < 0.7
        rho_db = rng.uniform(-30, 60) if is_on_cliff else rng.uniform(-50, 100)
        spread = rng.normal() / math.sqrt(packets) if is_on_cliff else rng.uniform(-3, 1.8)
        cliff = ordered_limit.cliff_in_mu(packets, 10 ** (-rho_db / 10))
        yield packets, rho_db, cliff * math.exp(spread)


def errors_against_the_recursion(seed, count, fewest, most):
    for packets, rho_db, mu in random_cases(seed, count, fewest, most):
        expected = ordered.mean_decoded(packets, 10 ** (-rho_db / 10), mu, 1.2)[-1] / packets
        yield abs(r(packets, rho_db, mu) - expected)


def errors_against_a_finer_run(seed, count):
    for packets, rho_db, mu in random_cases(seed, count, 201, 10**6):
        noise = 10 ** (-rho_db / 10)
        if not regimes.is_rare(np.array(packets), noise, mu):
            finer = last_crossing.log_decoded(packets, noise, mu, refine=1.6)[0] - mu * noise
            yield abs(r(packets, rho_db, mu) - math.exp(finer) / packets)


def errors_in_windows(seed, count):
    """Relative, between the values that a binomial window takes and those solved one by one."""
    rng = np.random.default_rng(seed)
    for packets, rho_db, mu in random_cases(seed, count, 300, 10**6):
        window = np.round(packets + math.sqrt(packets) * rng.uniform(-4, 4, 4)).astype(int)
        found = RECEIVERS[NAME].table(10 ** (-rho_db / 10), mu).r(window - 1)
        yield np.max(abs(found - r(window, rho_db, mu)) / np.maximum(found, 1e-250))


def z_scores(seed, count, packets_each):
    """Only where the simulator meets many slots on each side of the cliff."""
    rng, case = np.random.default_rng(seed), 0
    while case < count:
        n, rho_db = round(300 * (1e5 / 300) ** rng.random()), rng.uniform(-30, 60)
        q0 = rng.uniform(0.3, 1) if case % 25 == 0 else 1.0
        cliff = ordered_limit.cliff_in_mu(round(n * q0), 10 ** (-rho_db / 10))
        at = {"n": n, "rho_db": rho_db, "mu": cliff * (1 + 0.7 * rng.normal() / n**0.5), "q0": q0}
        expected = aloha.throughput(NAME, **at)
        if 0.3 < expected / (n * q0) < 0.9 or rho_db < -20:
            case += 1
            found = aloha.simulate(NAME, slots=max(200, packets_each // n), seed=case, **at)
            yield (found.throughput - expected) / found.stderr


def excess_of_a_grid(n, rho_db, points):
    """How far the best of many thresholds beats the optimum, on either side of mu0."""
    best = aloha.max_sum_rate(NAME, n=n, rho_db=rho_db)
    near = np.linspace(-1, 1, 9)
    mu = np.concatenate(
        [
            np.geomspace(best.mu_low / 4, max(10 ** (rho_db / 10), 4), points),
            best.mu_low * (1 + 0.01 * near / n**0.5),
            best.mu_high * (1 + 0.01 * near[[0, 3, 5, 8]]),
        ]
    )
    rate = aloha.max_throughput(NAME, n=n, rho_db=rho_db, mu=mu).throughput * np.log1p(mu)
    bound = np.where(mu <= best.mu0, best.sum_rate_low, best.sum_rate_high)
    return np.max(rate / math.log(2) / bound) - 1


@pytest.mark.parametrize(
    ("n", "rho_db", "mu", "expected"),
    [
        (1000, 20, 0.0031, 0.98896569259),
        (1000, 0, 0.0031, 0.98386833408),
        (1000, 20, 0.0032, 0.86884023567),
        (10**4, 20, 3.3e-4, 0.90239594582),
        (10**5, 0, 3.32e-5, 0.99808889465),
        (10**6, 20, 3.347e-6, 0.869380043),
    ],
)
def test_known_values_of_r(n, rho_db, mu, expected):
    assert r(n, rho_db, mu) == approx(expected, abs=2e-9)


def test_known_optima_and_thresholds():
    best = aloha.max_sum_rate(NAME, n=[1000, 10**4], rho_db=20)
    assert best.sum_rate == approx([4.41637839, 4.68357346], abs=1e-8)
    assert best.mu == approx([0.00309677, 0.000325649], rel=3e-6)
    assert best.mu0[0] == aloha.mu0(NAME, n=1000, rho_db=20) == approx(0.00309972, abs=5e-9)
    assert aloha.rho0_db(NAME, n=1000) == approx(49.903, abs=5e-4)


@pytest.mark.slow
def test_it_agrees_with_the_recursion():
    assert max(errors_against_the_recursion(1, 6, 201, 240)) < 2e-9


def test_it_agrees_with_a_finer_run():
    errors = list(errors_against_a_finer_run(2, 25))
    assert 0 < max(errors) < 2e-9


@pytest.mark.parametrize(
    ("n", "rho_db", "mu", "expected"),
    [
        (1000, 20, 0.0032, 0.86884023567),
        (1000, 0, 0.0031, 0.98386833408),
        (10**4, 20, 3.3e-4, 0.90239594582),
        (10**6, 20, 3.347e-6, 0.869380043),
    ],
)
def test_one_solve_for_a_span_of_n_gives_the_known_values(n, rho_db, mu, expected):
    span = n - 6 * math.isqrt(n), n + 6 * math.isqrt(n)
    found = previous_crossing.r_in_span(np.array([n]), span, 10 ** (-rho_db / 10), mu)
    assert found == approx([expected], abs=1e-9)


@pytest.mark.parametrize(("packets", "rho_db"), [(2, 60), (20, 0), (20, 50), (5, -30)])
def test_r_is_taken_for_r_0_only_where_the_recursion_agrees(packets, rho_db):
    noise, mu = 10 ** (-rho_db / 10), np.geomspace(1e-8, 0.9 / packets, 12)
    expected = [ordered.mean_decoded(packets, noise, x)[-1] / packets for x in mu]
    assert r(packets, rho_db, mu) == approx(expected, abs=5e-11)


def test_windows_agree_with_values_solved_one_by_one():
    assert 0 < max(errors_in_windows(4, 5)) < 2e-9


def test_a_shared_solve_that_is_not_confirmed_is_not_used(monkeypatch):
    right = previous_crossing.r_in_span
    monkeypatch.setattr(previous_crossing, "r_in_span", lambda *at: right(*at) + 1e-8)
    found = RECEIVERS[NAME].table(0.01, 0.0032).r(np.array([998, 999]))
    assert found[1] == approx(0.86884023567, abs=1e-9)


@pytest.mark.slow
def test_z_scores_against_the_simulator():
    z = np.array(list(z_scores(3, 100, 500_000)))
    assert abs(z.mean()) < 0.3 and 0.8 < z.std() < 1.25


@pytest.mark.parametrize(("n", "rho_db"), [(51, -20), (60, 20), (64, 55)])
@pytest.mark.slow
def test_the_search_for_many_nodes_agrees_with_the_general_one(n, rho_db):
    from aloha_sweep.network.optimum import find_optimum

    general = find_optimum(RECEIVERS[NAME], n, 10 ** (-rho_db / 10))
    found = aloha.max_sum_rate(NAME, n=n, rho_db=rho_db)
    assert (found.sum_rate, found.sum_rate_low, found.sum_rate_high, found.mu0) == approx(
        (general.max_sum_rate, general.sum_rate_low, general.sum_rate_high, general.mu0), rel=1e-8
    )
    assert (found.mu, found.q0) == approx((general.mu_opt, general.q0_at_max), rel=1e-5)


@pytest.mark.parametrize("rho_db", [49.85, 49.95])
@pytest.mark.slow
def test_no_threshold_beats_the_optimum_on_either_side_of_rho0(rho_db):
    assert excess_of_a_grid(1000, rho_db, 14) < 1e-9
    assert (aloha.max_sum_rate(NAME, n=1000, rho_db=rho_db).q0 < 1) == (rho_db > 49.903)


@pytest.mark.slow
def test_sums_over_windows_equal_sums_over_values_solved_one_by_one():
    at, i = {"rho_db": 10, "mu": 0.0105}, np.arange(440)
    table = aloha.success_probability(NAME, i=i, **at)
    expected = 320 * binom.pmf(i, 399, 0.8) @ table
    assert aloha.throughput(NAME, n=400, q0=0.8, **at) == approx(expected, rel=1e-9)
    expected = poisson.pmf(i, 290) @ (1 - table)
    assert aloha.poisson_loss(NAME, load=290, **at) == approx(expected, abs=1e-9)
    state = aloha.steady_state(NAME, n=400, q=[0.9, 0.5], **at)
    sending = 1 / (state.p_success / 0.9 + (1 - state.p_success) / 0.5)
    assert state.p_success == approx(binom.pmf(i, 399, sending) @ table, abs=1e-9)


@pytest.mark.parametrize("rho_db", [-50, 100])
@pytest.mark.parametrize("packets", [201, 10**6])
def test_the_corners_lie_between_capture_and_a_lone_packet(packets, rho_db):
    at = {"rho_db": rho_db, "mu": np.geomspace(1e-12, 1e12, 25)}
    found = aloha.success_probability(NAME, i=packets - 1, **at)
    least, most = (aloha.success_probability("capture", i=i, **at) for i in (packets - 1, 0))
    assert ((least * (1 - 1e-8) <= found) & (found <= most)).all()
    assert (np.diff(found) <= 1e-9).all()
