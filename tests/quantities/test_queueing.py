"""Stability and delay, against published values, closed forms and dense grids."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import lambertw
from scipy.stats import binom

import aloha_sweep as aloha
from aloha_sweep.receivers.registry import RECEIVERS
from tests.support.running import load, run_here, write_sweep


@pytest.mark.parametrize(
    ("receiver", "at", "expected"),
    [
        (
            "capture",
            (50, 10, 1, 0.05, 0.006),
            {
                "q0_min": 0.00808735,
                "q0_max": 0.11217102,
                "p_success": 0.74189927,
                "mean_delay": 31.9665915,
            },
        ),
        (
            "collision",
            (50, 100, 1e-9, 0.02, 0.006),
            {"q0_min": 0.00964904, "q0_max": 0.03579205, "mean_delay": 154.432369},
        ),
        (
            "ordered_sic_exact",
            (20, 10, 1, 0.1, 0.04),
            {
                "q0_min": 0.05337119,
                "q0_max": 0.22860059,
                "access_delay": 13.3427970,
                "mean_delay": 27.4703226,
            },
        ),
    ],
)
def test_reference_values(receiver, at, expected):
    names = ("n", "rho_db", "mu", "q0", "arrival_rate")
    found = aloha.queueing(receiver, **dict(zip(names, at, strict=True)))
    assert found.is_stable is True and found.root_count == 2
    assert {name: getattr(found, name) for name in expected} == approx(expected, 5e-9, 5e-9)


def test_two_nodes_taken_as_independent():
    collision = aloha.queueing("collision", n=2, rho_db=100, mu=1e-9, q0=0.5, arrival_rate=0.2)
    capture = aloha.queueing("capture", n=2, rho_db=10, mu=1, q0=1, arrival_rate=0.3)
    assert (collision.mean_delay, capture.mean_delay) == approx((4.944, 1.687), abs=5e-4)
    assert (collision.q0_min, collision.q0_max) == approx(0.5 + np.array([-1, 1]) * 0.05**0.5)
    assert (capture.q0_max, capture.root_count) == (1, 1)


def test_a_million_nodes_have_the_range_of_lamberts_w():
    found = aloha.queueing("collision", n=10**6, rho_db=100, mu=1e-9, q0=1e-6, arrival_rate=3e-7)
    limits = [-lambertw(-0.3, branch).real / 10**6 for branch in (0, -1)]
    assert [found.q0_min, found.q0_max] == approx(limits, rel=3e-6)


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_the_range_is_where_a_saturated_node_keeps_up(receiver):
    rng = np.random.default_rng(3)
    for n in (1, 2, 7, 40):
        at = {"rho_db": rng.uniform(-5, 30), "mu": 10 ** rng.uniform(-1.7, 0.3)}
        r = aloha.success_probability(receiver, i=np.arange(n), **at)
        q0 = np.linspace(0, 1, 401)
        served = q0 * (binom.pmf(np.arange(n), n - 1, q0[:, None]) @ r)
        arrival_rate = np.minimum(served.max() * np.array([[1e-6], [0.4137], [0.9871], [1.05]]), 1)
        found = aloha.queueing(receiver, n=n, q0=q0, arrival_rate=arrival_rate, **at)
        assert (found.is_stable == (arrival_rate < served)).all()
        assert (found.is_stable == (found.q0_min < q0) & (q0 <= found.q0_max)).all()
        assert (np.isfinite(found.mean_delay) == found.is_stable).all()
        assert (found.access_delay >= 1).all() and (found.access_delay <= found.mean_delay).all()
        low = found.q0_min[:3, :1]
        at_low = low[:, 0] * (binom.pmf(np.arange(n), n - 1, low) @ r)
        assert at_low == approx(arrival_rate[:3, 0], rel=1e-9)
        assert np.isnan([found.q0_min[3], found.q0_max[3]]).all()


def test_an_unstable_network_is_saturated():
    found = aloha.queueing("capture", n=50, rho_db=10, mu=1, q0=0.2, arrival_rate=0.006)
    assert found.is_stable is False and found.mean_delay == found.access_delay == np.inf
    assert found.p_success == approx(np.exp(-0.1) * 0.9**49)


def test_with_no_arrivals_a_packet_is_alone():
    found = aloha.queueing("capture", n=10**6, rho_db=10, mu=1, q0=[0, 0.5], arrival_rate=0)
    assert found.is_stable.tolist() == [False, True]
    assert found.mean_delay == approx([np.inf, 2 * np.exp(0.1)])


def test_a_formula_with_two_stable_ranges_says_so():
    @aloha.receiver
    def two_humps(i, rho, mu):
        return np.where(i < 3, 1.0, np.where(abs(i - 40) < 8, 0.2, 0.0))

    q0 = np.linspace(0, 1, 2001)
    r = np.where(np.arange(60) < 3, 1.0, np.where(abs(np.arange(60) - 40) < 8, 0.2, 0.0))
    is_stable = q0 * (binom.pmf(np.arange(60), 59, q0[:, None]) @ r) > 0.015
    with pytest.warns(UserWarning, match="two_humps.*several stable ranges.*4 roots") as caught:
        found = aloha.queueing(two_humps, n=60, rho_db=10, mu=1, q0=q0, arrival_rate=0.015)
    assert caught[0].filename == __file__
    assert (found.is_stable == is_stable).all() and (found.root_count == 4).all()
    edges = q0[np.flatnonzero(np.diff(is_stable))]
    assert (found.q0_min[0], found.q0_max[0]) == approx(edges[:2], abs=5e-4)


def test_a_sweep_gives_the_functions_values_and_computes_only_what_is_new(tmp_path):
    sweep = {"receivers": "capture", "n": 50, "rho_db": 10, "mu": 1, "q0": [0.05, 0.2]}
    run_here(write_sweep(tmp_path, base=sweep))
    plan, results = run_here(write_sweep(tmp_path, base=sweep, arrival_rate=[0, 0.006, 0.5]))
    assert {region.family.name for tile in plan.tiles for region in tile.regions} == {
        "stable_range"
    }
    cube = load(results).squeeze()
    found = aloha.queueing(
        "capture", n=50, rho_db=10, mu=1, q0=cube.q0, arrival_rate=cube.arrival_rate
    )
    for name in ("is_stable", "access_delay", "mean_delay"):
        assert cube[name].values == approx(1 * getattr(found, name))
    assert cube.q0_max.values == approx([1, 0.11217102, np.nan], nan_ok=True)
    assert not run_here(tmp_path / "mine.yaml")[0].tiles and not list(results.glob("*.edited*"))
