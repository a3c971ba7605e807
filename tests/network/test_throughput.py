import math

import mpmath
import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.network.throughput import Network
from aloha_sweep.receivers.registry import RECEIVERS
from tests.reference.plain import throughput_by_full_sum

PAPER = ["collision", "capture", "unordered_sic", "ordered_sic"]


@pytest.mark.parametrize("receiver", PAPER)
@pytest.mark.parametrize(
    ("n", "rho_db", "mu"),
    [
        (2, 0, 1),
        (20, 20, 0.13),
        (201, 1, 0.12),
        (862, 5.75, 0.05036),
        (5000, 20, 8e-4),
        (3000, -25, 2e-3),
    ],
)
def test_the_window_equals_the_full_sum(receiver, n, rho_db, mu):
    q0 = np.r_[0, np.geomspace(0.1 / n, 1, 60), 1 - 1e-9]
    expected = throughput_by_full_sum(receiver, n, rho_db, mu, q0)
    found = aloha.throughput(receiver, n=n, rho_db=rho_db, mu=mu, q0=q0)
    assert found == approx(expected, rel=1e-9, abs=1e-250)
    best = aloha.max_throughput(receiver, n=n, rho_db=rho_db, mu=mu)
    assert best.throughput == approx(
        throughput_by_full_sum(receiver, n, rho_db, mu, best.q0), rel=1e-9
    )
    nearby = np.minimum(best.q0 * np.array([1 - 1e-4, 1 + 1e-4]), 1)
    others = [*expected, *throughput_by_full_sum(receiver, n, rho_db, mu, nearby)]
    assert best.throughput >= max(others) * (1 - 1e-11)


@pytest.mark.parametrize("n", [1, 2, 20, 1000, 10**6])
@pytest.mark.parametrize("load", [0.5, 3, 200])
def test_capture_closed_forms(n, load):
    mu, q0 = load / n, np.array([0, 1e-7, 0.01, 0.4, 1 - 1e-10, 1])
    at, share = {"n": n, "rho_db": 20, "mu": mu}, mu / (1 + mu)
    p_success = np.exp(-mu / 100 + (n - 1) * np.log1p(-q0 * share))
    slope = n * p_success * (1 - n * q0 * share) / (1 - q0 * share)
    assert aloha.p_success("capture", q0=q0, **at) == approx(p_success, rel=1e-10, abs=0)
    assert aloha.throughput_slope("capture", q0=q0, **at) == approx(slope, rel=1e-8, abs=0)
    assert aloha.max_throughput("capture", **at).q0 == approx(min(1, 1 / (n * share)), rel=1e-9)


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("n", [2, 3, 20])
def test_the_slope_at_both_ends(receiver, n):
    r = aloha.success_probability(receiver, i=[0, n - 2, n - 1], rho_db=10, mu=0.2)
    slopes = aloha.throughput_slope(receiver, n=n, rho_db=10, mu=0.2, q0=[0, 1])
    assert slopes == approx([n * r[0], n * (n * r[2] - (n - 1) * r[1])], rel=1e-10)


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_the_best_q0_exists_where_the_throughput_underflows(receiver):
    best = aloha.max_throughput(receiver, n=20, rho_db=-30, mu=1000)
    assert best.throughput == 0
    assert best.q0 == approx(1 / 20 if receiver == "collision" else 1001 / 20000, rel=1e-9)


def test_the_bounds():
    assert aloha.ergodic_capacity(n=20, rho_db=20) == approx(10.9301755246, abs=1e-10)
    for rho_db in (-30, 0, 60):
        noise = 10 ** (-rho_db / 10)
        lone = float(mpmath.exp(noise) * mpmath.e1(noise)) / math.log(2)
        assert aloha.ergodic_capacity(n=1, rho_db=rho_db) == approx(lone, rel=1e-12)
    limit = aloha.collision_limit(rho_db=20)
    assert (limit.sum_rate, limit.mu) == (
        approx(1.3507864464, abs=1e-10),
        approx(28.536599, abs=1e-6),
    )
    finite = aloha.max_sum_rate("collision", n=20, rho_db=20)
    assert finite.sum_rate == approx(limit.sum_rate * math.e * 0.95**19, rel=1e-12)


@pytest.mark.parametrize(("n", "mu"), [(101, 0.1), (200, 0.05), (200, 0.7), (150, 30.0)])
def test_a_light_network_needs_no_full_slot(n, mu):
    table = RECEIVERS["ordered_sic"].table_at(10, mu)
    light = Network(table, n, is_light=True).log_peak()
    assert max(table._known) < n  # noqa: SLF001
    assert light == approx(Network(table, n).log_peak(), rel=1e-10)
