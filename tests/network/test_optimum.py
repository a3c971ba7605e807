import math

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import aloha_sweep as aloha
from tests.reference.ball import ordered_r
from tests.reference.plain import thresholds_over_both_peaks


def to_its_digits(text):
    return approx(float(text), abs=0.5 * 10.0 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize(
    ("receiver", "expected"), [("ordered_sic", "0.1205314208"), ("unordered_sic", "0.0531782853")]
)
def test_the_papers_mu0(receiver, expected):
    assert aloha.mu0(receiver, n=20, rho_db=20) == to_its_digits(expected)


@pytest.mark.parametrize(
    ("receiver", "n", "expected"),
    [
        ("ordered_sic", 2, "21.06647"),
        ("ordered_sic", 20, "36.04330"),
        ("ordered_sic", 100, "42.86338"),
        ("ordered_sic", 1000, "49.02335"),
        ("unordered_sic", 20, "4.36094"),
        ("capture", 20, "3.27035"),
    ],
)
def test_known_rho0(receiver, n, expected):
    assert aloha.rho0_db(receiver, n=n) == to_its_digits(expected)


@pytest.mark.parametrize(
    ("receiver", "n", "rho_db", "sum_rate", "mu"),
    [
        ("ordered_sic", 20, 20, "3.0036039449", "0.1164946"),
        ("ordered_sic", 20, 40, "3.43335", "1369"),
        ("ordered_sic", 100, 20, "3.6684935960", "0.02638382"),
        ("ordered_sic", 1000, 20, "4.3203725016", "0.003019705"),
        ("ordered_sic", 10_000, 20, "4.63457954", "0.00032192"),
        ("ordered_sic", 20, 0, "2.34263", None),
        ("unordered_sic", 20, 0, "0.63656", None),
        ("unordered_sic", 20, 20, "1.45781", None),
        ("ordered_sic_exact", 20, 0, "2.478383", "0.10772"),
        ("ordered_sic_exact", 20, 20, "3.091869", "0.12183"),
        ("unordered_sic_exact", 20, 0, "0.836908", "0.06379"),
        ("unordered_sic_exact", 20, 20, "1.436776", "25.55"),
    ],
)
def test_known_optima(receiver, n, rho_db, sum_rate, mu):
    best = aloha.max_sum_rate(receiver, n=n, rho_db=rho_db)
    assert best.sum_rate == to_its_digits(sum_rate)
    assert mu is None or best.mu == to_its_digits(mu)


@pytest.mark.parametrize(("n", "rho_db"), [(2, -30), (7, -8), (33, 4), (60, 60)])
def test_ordered_mu0_and_low_peak_against_ball_arithmetic(n, rho_db):
    noise, best = 10 ** (-rho_db / 10), aloha.max_sum_rate("ordered_sic", n=n, rho_db=rho_db)

    def growth(mu):
        return math.log(n / (n - 1)) + math.log(
            ordered_r(n, noise, mu) / ordered_r(n - 1, noise, mu)
        )

    if best.mu0 * noise < 500:
        assert best.mu0 == approx(brentq(growth, best.mu0 / 2, best.mu0 * 2, xtol=1e-15), rel=1e-8)
    peak = minimize_scalar(
        lambda mu: -n * ordered_r(n, noise, mu) * math.log2(1 + mu),
        bounds=(best.mu_low / 3, min(3 * best.mu_low, best.mu0)),
        options={"xatol": 1e-12},
    )
    assert (best.sum_rate_low, best.mu_low) == (
        approx(-peak.fun, rel=1e-8),
        approx(peak.x, rel=1e-5),
    )


@pytest.mark.parametrize("n", [2, 20, 1000, 10**6])
def test_capture_closed_forms_on_both_sides_of_rho0(n):
    with mpmath.workdps(50):
        log = mpmath.log(mpmath.mpf(n) / (n - 1))
        rho0_db = float(10 * mpmath.log10(log * n / (n - 1) / (1 - (n - 1) * log)))
        assert aloha.rho0_db("capture", n=n) == approx(rho0_db, abs=1e-4)
        for offset in (-20, -0.01, 0.01, 1, 30):
            rho_db = rho0_db + offset
            best = aloha.max_sum_rate("capture", n=n, rho_db=rho_db)

            def log_rate(x, noise=10 ** (-rho_db / 10), saturated=offset < 0):
                mu = mpmath.exp(x)
                sent = n if saturated else (1 + mu) / mu
                clear = (n - 1) * mpmath.log(1 - sent / n * mu / (1 + mu)) - mu * noise
                return mpmath.log(sent * mpmath.log(1 + mu, 2)) + clear

            x = mpmath.findroot(lambda x, f=log_rate: mpmath.diff(f, x), math.log(best.mu) + 1e-3)
            mu = float(mpmath.exp(x))
            assert best.mu0 == approx(1 / (n - 1), rel=1e-11)
            assert best.mu == approx(mu, rel=1e-4)
            assert best.sum_rate == approx(float(mpmath.exp(log_rate(x))), rel=1e-10)
            assert best.q0 == approx(min(1, (1 + mu) / (n * mu)), rel=1e-4)


@pytest.mark.parametrize(
    ("receiver", "n", "rho_db"),
    [
        ("unordered_sic_exact", 5, 13.5965),  # a second shallow peak, just higher than the first
        *[("unordered_sic_exact", n, rho_db) for n, rho_db in [(2, 16), (3, 15), (20, 9.6)]],
        *[("ordered_sic_exact", n, rho_db) for n, rho_db in [(2, 21), (4, -12), (9, 33)]],
        *[("ordered_sic", n, rho_db) for n, rho_db in [(2, 18), (3, -30), (50, 40), (700, -20)]],
        ("unordered_sic", 3, 8),
    ],
)
def test_no_threshold_beats_the_optimiser(receiver, n, rho_db):
    best = aloha.max_sum_rate(receiver, n=n, rho_db=rho_db)
    mu = thresholds_over_both_peaks(best, rho_db, 250)
    peak = aloha.max_throughput(receiver, n=n, rho_db=rho_db, mu=mu)
    rate = peak.throughput * np.log2(1 + mu)
    assert ((peak.q0 == 1) == (mu <= best.mu0)).all()
    assert (
        rate <= np.where(mu <= best.mu0, best.sum_rate_low, best.sum_rate_high) * (1 + 1e-10)
    ).all()
    assert best.sum_rate == max(best.sum_rate_low, best.sum_rate_high)
    reached = aloha.throughput(receiver, n=n, rho_db=rho_db, mu=best.mu, q0=best.q0)
    assert reached * math.log2(1 + best.mu) == approx(best.sum_rate, rel=1e-10)


@pytest.mark.parametrize(
    ("receiver", "n"),
    [
        ("ordered_sic", 10**5),
        ("unordered_sic", 10**6),
        ("ordered_sic_exact", 5),
        ("unordered_sic_exact", 5),
    ],
)
def test_the_best_q0_leaves_one_at_rho0(receiver, n):
    rho_db = aloha.rho0_db(receiver, n=n) + np.array([-5, -0.001, 0.001, 5])
    assert (aloha.max_sum_rate(receiver, n=n, rho_db=rho_db).q0 < 1).tolist() == [0, 0, 1, 1]


def test_ordered_sic_rises_with_n_towards_its_limit():
    n = [*range(2, 12), 20, 50, 199, 200, 201, 10**3, 10**4, 10**5, 10**6]
    rate = aloha.max_sum_rate("ordered_sic", n=n, rho_db=20).sum_rate
    assert (np.diff(rate) > 0).all() and 4.8 < rate[-1] < 4.834354


@pytest.mark.parametrize(
    ("receiver", "n"), [("collision", 20), ("ordered_sic", 1), ("ordered_sic_exact", 1)]
)
def test_thresholds_that_do_not_exist_are_nan(receiver, n):
    assert math.isnan(aloha.mu0(receiver, n=n, rho_db=10)) and math.isnan(
        aloha.rho0_db(receiver, n=n)
    )
    best = aloha.max_sum_rate(receiver, n=n, rho_db=10)
    assert (1 + best.mu) * math.log1p(best.mu) == approx(10) and best.q0 == approx(1 / n)


@pytest.mark.parametrize("n", [2, 20, 10**6])
@pytest.mark.parametrize("rho_db", [-50, 0, 3.2, 6.5, 100])
def test_captures_best_threshold_has_all_its_digits(n, rho_db):
    best = aloha.max_sum_rate("capture", n=n, rho_db=rho_db)
    with mpmath.workdps(50):

        def log_rate(x):
            mu = mpmath.exp(x)
            q0 = min((1 + mu) / (n * mu), 1)
            clear = (n - 1) * mpmath.log(1 - q0 * mu / (1 + mu)) - mu * 10 ** (-rho_db / 10)
            return mpmath.log(n * q0 * mpmath.log(1 + mu, 2)) + clear

        near = math.log(best.mu) - 1e-5, math.log(best.mu) + 1e-5
        x = mpmath.findroot(lambda x: mpmath.diff(log_rate, x), near)
        assert best.mu == approx(float(mpmath.exp(x)), rel=1e-12)
        assert best.sum_rate == approx(float(mpmath.exp(log_rate(x))), rel=1e-13)


def test_the_best_q0_of_many_small_networks_at_once():
    rng = np.random.default_rng(5)
    n, mu = np.r_[2, 1, rng.integers(2, 260, 20)], np.r_[1.4e8, 1, 10 ** rng.uniform(-2, 2, 20)]
    rho_db = np.r_[69, 0, rng.uniform(0, 40, 20)]
    found = aloha.max_throughput("unordered_sic", n=n, rho_db=rho_db, mu=mu)
    with mpmath.workdps(40):
        for k, nodes in enumerate(n.tolist()):
            m, r0 = mpmath.mpf(mu[k]), mpmath.exp(-mu[k] * 10 ** (-rho_db[k] / 10))
            gains = (mpmath.log1p(m * r0 / (1 + m) ** (x - 1)) for x in range(nodes + 1))
            decoded = [mpmath.expm1(x * gain) / m for x, gain in enumerate(gains)]

            def mean(values, q):
                last, q = len(values) - 1, mpmath.mpf(q)
                return sum(
                    math.comb(last, i) * q**i * (1 - q) ** (last - i) * value
                    for i, value in enumerate(values)
                )

            q0, steps = found.q0[k], np.diff(decoded)
            assert found.throughput[k] == approx(float(mean(decoded, q0)), rel=1e-11)
            assert mean(steps, q0 * (1 - 1e-10)) > 0
            assert q0 == 1 or mean(steps, q0 * (1 + 1e-10)) < 0
