"""With many nodes, the ordered searches skip the thresholds at which the sum rate only falls."""

import math

import numpy as np
import pytest

import aloha_sweep as aloha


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
