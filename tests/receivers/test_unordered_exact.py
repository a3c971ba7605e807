"""`unordered_sic_exact` above 20 packets, and at the ends of the range of SNR."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import binom, poisson

import aloha_sweep as aloha
from aloha_sweep.receivers.exact import unordered, unordered_fit, unordered_series
from aloha_sweep.receivers.unordered_sic_exact import UnorderedSicExact
from tests.reference.unordered_limit import extrapolated_r, limit_r

NAME = "unordered_sic_exact"


def r(packets, noise, mu):
    rho_db = -10 * np.log10(noise)
    return aloha.success_probability(NAME, i=np.subtract(packets, 1), rho_db=rho_db, mu=mu)


def random_cases(seed, count, fewest, most, most_exponent=40):
    """From -50 to 100 dB. Most lie where r falls; the others from r near 1 to r near 0."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        packets = round(math.exp(rng.uniform(math.log(fewest), math.log(most))))
        noise = 10 ** (rng.uniform(-6, 3) if rng.random() < 0.7 else rng.uniform(-10, 5))
        anywhere = 10 ** rng.uniform(-4, math.log10(most_exponent))
        exponent = rng.uniform(0.3, 5) if rng.random() < 0.6 else anywhere
        yield packets, noise, exponent / (packets + noise)


def errors_against_the_recursion(seed, count, size):
    """Relative, and the worst over every N of a pass."""
    packets = np.arange(1, size + 1)
    for _, noise, mu in random_cases(seed, count, 20, size):
        expected = unordered.mean_decoded(size, noise, mu, 1.3)[1:] / packets
        yield np.max(abs(r(packets, noise, mu) / expected - 1)[20:])


def errors_against_extrapolation(seed, count):
    for case in random_cases(seed, count, 200, 10**6, most_exponent=15):
        yield abs(r(*case) - extrapolated_r(*case))


def z_scores(seed, count, packets_each):
    rng = np.random.default_rng(seed)
    for case in range(count):
        n, rho_db = round(300 * (1e5 / 300) ** rng.random()), rng.uniform(-30, 60)
        q0 = 1.0 if case % 2 else rng.uniform(0.05, 1)
        mu = rng.uniform(0.3, 4) / (n * q0 + 10 ** (-rho_db / 10))
        at = {"n": n, "rho_db": rho_db, "mu": mu, "q0": q0}
        found = aloha.simulate(NAME, slots=max(100, packets_each // n), seed=case, **at)
        yield (found.throughput - aloha.throughput(NAME, **at)) / found.stderr


def excess_of_a_grid(n, rho_db, points):
    """How far the best of many thresholds beats the optimum, on either side of mu0."""
    best = aloha.max_sum_rate(NAME, n=n, rho_db=rho_db)
    mu = np.concatenate(
        [
            np.geomspace(best.mu_low / 4, max(10 ** (rho_db / 10), 4), points),
            np.outer([best.mu_low, best.mu_high], np.linspace(0.99, 1.01, 9)).ravel(),
        ]
    )
    rate = aloha.max_throughput(NAME, n=n, rho_db=rho_db, mu=mu).throughput * np.log1p(mu)
    bound = np.where(mu <= best.mu0, best.sum_rate_low, best.sum_rate_high)
    return np.max(rate / math.log(2) / bound) - 1


def test_the_known_value_at_a_thousand_packets():
    assert r(1000, 1, 0.0013) == approx(0.46043015, abs=5e-9)


@pytest.mark.parametrize("rho_db", [-10, 0, 8])
def test_the_best_rate_with_all_sending_tends_to_its_limit(rho_db):
    """Its distance from the limit is proportional to 1/n, so two sizes give the limit."""
    best = aloha.max_sum_rate(NAME, n=[50_000, 10**5, 500_000, 10**6], rho_db=rho_db)
    assert best.q0.tolist() == [1] * 4
    assert best.sum_rate[2:] @ [-1, 2] == approx(0.86404476, abs=5e-9)
    assert best.mu[:2] @ [-50_000, 2e5] == approx(1.264337, abs=5e-6)
    assert best.mu0[2:] @ [-500_000, 2e6] == approx(1.264337, abs=1e-6)


def test_the_limits_that_figures_draw():
    top = minimize_scalar(lambda c: -c * limit_r(c, 0), bracket=(1, 1.3, 1.6))
    rho0_db = aloha.rho0_db(NAME, n=[1000, 2000]) @ [-1, 2]
    limit = aloha.large_n_limit(NAME)
    assert (limit.n_mu, limit.p_success) == approx((top.x, -top.fun / top.x), abs=1e-6)
    assert UnorderedSicExact.large_n_rho0_db == approx(rho0_db, abs=1e-4)


def test_the_series_agrees_with_the_recursion():
    assert max(errors_against_the_recursion(1, 25, 64)) < 1e-10
    assert max(errors_against_the_recursion(2, 2, 200)) < 1e-10


def test_the_series_agrees_with_an_extrapolation_of_its_own_for_each_case():
    assert max(errors_against_extrapolation(3, 3)) < 1e-9


def test_the_shipped_coefficients_are_what_the_fit_would_sample():
    t, ys = 2.2, np.array([0.01, 0.7, 5.0])
    mu = math.expm1(t / 30)
    shipped = [unordered_series.log_r_over_r0(np.array([31]), y / mu, mu)[0] for y in ys]
    assert unordered_fit.shares_by_recursion(30, t, ys) == approx(1 + np.array(shipped) / t, 1e-9)
    limit = 1 + (math.log(limit_r(t, 0.7 / t)) + 0.7) / t
    assert unordered_fit.share_in_the_limit(t, 0.7) == approx(limit, rel=1e-13)


def test_z_scores_against_the_simulator():
    z = np.array(list(z_scores(4, 100, 300_000)))
    assert abs(z.mean()) < 0.3 and 0.8 < z.std() < 1.25


@pytest.mark.parametrize(("n", "offset_db"), [(300, -0.05), (300, 0.5), (10**6, -1), (10**6, 0.05)])
def test_no_threshold_beats_the_optimum_near_rho0(n, offset_db):
    rho_db = 8.6889 + 16 / n + offset_db
    assert excess_of_a_grid(n, rho_db, 80) < 1e-10
    assert (aloha.max_sum_rate(NAME, n=n, rho_db=rho_db).q0 < 1) == (offset_db > 0)


@pytest.mark.parametrize(("n", "rho_db"), [(21, 3), (150, -20), (150, 40)])
def test_mu0_is_where_the_recursion_decodes_as_many_of_one_packet_fewer(n, rho_db):
    mu0, noise = aloha.mu0(NAME, n=n, rho_db=rho_db), 10 ** (-rho_db / 10)
    gains = [np.diff(unordered.mean_decoded(n, noise, mu0 * x))[-1] for x in (1 - 1e-7, 1 + 1e-7)]
    assert gains[0] > 0 > gains[1]


def test_sums_over_windows_equal_sums_over_every_term():
    at, i = {"rho_db": -25, "mu": 4e-5}, np.arange(50_000)
    table = aloha.success_probability(NAME, i=i, **at)
    weights = poisson.pmf(i, 30_000) / poisson.pmf(i, 30_000).sum()
    assert aloha.poisson_loss(NAME, load=30_000, **at) == approx(weights @ (1 - table), rel=1e-11)
    expected = 30_000 * binom.pmf(i, 49_999, 0.6) @ table
    assert aloha.throughput(NAME, n=50_000, q0=0.6, **at) == approx(expected, rel=1e-11)
    state = aloha.steady_state(NAME, n=50_000, q=[0.8, 0.2], **at)
    sending = 1 / (state.p_success / 0.8 + (1 - state.p_success) / 0.2)
    assert state.p_success == approx(binom.pmf(i, 49_999, sending) @ table, rel=1e-10)


def test_a_small_loss_keeps_its_digits():
    """A packet then meets half of the others uncancelled, and fails with chance mu for each."""
    loss = aloha.poisson_loss(NAME, load=1000, rho_db=0, mu=1e-12)
    assert loss == approx(1e-12 * (1 + 1000 / 2), rel=1e-8, abs=0)


@pytest.mark.parametrize("rho_db", [-50, 60, 60.1, 80, 100])
@pytest.mark.parametrize("mu", [1e-12, 1e-6, 0.3, 0.95])
def test_two_packets_at_every_snr(rho_db, mu):
    """The first clears mu; the second does so after the first has, or has not, been cancelled."""
    y = mu * 10 ** (-rho_db / 10)
    first = math.exp(-y) / (1 + mu)
    after_success = math.exp(-y * (2 + mu)) / (1 + mu)
    both_clear = (1 - mu) / (1 + mu) * math.exp(-2 * y / (1 - mu))
    expected = (2 * first + after_success - both_clear) / 2
    assert r(2, y / mu, mu) == approx(expected, rel=1e-10, abs=0)


def test_changed_coefficients_are_refused(tmp_path, monkeypatch):
    changed = tmp_path / "changed.npy"
    np.save(changed, 1.01 * np.load(unordered_series.COEFFICIENTS_FILE))
    monkeypatch.setattr(unordered_series, "COEFFICIENTS_FILE", changed)
    with pytest.raises(OSError, match="damaged"):
        unordered_series.load_coefficients()
