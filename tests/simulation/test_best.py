"""The optimum by simulation, against the exact receivers and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import aloha_sweep as aloha


@pytest.mark.slow
def test_z_scores_against_the_exact_receivers():
    rng, scores, losses = np.random.default_rng(3), [], []
    with aloha.open_cube("atlas") as plain, aloha.open_cube("atlas_exact") as exact:
        for seed in range(240):
            receiver = ["ordered_sic_exact", "unordered_sic_exact", "capture", "collision"][
                seed % 4
            ]
            cube = exact if "exact" in receiver else plain
            at = {"n": rng.choice(cube.n[cube.n <= 200]), "rho_db": rng.choice(exact.rho_db)}
            truth = cube.max_sum_rate.sel(receiver=receiver, **at).item()
            found = aloha.simulate_max_sum_rate(receiver, **at, precision=0.01, seed=seed)
            assert found.stderr <= 0.01 * found.sum_rate
            scores.append((found.sum_rate - truth) / found.stderr)
            if at["n"] <= 30 or cube is plain:
                there = aloha.throughput(receiver, **at, mu=found.mu, q0=found.q0)
                losses.append((truth - there * np.log2(1 + found.mu)) / found.stderr)
    assert abs(np.mean(scores)) < 0.3 and 0.8 < np.std(scores) < 1.25
    assert np.mean(losses) < 0.1 and max(losses) < 1


def test_a_thousand_nodes():
    found = aloha.simulate_max_sum_rate("ordered_sic_exact", n=1000, rho_db=20)
    assert found.sum_rate == approx(4.41637839, abs=4 * found.stderr) and found.q0 == 1
    assert found.sum_rate == approx(found.throughput * np.log2(1 + found.mu), rel=1e-12)


@pytest.mark.parametrize("rho_db", [0, 30])
def test_a_million_nodes_at_either_peak(rho_db):
    found = aloha.simulate_max_sum_rate("capture", n=10**6, rho_db=rho_db, precision=0.01)
    truth = aloha.max_sum_rate("capture", n=10**6, rho_db=rho_db).sum_rate
    assert found.sum_rate == approx(truth, abs=4 * found.stderr)


@pytest.mark.parametrize(("n", "rho_db"), [(20, 0), (500, -10), (3, 7), (40, 9), (40, 30)])
def test_without_fading_it_is_on_a_tooth(n, rho_db):
    noise, packets, q0 = 10 ** (-rho_db / 10), np.arange(1, n + 1)[:, None], np.r_[1:2001] / 2000
    teeth = 1 / (noise + packets - 1)
    rates = np.log2(1 + teeth) * n * q0 * stats.binom.cdf(packets - 1, n - 1, q0)
    found = aloha.simulate_max_sum_rate(
        "ordered_sic", n=n, rho_db=rho_db, nakagami_m=np.inf, precision=3e-3
    )
    assert found.sum_rate == approx(rates.max(), abs=4 * found.stderr)
    assert found.mu == approx(teeth[rates.max(axis=1).argmax(), 0], rel=1e-12)


@pytest.mark.parametrize(("n", "antennas", "rho_db"), [(300, 4, 5), (1000, 16, 20)])
def test_capture_with_antennas(n, antennas, rho_db):
    mu, q0 = np.geomspace(0.01, 1000, 500)[:, None, None], np.geomspace(1 / n, 1, 500)[:, None]
    others = np.arange(antennas)
    success = stats.binom.pmf(others, n - 1, q0 * mu / (1 + mu))
    success *= stats.poisson.cdf(antennas - 1 - others, mu * 10 ** (-rho_db / 10))
    truth = (np.log2(1 + mu) * n * q0 * success).sum(axis=-1).max()
    at = {"n": n, "rho_db": rho_db, "antennas": antennas, "precision": 0.01}
    found = aloha.simulate_max_sum_rate("capture", **at)
    assert found.sum_rate == approx(truth, abs=4 * found.stderr)


@pytest.mark.parametrize(("rho_db", "limit"), [(10, 150), (42, 150), (10, 28), (30, 700)])
def test_a_best_load_between_the_two_peaks(rho_db, limit):
    at = {"n": 2000, "rho_db": rho_db, "max_cancellations": limit}
    found = aloha.simulate_max_sum_rate("ordered_sic", **at, precision=3e-3)
    mus, loads = np.geomspace(2, 3.5, 80) / limit, limit * np.linspace(0.9, 1.25, 8)[:, None]
    grid = aloha.simulate("ordered_sic", **at, mu=mus, q0=loads / 2000, slots=10**6 // limit)
    assert loads.min() < found.q0 * 2000 < loads.max()
    # The largest of those is too large, so its point is measured again.
    row, column = np.unravel_index(grid.sum_rate.argmax(), grid.sum_rate.shape)
    point = {"mu": mus[column], "q0": loads[row, 0] / 2000, "slots": 10**7 // limit, "seed": 1}
    again = aloha.simulate("ordered_sic", **at, **point)
    assert found.sum_rate == approx(again.sum_rate, abs=4 * found.stderr)


def test_arrays_and_seeds():
    at = {"rho_db": 10, "precision": 0.03}
    both = aloha.simulate_max_sum_rate("capture", n=[[2], [9]], antennas=[1, 2], **at)
    one = aloha.simulate_max_sum_rate("capture", n=9, antennas=2, **at)
    assert both.mu.shape == (2, 2) and both.sum_rate[1, 1] == one.sum_rate
    assert one != aloha.simulate_max_sum_rate("capture", n=9, antennas=2, seed=1, **at)
    with pytest.raises(ValueError, match="precision must be"):
        aloha.simulate_max_sum_rate("capture", n=2, rho_db=0, precision=0)


@pytest.mark.filterwarnings("ignore:.*ended short of the precision")
def test_a_search_cut_short_widens_the_error(monkeypatch):
    monkeypatch.setattr("aloha_sweep.simulation.optimum.unconstrained._MAX_ROUNDS", 1)
    truth = aloha.max_sum_rate("capture", n=500, rho_db=10).sum_rate
    for seed in range(5):
        found = aloha.simulate_max_sum_rate("capture", n=500, rho_db=10, precision=1e-3, seed=seed)
        assert found.stderr > 2e-3 * truth
        assert found.sum_rate == approx(truth, abs=4 * found.stderr)
