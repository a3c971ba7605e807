import math

import numpy as np
import pytest
from pytest import approx

from aloha_sweep import success_probability
from tests.reference.ball import ordered_r
from tests.reference.plain import ordered_r_by_stages
from tests.reference.printed import printed_r


def r(packets, noise, mu):
    return success_probability("ordered_sic", i=packets - 1, rho_db=-10 * math.log10(noise), mu=mu)


def random_cases(seed, count, fewest, most):
    """Mostly near the cliff, where r is hard, and otherwise anywhere."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        packets = round(math.exp(rng.uniform(math.log(fewest), math.log(most))))
        noise = 10 ** rng.uniform(-6, 3)
        near_cliff = rng.uniform(0.3, 5) / (packets + noise * rng.random())
        yield packets, noise, near_cliff if rng.random() < 0.7 else 10 ** rng.uniform(-5, 1.5)


@pytest.mark.parametrize(
    ("packets", "mu", "rho_db", "expected", "digits"),
    [
        (4, 1, 20, 0.35851, 5),
        (20, 0.15, 20, 0.32127, 5),
        (20, 0.1, 0, 0.84539, 5),
        (20, 0.02, -10, 0.77051, 5),
        (100, 0.03, 20, 0.28847, 5),
        (1000, 0.0031, 20, 0.8163890852677185, 10),
        (100_000, 3.31e-5, 20, 0.9753826, 7),
        (1_000_000, 3.337e-6, 20, 0.9633312, 7),
    ],
)
def test_known_values(packets, mu, rho_db, expected, digits):
    assert r(packets, 10 ** (-rho_db / 10), mu) == approx(expected, abs=0.5 * 10**-digits)


@pytest.mark.parametrize(
    ("count", "fewest", "most"), [(400, 1, 150), (6, 150, 600), (1, 1000, 1000)]
)
@pytest.mark.slow
def test_against_ball_arithmetic(count, fewest, most):
    for case in random_cases(1, count, fewest, most):
        assert r(*case) == approx(ordered_r(*case), rel=1e-9, abs=1e-259), case


@pytest.mark.parametrize(
    "case",
    [
        *[(packets, 0.1, 1 / k) for packets in (2, 9, 40) for k in (1, 2, 8, 39, 40)],
        # The hazard has two peaks here, which one polynomial cannot follow.
        (86, 2.6054402602216213, 0.024134635425923288),
        (90, 5.724693559689565, 0.020512391433049636),
        (72, 2.3795619356544226, 0.027254958683632174),
    ],
)
def test_integer_inverse_mu_and_other_hard_cases(case):
    assert r(*case) == approx(ordered_r(*case), rel=1e-9, abs=0)


def test_against_the_printed_formula():
    for case in random_cases(2, 25, 1, 10):
        if case[1] * case[2] < 20:  # beyond, the printed sum needs ever more digits
            assert r(*case) == approx(printed_r(*case), rel=1e-9, abs=0), case


@pytest.mark.parametrize(
    ("count", "fewest", "most"), [(60, 1e3, 1e4), (8, 1e4, 1e6), (1, 1e6, 1e6)]
)
def test_large_n_against_every_stage(count, fewest, most):
    for case in random_cases(3, count, fewest, most):
        assert r(*case) == approx(ordered_r_by_stages(*case), rel=1e-9, abs=1e-259), case


@pytest.mark.parametrize(("first", "mu"), [(9900, 3.25e-4), (999_000, 3.34e-6)])
def test_no_step_shows_where_methods_meet(first, mu):
    values = success_probability("ordered_sic", i=first + np.arange(120), rho_db=20, mu=mu)
    assert np.ptp(values) > 1e-3
    assert np.abs(np.diff(values, 14)).max() < 2**14 * 1e-10


def test_consecutive_n_across_the_change_of_transform():
    for packets in range(195, 260, 2):
        assert r(packets, 0.01, 0.013) == approx(ordered_r(packets, 0.01, 0.013), rel=1e-10)


def test_the_formula_can_rise_with_i():
    assert ordered_r(18, 250, 0.001) < ordered_r(20, 250, 0.001) == approx(r(20, 250, 0.001))


def test_no_step_at_the_closed_form():
    below, at = success_probability("ordered_sic", i=12, rho_db=5, mu=[1 - 1e-13, 1])
    assert below == approx(at, rel=1e-10, abs=0)
