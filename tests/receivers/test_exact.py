import math

import mpmath
import numba
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from aloha_sweep import success_probability
from aloha_sweep.receivers.exact import ordered, unordered
from tests.reference.plain import exact_r_usual_and_finer

RULES = ("ordered", "unordered")


def r(rule, packets, rho_db, mu):
    return success_probability(f"{rule}_sic_exact", i=np.subtract(packets, 1), rho_db=rho_db, mu=mu)


@pytest.mark.parametrize(
    ("rule", "packets", "mu", "rho_db", "expected"),
    [
        ("ordered", 4, 1, 20, 0.382838791395),
        ("ordered", 20, 0.15, 20, 0.563876600845),
        ("ordered", 20, 0.1, 0, 0.880771973152),
        ("ordered", 20, 0.02, -10, 0.812711216742),
        ("ordered", 100, 0.03, 20, 0.768789148),
        ("unordered", 2, 1, 0, (math.exp(-1) + math.exp(-3) / 2) / 2),
        ("unordered", 20, 0.05, 20, 0.605680758),
        ("unordered", 20, 0.1, 0, 0.246290703),
        ("unordered", 100, 0.012, 20, 0.505540250),
    ],
)
def test_known_values(rule, packets, mu, rho_db, expected):
    assert r(rule, packets, rho_db, mu) == approx(expected, abs=1e-9)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("mu", [1 - 1e-12, 1, 1.7, 40])  # the first goes through the recursion
@pytest.mark.parametrize("rho_db", [-10, 0, 20, 60])
def test_the_closed_form(rule, mu, rho_db):
    gain, noise = 1 + mpmath.mpf(mu), 10 ** (-rho_db / 10)
    for packets in (1, 2, 3, 8, 30):
        orders = mpmath.ff if rule == "ordered" else mpmath.binomial
        decoded = mpmath.fsum(
            orders(packets, m) * mpmath.exp(-noise * (gain**m - 1))
            * gain ** (-m * (packets - (m + 1) / 2))
            for m in range(1, min(packets, 12) + 1)
        )  # fmt: skip
        assert r(rule, packets, rho_db, mu) == approx(float(decoded / packets), rel=1e-8, abs=0)


@numba.njit
def decoded_by_rule(is_ordered, gains, noise, mu):
    left, count = noise + sum(gains), 0
    for gain in sorted(gains, reverse=True) if is_ordered else gains:
        if gain >= mu * (left - gain):
            left, count = left - gain, count + 1
    return count


@numba.njit
def integrate_last_gain(is_ordered, others, noise, mu):
    """Exactly: the count is constant between the gains at which some comparison flips."""
    flips, total = list(others), 0.0
    for s in [0.0, sum(others)] + list(others):  # noqa: RUF005
        flips += [mu * (noise + s)] + [g / mu - noise - s for g in others]
    edges = sorted([x for x in flips if x > 0] + [0.0, math.inf])
    for k in range(len(edges) - 1):
        a, b = edges[k], edges[k + 1]
        gains = list(others) + [min((a + b) / 2, a + 1)]  # noqa: RUF005
        total += (math.exp(-a) - math.exp(-b)) * decoded_by_rule(is_ordered, gains, noise, mu)
    return total


def integrate(function, breaks, tolerance):
    """Against exp(-x), with the points at which `function` jumps."""
    points = sorted({x for x in breaks if 0 < x < 40} | {1.0, 4.0, 12.0})
    return quad(lambda x: math.exp(-x) * function(x), 0, 40, points=points, limit=400,
                epsabs=tolerance, epsrel=0)[0]  # fmt: skip


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("packets", "rho_db", "mu"), [(2, 0, 0.3), (2, 25, 0.8), (2, -12, 0.05), (3, 3, 0.4)]
)
@pytest.mark.slow
def test_against_direct_integration(rule, packets, rho_db, mu):
    noise = 10 ** (-rho_db / 10)

    def one_more(known):
        breaks = [mu * noise, mu * noise / (1 - mu), mu * noise * (1 + mu)]
        for g in known:
            breaks += [g, mu * (noise + g), g / mu - noise, mu * (noise + g) / (1 - mu)]
            breaks += [(g / mu - noise) / 2, g / mu - noise - g, mu * (noise + 2 * g)]
        if len(known) == packets - 2:
            return integrate(
                lambda x: integrate_last_gain(rule == "ordered", (*known, x), noise, mu),
                breaks,
                1e-10,
            )
        return integrate(lambda x: one_more([x]), breaks, 3e-9)

    assert r(rule, packets, rho_db, mu) == approx(one_more([]) / packets, abs=1e-8)


@pytest.mark.parametrize("method", [ordered, unordered])
@pytest.mark.parametrize(("noise", "mu"), [(0.01, 0.015), (1e-6, 0.004), (3, 0.02), (1000, 0.001)])
@pytest.mark.slow
def test_against_a_finer_run(method, noise, mu):
    usual, finer = exact_r_usual_and_finer(method, noise, mu)
    assert (usual != finer).any()
    assert usual == approx(finer, abs=1e-9)


@pytest.mark.parametrize("rule", RULES)
def test_rare_successes_keep_their_relative_digits(rule):
    """A second packet is then as rare again, so the answer is nearly the capture model's."""
    for packets, rho_db, mu in [(20, -30, 0.025), (5, -15, 0.8), (60, 20, 0.55), (20, -30, 0.5)]:
        capture = success_probability("capture", i=packets - 1, rho_db=rho_db, mu=mu)
        assert r(rule, packets, rho_db, mu) == approx(capture, rel=1e-7, abs=0)


def test_a_value_does_not_depend_on_what_else_is_asked():
    assert r("ordered", [3, 40], 7, 0.06)[0] == r("ordered", 3, 7, 0.06)
