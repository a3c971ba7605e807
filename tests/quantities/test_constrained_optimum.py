"""The optimum under `min_success` and `code_rates`, against dense grids."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom, norm

import aloha_sweep as aloha
from aloha_sweep.receivers.registry import RECEIVERS
from tests.support.running import load, run_here, write_sweep

RATES = [0.25, 0.5, 1, 2]


@aloha.receiver
def rises_and_falls(i, rho, mu):
    """Neither p_A nor the throughput is monotonic in q0."""
    return np.exp(-mu / rho - mu / 2) * np.where(i == 0, 0.5, np.where(i % 6 < 3, 1.0, 0.1))


@aloha.receiver
def up_to_a_load(i, rho, mu):
    return 1.0 * (i * mu + mu / rho <= 1)


def on_a_grid(receiver, n, rho_db, min_success, mu):
    """The largest feasible sum rate among these thresholds, and 3,000 values of q0."""
    q0 = np.geomspace(1e-5, 1, 3000)
    r = aloha.success_probability(receiver, i=np.arange(n)[:, None], rho_db=rho_db, mu=mu)
    p = binom.pmf(np.arange(n), n - 1, q0[:, None]) @ r
    return np.where(p >= min_success, n * q0[:, None] * p * np.log2(1 + mu), 0).max()


def assert_feasible(receiver, best, min_success, **at):
    p = aloha.p_success(receiver, mu=best.mu, q0=best.q0, **at)
    assert p >= min_success
    assert best.throughput == approx(at["n"] * best.q0 * p, rel=1e-8)
    assert best.sum_rate == approx(best.throughput * np.log2(1 + best.mu), rel=1e-10)


@pytest.mark.parametrize(
    ("receiver", "rho_db", "constraint", "expected"),
    [
        ("capture", 20, {"min_success": 0.9}, 0.19241406),
        ("ordered_sic", 10, {"min_success": 0.9}, 2.94738447),
        ("ordered_sic", 10, {"code_rates": RATES}, 2.35689484),
    ],
)
def test_reference_values(receiver, rho_db, constraint, expected):
    best = aloha.max_sum_rate(receiver, n=20, rho_db=rho_db, **constraint)
    assert best.sum_rate == approx(expected, abs=5e-9)
    assert np.isnan([best.mu0, best.mu_low, best.mu_high, best.sum_rate_low]).all()


@pytest.mark.parametrize("receiver", [*RECEIVERS, rises_and_falls, up_to_a_load], ids=str)
def test_no_point_of_a_dense_grid_is_better(receiver):
    rng, corners = np.random.default_rng(5), set()
    for n, rho_db, min_success in [(1, 10, 0.9), (9, -12, 0.8), (12, 45, 0.6), (5, 15, 0.99)]:
        at = {"n": n, "rho_db": rho_db + rng.uniform(-2, 2)}
        best = aloha.max_sum_rate(receiver, min_success=min_success, **at)
        mu = np.geomspace(1e-5, 1e5, 150)
        if np.isnan(best.sum_rate):
            assert on_a_grid(receiver, *at.values(), min_success, mu) == 0
            continue
        assert_feasible(receiver, best, min_success, **at)
        mu = np.append(mu, best.mu * np.geomspace(0.9, 1.1, 20))
        dense = on_a_grid(receiver, *at.values(), min_success, mu)
        assert dense * (1 - 1e-8) <= best.sum_rate <= dense * 1.02
        corners.add(best.q0 == 1)
    assert corners == {True, False} or receiver in (rises_and_falls, up_to_a_load)


@pytest.mark.parametrize("receiver", [*RECEIVERS, rises_and_falls], ids=str)
@pytest.mark.parametrize("min_success", [0, 0.45, 0.62, 0.9])
def test_given_code_rates_against_a_dense_grid(receiver, min_success):
    at = {"n": 12, "rho_db": 15}
    best = aloha.max_sum_rate(receiver, min_success=min_success, code_rates=RATES, **at)
    dense = on_a_grid(receiver, *at.values(), min_success, 2.0 ** np.array(RATES) - 1)
    if dense == 0:
        assert np.isnan(best.sum_rate)
    else:
        assert_feasible(receiver, best, min_success, **at)
        assert dense * (1 - 1e-12) <= best.sum_rate <= dense * 1.005
        assert round(np.log2(1 + best.mu), 12) in RATES


def test_one_code_rate_gives_the_best_q0_there():
    best = aloha.max_sum_rate("capture", n=20, rho_db=20, code_rates=2)
    assert (best.mu, best.q0) == (3, approx(4 / 3 / 20))


@pytest.mark.parametrize("rho_db", [-10, 20])
def test_capture_at_a_million_nodes(rho_db):
    # On the constraint, q0 follows from mu in closed form.
    n, mu, rho = 10**6, np.geomspace(1e-8, 10, 400_001), 10 ** (rho_db / 10)
    q0 = np.minimum(-np.expm1((np.log(0.9) + mu / rho) / (n - 1)) * (1 + mu) / mu, 1)
    p = np.exp(-mu / rho + (n - 1) * np.log1p(-q0 * mu / (1 + mu)))
    dense = (n * q0 * p * np.log2(1 + mu)).max()
    best = aloha.max_sum_rate("capture", n=n, rho_db=rho_db, min_success=0.9)
    assert best.sum_rate == approx(dense, rel=1e-8)


def test_certain_success_needs_a_channel_without_fading():
    best = aloha.max_sum_rate("capture", n=5, rho_db=100, min_success=1)
    assert np.isnan(list(vars(best).values())).all()
    best = aloha.max_sum_rate(up_to_a_load, n=5, rho_db=10, min_success=1)
    assert (best.q0, best.mu) == (1, approx(1 / 4.1))


@aloha.receiver
def own_capture(i, rho, mu):
    return np.exp(-mu / rho - i * np.log1p(mu))


@aloha.receiver
def two_branches(i, rho, mu):
    """The better of two Rayleigh branches, whose loss is rounded away at far larger mu."""
    return 1 - (1 - own_capture(i, rho, mu)) ** 2


@aloha.receiver
def gaussian_tail(i, rho, mu):
    return norm.cdf(30 * (np.log1p(1 / (i + 1 / rho)) - np.log1p(mu)))


@pytest.mark.parametrize("receiver", [own_capture, two_branches, gaussian_tail], ids=str)
@pytest.mark.parametrize("code_rates", [None, [2e-12, 1e-9, 0.1]])
def test_a_loss_that_is_rounded_away_is_no_certain_success(receiver, code_rates):
    at = {"n": [1, 3], "rho_db": [[53.33], [100]], "min_success": 1, "code_rates": code_rates}
    assert aloha.success_probability(receiver, i=0, rho_db=100, mu=1e-9) == 1
    assert np.isnan(aloha.max_sum_rate(receiver, **at).sum_rate).all()


def test_certain_success_may_end_in_a_kink_or_lie_at_a_given_rate():
    @aloha.receiver
    def bounded_fading(i, rho, mu):
        return np.clip(2 - mu * (i + 1 / rho), 0, 1)

    at = {"n": 5, "rho_db": 10, "min_success": 1}
    assert aloha.max_sum_rate(bounded_fading, **at).mu == approx(1 / 4.1)
    assert aloha.max_sum_rate(up_to_a_load, **at, code_rates=[0.1, 0.3, 0.4]).sum_rate == approx(
        1.5
    )


def test_a_rate_at_which_nothing_is_decoded_is_feasible():
    assert aloha.max_sum_rate(up_to_a_load, n=5, rho_db=10, code_rates=[8]).sum_rate == 0


def test_cells_without_a_constraint_are_the_free_optimum():
    both = aloha.max_sum_rate("capture", n=20, rho_db=20, min_success=[0, 0.01])
    free = aloha.max_sum_rate("capture", n=20, rho_db=20)
    assert both.sum_rate.tolist() == [free.sum_rate] * 2
    assert both.mu0 == approx([free.mu0, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    "bad", [{"min_success": 90}, {"code_rates": []}, {"code_rates": [0]}, {"code_rates": [[1]]}]
)
def test_a_bad_constraint_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        aloha.max_sum_rate("capture", n=20, rho_db=20, **bad)


def test_a_sweep_gives_the_trade_off(tmp_path):
    sweep = {"receivers": ["capture", "ordered_sic"], "n": 20, "rho_db": [10, 20]}
    assert "constrained_mu" not in load(run_here(write_sweep(tmp_path, base=sweep))[1])
    plan, results = run_here(write_sweep(tmp_path, base=sweep, min_success=[0, 0.9, 1]))
    assert {region.family.name for tile in plan.tiles for region in tile.regions} == {"constrained"}
    cube = load(results).sel(receiver="capture", n=20, rho_db=20)
    expected = [cube.max_sum_rate.item(), 0.19241406, np.nan]
    assert cube.constrained_max_sum_rate.values == approx(expected, nan_ok=True)

    results = run_here(write_sweep(tmp_path, base=sweep, code_rates=RATES))[1]
    rates = load(results).constrained_max_sum_rate.sel(receiver="ordered_sic", rho_db=10)
    assert rates.item() == approx(2.35689484)
    assert not run_here(write_sweep(tmp_path, base=sweep, min_success=0.9))[0].tiles
