"""`optimize` with a precision: its value is unbiased, and its error covers the exact optimum.

`python -m tests.optimization.test_simulated_optima` prints the coverage of every problem.
"""

import sys
import warnings

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from tests.optimization.problems import ENERGY, delay_over_rate

SUM_RATE = {"maximize": "sum_rate_at_q0", "over": ["mu", "q0"]}
LONE_QUEUE = {"n": 1, "rho_db": 10}  # whose analysis is exact
PROBLEMS = {
    "a flat peak": ("capture", SUM_RATE | {"n": 5, "rho_db": 10}),
    "under a cliff": ("ordered_sic_exact", SUM_RATE | {"n": 20, "rho_db": 20}),
    "a limit": (
        "ordered_sic_exact",
        SUM_RATE | {"n": 10, "rho_db": 10, "at_least": {"p_success": 0.9}},
    ),
    "admission": (
        "capture",
        {
            "maximize": "n",
            "over": "n",
            "at_least": {"p_success": 0.9},
            "rho_db": 20,
            "mu": 0.4,
            "q0": 0.002,
        },
    ),
    "energy": ("capture", ENERGY),
    "a whole axis": (
        "capture",
        {"maximize": "throughput", "over": {"n": (2, 30), "q0": None}, "rho_db": 10, "mu": 1},
    ),
    "arrivals": (
        "capture",
        {
            "maximize": "arrival_rate",
            "over": "arrival_rate",
            "at_most": {"mean_delay": 5},
            "q0": 0.5,
            "mu": 1,
        }
        | LONE_QUEUE,
    ),
    "delay": (
        "capture",
        {"minimize": delay_over_rate, "over": "mu", "q0": 1, "arrival_rate": 0.1} | LONE_QUEUE,
    ),
}


def scores(name, seeds, precision):
    """How far each run's value is better than the exact optimum, in its own errors."""
    receiver, problem = PROBLEMS[name]
    exact, sign = aloha.optimize(receiver, **problem).value, 1 if "maximize" in problem else -1
    with warnings.catch_warnings(action="ignore"):
        runs = [aloha.optimize(receiver, precision=precision, seed=k, **problem) for k in seeds]
    return np.array([sign * (run.value - exact) / run.stderr for run in runs])


@pytest.mark.slow
def test_the_error_covers_the_exact_optimum_as_often_as_it_should():
    z = np.concatenate([scores(x, range(50), 0.03) for x in ("a flat peak", "a limit")])
    assert np.mean(abs(z) < 1) > 0.55 and np.mean(abs(z) < 2) > 0.89 and np.mean(abs(z) < 3) > 0.97
    assert z.mean() < 0.3  # no upward bias
    assert z.std() > 0.5  # and no wider than need be


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_each_kind_of_problem_gives_the_exact_optimum(name):
    assert abs(scores(name, [0], 0.02)) < 3.5


@pytest.mark.slow
def test_a_scenario_agrees_with_the_search_for_the_sum_rate():
    at = {"n": 12, "rho_db": 10, "residual": 0.1, "precision": 0.01}
    best, other = (
        aloha.optimize("ordered_sic", **SUM_RATE, **at),
        aloha.simulate_max_sum_rate("ordered_sic", **at),
    )
    assert best.value == approx(other.sum_rate, abs=4 * np.hypot(best.stderr, other.stderr))
    assert best.stderr < 0.02 * best.value
    assert best == aloha.optimize("ordered_sic", **SUM_RATE, **at)


@pytest.mark.slow
def test_the_fewest_antennas():
    """A lone packet's SNR is then a gamma variable: P(SNR > 3) is 0.815 at 5 and 0.916 at 6."""
    at = {"n": 1, "q0": 1, "rho_db": 0, "mu": 3, "precision": 0.02}
    best = aloha.optimize(
        "capture", minimize="antennas", over="antennas", at_least={"p_success": 0.87}, **at
    )
    assert best.at == {"antennas": 6}
    assert best.limited["p_success"] == approx(0.91608, abs=4 * best.limited_stderr["p_success"])


@pytest.mark.slow
def test_a_users_rule_and_nothing_feasible():
    @aloha.decoding_rule
    def lone(snr, mu, rng, *, gain):
        return (gain * (2 - gain) * snr >= mu) & (snr.shape[1] == 1)

    at = {"maximize": "throughput", "n": 2, "rho_db": 0, "mu": 1, "precision": 0.02}
    best = aloha.optimize(lone, over={"gain": (0.1, 1.9), "q0": None}, **at)
    assert best.value == approx(0.5 / np.e, abs=4 * best.stderr)
    with pytest.warns(UserWarning, match="Nothing is feasible"):
        assert np.isnan(
            aloha.optimize("capture", over="q0", at_least={"p_success": 0.6}, **at).value
        )


if __name__ == "__main__":
    for name in sys.argv[2:] or PROBLEMS:
        z = scores(name, range(int(sys.argv[1]) if sys.argv[1:] else 100), 0.03)
        shares = " ".join(f"{np.mean(abs(z) <= errors):5.0%}" for errors in (1, 2, 3))
        print(f"{name:15} {shares}  mean {z.mean():5.2f}, worst {abs(z).max():.1f}", flush=True)
