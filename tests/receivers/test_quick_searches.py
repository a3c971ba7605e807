"""The paper's receivers search for their optima in quicker ways than `network.optimum` does."""

import math

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.base.cells import Cells
from aloha_sweep.network.optimum import find_optimum, find_rho0_db
from aloha_sweep.receivers.registry import RECEIVERS

PLACES = ("mu_opt", "mu_low", "mu_high", "q0_at_max", "throughput_at_max")


def optimum(name, n, rho_db):
    found = RECEIVERS[name].optimum(Cells(n=np.array(n), rho_db=np.array(rho_db)))
    return {variable: values.item() for variable, values in found.items()}


def assert_same(found, expected):
    for name, value in expected.items():
        assert found[name] == approx(value, rel=1e-5 if name in PLACES else 1e-10, abs=1e-290), name


@pytest.mark.parametrize("seed", range(40))
def test_the_compiled_search_finds_the_general_ones_optimum(seed):
    """Half lie near rho0, where with few nodes two peaks stand close together."""
    rng = np.random.default_rng(seed)
    n = round(math.exp(rng.uniform(math.log(2), math.log(10**6 if seed % 4 < 2 else 5))))
    near_rho0 = aloha.rho0_db("unordered_sic", n=n) + 0.1 * rng.normal()
    rho_db = near_rho0 if seed % 2 else rng.uniform(-50, 100)
    expected = find_optimum(RECEIVERS["unordered_sic"], n, 10 ** (-rho_db / 10))
    assert_same(optimum("unordered_sic", n, rho_db), vars(expected))


@pytest.mark.parametrize("n", [2, 3, 20, 10**5])
def test_and_its_rho0(n):
    expected = find_rho0_db(RECEIVERS["unordered_sic"], n)
    assert aloha.rho0_db("unordered_sic", n=n) == approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("n", "rho_db"), [(201, -50), (201, 5), (230, 45), (3000, -25), (10**4, 20)]
)
def test_the_ordered_search_skips_no_peak(n, rho_db):
    best = aloha.max_sum_rate("ordered_sic", n=n, rho_db=rho_db)
    mu = best.mu0 + np.geomspace(best.mu0 * 1e-3, 0.3, 30)
    rates = aloha.max_throughput("ordered_sic", n=n, rho_db=rho_db, mu=mu).throughput * np.log1p(mu)
    assert rates.max() / math.log(2) <= best.sum_rate_high * (1 + 1e-10)


@pytest.mark.parametrize(
    ("name", "n", "rho_db", "min_success"),
    [
        ("ordered_sic", 201, -20, 0.9),
        ("ordered_sic", 230, 45, 0.9999),
        ("ordered_sic", 300, 70, 0.5),
        ("ordered_sic_exact", 51, -10, 0.95),
    ],
)
def test_the_constrained_ordered_search_skips_no_peak(name, n, rho_db, min_success):
    best = aloha.max_sum_rate(name, n=n, rho_db=rho_db, min_success=min_success)
    near = best.mu * np.array([0.999, 1.001, 1.03])
    rates = np.log2(1 + np.append(near, np.geomspace(2 / n, 1e6, 25)))
    on_a_grid = aloha.max_sum_rate(
        name, n=n, rho_db=rho_db, min_success=min_success, code_rates=rates
    )
    assert 0.99 * best.sum_rate < on_a_grid.sum_rate <= best.sum_rate
