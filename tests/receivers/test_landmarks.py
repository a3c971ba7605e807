"""A search that scans a receiver's landmarks must land on the slope of its highest peak."""

import numpy as np
import pytest

import aloha_sweep as aloha
from aloha_sweep.base.axes import MU
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS


@pytest.mark.parametrize(("n", "rho_db"), [(1, 10), (5, -40), (20, 0), (20, 45), (3000, -30)])
@pytest.mark.parametrize("name", RECEIVERS)
def test_a_landmark_is_near_the_optimum(name, n, rho_db):
    mu = RECEIVERS[name].mu_landmarks(n, 10 ** (rho_db / 10))
    best = aloha.max_sum_rate(name, n=n, rho_db=rho_db)
    assert np.abs(np.log(mu / best.mu)).min() < 0.35


@pytest.mark.parametrize(
    ("name", "n", "best"),
    [
        ("ordered_sic", 100, 3.668493596),
        ("ordered_sic", 10**4, 4.63457954),
        ("ordered_sic_exact", 1000, 4.41637839),
        ("ordered_sic_exact", 10**4, 4.68357346),
    ],
)
def test_landmarks_cross_the_ordered_cliff(name, n, best):
    mu = RECEIVERS[name].mu_landmarks(n, 100.0)
    mu = mu[mu < 5 / n]
    r = aloha.success_probability(name, i=n - 1, rho_db=20, mu=mu)
    assert 0.995 * best < (n * r * np.log2(1 + mu)).max() <= best
    assert np.count_nonzero((r > 0.2) & (r < 0.99)) >= 2
    assert r[-1] < 0.2


@pytest.mark.parametrize("n", [1, 2, 10**6])
@pytest.mark.parametrize("rho", [1e-5, 1, 1e10])
def test_landmarks_ascend_within_the_limits(n, rho):
    for receiver in (Receiver(), *RECEIVERS.values()):
        mu = receiver.mu_landmarks(n, rho)
        assert (np.diff(mu) > 0).all()
        assert MU.limits[0] <= mu[0] < mu[-1] <= MU.limits[1]
