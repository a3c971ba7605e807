"""The limit of many nodes, against known values, closed forms, and the simulator."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import gamma, norm, rice

import aloha_sweep as aloha
from tests.support.running import run_here, write_sweep

ORDERED, UNORDERED = "ordered_sic_exact", "unordered_sic_exact"


@pytest.mark.parametrize(
    ("receiver", "scenario", "sum_rate", "n_mu"),
    [
        (ORDERED, {}, 4.8343540, 3.35092),
        (ORDERED, {"residual": 0.01}, 4.6258904, 3.32131),
        (ORDERED, {"residual": 0.05}, 3.6701567, 3.19039),
        (ORDERED, {"nakagami_m": 2}, 3.7145089, 2.57470),
        (ORDERED, {"nakagami_m": 2, "residual": 0.05}, 3.5074199, 2.50350),
        (UNORDERED, {}, 0.8640448, 1.26434),
        (UNORDERED, {"residual": 0.05}, 0.8367175, 1.24591),
        (UNORDERED, {"nakagami_m": 2}, 0.9737615, 1.09870),
        ("capture", {}, 0.5307378, 1),
        ("capture", {"nakagami_m": 2}, 0.6059046, 0.80902),
    ],
)
def test_known_limits(receiver, scenario, sum_rate, n_mu):
    limit = aloha.large_n_limit(receiver, **scenario)
    assert limit.sum_rate == approx(sum_rate, rel=5e-7)
    assert limit.n_mu == approx(n_mu, abs=1e-5)
    assert limit.sum_rate == approx(limit.n_mu * limit.p_success / math.log(2))


@pytest.mark.parametrize("residual", [1e-6, 0.01, 0.05])
def test_ordered_sic_under_rayleigh_fading_is_best_just_under_its_jump(residual):
    def c(t):
        return t / (residual + (1 - residual) * (1 - (1 + t) * math.exp(-t)))

    jump = minimize_scalar(c, bracket=(1, 1.7, 3), tol=1e-12).fun
    weakest_decoded = brentq(lambda t: c(t) - jump, 0, 0.6, xtol=1e-15)
    limit = aloha.large_n_limit(ORDERED, residual=residual)
    assert (limit.n_mu, limit.p_success) == approx((jump, math.exp(-weakest_decoded)), rel=3e-8)


@pytest.mark.parametrize(
    ("scenario", "fading_above"),
    [
        ({"nakagami_m": 0.6, "shadowing_db": 2}, gamma(0.6, scale=1 / 0.6).sf),
        ({"nakagami_m": 30, "shadowing_db": 8}, gamma(30, scale=1 / 30).sf),
        ({"rician_k": 5, "shadowing_db": 1}, lambda x: rice.sf(math.sqrt(12 * x), math.sqrt(10))),
        ({"rician_k": 5, "shadowing_db": 6}, lambda x: rice.sf(math.sqrt(12 * x), math.sqrt(10))),
    ],
)
def test_capture_under_shadowing_against_an_integral(scenario, fading_above):
    spread = scenario["shadowing_db"] * math.log(10) / 10

    def p_success(c):
        def at(z):
            return norm.pdf(z) * fading_above(c * math.exp(spread**2 / 2 - spread * z))

        return quad(at, -8, 8, epsabs=1e-11)[0]

    limit = aloha.large_n_limit("capture", **scenario)
    assert limit.p_success == approx(p_success(limit.n_mu), rel=1e-8)
    lower, higher = (c * p_success(c) for c in limit.n_mu * np.exp([-1e-3, 1e-3]))
    assert lower == approx(higher, rel=3e-9)  # as at the top of a peak


@pytest.mark.parametrize("receiver", [ORDERED, UNORDERED])
def test_without_cancellation_or_without_fading_sic_gains_nothing(receiver):
    capture = aloha.large_n_limit("capture", rician_k=3)
    for scenario in ({"residual": 1}, {"residual": 1 - 1e-7}, {"max_cancellations": 1000}):
        assert vars(aloha.large_n_limit(receiver, rician_k=3, **scenario)) == approx(vars(capture))
    assert aloha.large_n_limit(receiver, nakagami_m=math.inf).sum_rate == 1 / math.log(2)


@pytest.mark.parametrize("seed", range(9))
def test_the_simulator_approaches_it(seed):
    """The ordered cliff is about 1 / sqrt(n) wide, so the thresholds stand a little apart."""
    rng, n = np.random.default_rng(seed), 10**5
    receiver = ("capture", ORDERED, UNORDERED)[seed % 3]
    scenario = {"residual": rng.uniform(0, 0.3), "shadowing_db": rng.uniform(0, 5)}
    scenario |= {"rician_k": rng.uniform(0, 9)} if seed % 2 else {"nakagami_m": rng.uniform(0.5, 4)}
    limit = aloha.large_n_limit(receiver, **scenario)
    mu = limit.n_mu / n * np.array([0.6, 0.9, 0.95, 0.98, 1, 1.03, 1.1, 1.5])
    rates = aloha.simulate(receiver, n=n, q0=1, rho_db=10, mu=mu, slots=12, **scenario).sum_rate
    assert 0.975 < rates.max() / limit.sum_rate < 1.005
    assert 2 <= rates.argmax() <= 5


@pytest.mark.parametrize(
    ("receiver", "scenario", "reason"),
    [
        ("collision", {}, "collision_limit"),
        ("unordered_sic", {}, "approximation. Use unordered_sic_exact"),
        (ORDERED, {"antennas": [1, 2]}, "one antenna"),
        (ORDERED, {"path_loss_exponent": 3}, "no finite mean"),
        (ORDERED, {"path_loss_exponent": 1}, "not for a path_loss_exponent"),
        (ORDERED, {"channel": "mine"}, "your own channel"),
        (ORDERED, {"residual": 2}, "residual"),
        (ORDERED, {"nakagami_m": 2, "rician_k": 1}, "rician_k"),
        (ORDERED, {"rho_db": 10}, "the same at every SNR"),
        (ORDERED, {"residul": 0.1}, "residual"),
    ],
)
def test_a_refusal_says_why(receiver, scenario, reason):
    with pytest.raises((ValueError, TypeError), match=reason):
        aloha.large_n_limit(receiver, **scenario)


def test_a_sweep_can_ask_for_it(tmp_path):
    keys = {
        "receivers": ["collision", "capture", ORDERED],
        "rho_db": 10,
        "variables": ["large_n_sum_rate"],
        "simulation": {"residual": [0, 0.05], "antennas": [1, 2]},
    }
    sweep = write_sweep(tmp_path, base=keys)
    run_here(sweep)
    plan, results = run_here(sweep)
    assert not plan.tiles
    rates = aloha.open_cube(results).large_n_sum_rate.squeeze()
    assert rates.values == approx([math.nan, 0.5307378, 4.8343540], nan_ok=True)
    rates = aloha.open_simulation(results).large_n_sum_rate.sel(receiver=ORDERED).squeeze()
    assert rates.sel(antennas=1).values == approx([4.8343540, 3.6701567])
    assert rates.sel(antennas=2).isnull().all()


@pytest.mark.parametrize(("receiver", "rho_db"), [("capture", -5), (UNORDERED, 0), (ORDERED, 10)])
def test_every_seed_reports_full_load_where_many_loads_do_equally_well(receiver, rho_db):
    at = {"n": 20_000, "rho_db": rho_db}
    truth = aloha.max_sum_rate(receiver, **at)
    for seed in range(4):
        found = aloha.simulate_max_sum_rate(receiver, precision=0.01, seed=seed, **at)
        assert found.q0 == 1
        assert found.mu == approx(truth.mu, rel=0.15)
        assert found.sum_rate == approx(truth.sum_rate, abs=3 * found.stderr)


@pytest.mark.parametrize(("receiver", "rho_db"), [("capture", 6), (ORDERED, 56)])
def test_the_limit_does_not_hide_a_better_light_load(receiver, rho_db):
    at = {"n": 20_000, "rho_db": rho_db}
    found = aloha.simulate_max_sum_rate(receiver, precision=0.005, **at)
    assert found.q0 < 0.001
    assert found.sum_rate == approx(aloha.max_sum_rate(receiver, **at).sum_rate, rel=0.015)
