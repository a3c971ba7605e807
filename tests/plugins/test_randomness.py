"""A channel or rule must draw from its `rng` alone and afresh for each slot, or it is refused."""

import random

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import aloha_sweep as aloha

AT = {"n": 3, "q0": 1, "rho_db": 10, "mu": 0.5, "slots": 5000}


def simulated_with(draw):
    @aloha.channel
    def faded(shape, rho, mu, rng):
        return rho * draw(shape, rng)

    return aloha.simulate("capture", channel=faded, **AT)


def seeds_the_global_generator(shape, rng):
    np.random.seed(rng.integers(2**32))  # noqa: NPY002
    return np.random.standard_exponential(shape)  # noqa: NPY002


def in_blocks_of_four(shape, rng):
    return rng.standard_exponential(shape).repeat(4, axis=0)[: shape[0]]


def rarely_by_pythons_generator(shape, rng):
    return rng.standard_exponential(shape) * (random.random() > 1e-6)


@pytest.mark.parametrize(
    "draw, cause",
    [
        (lambda shape, rng: np.random.default_rng(42).exponential(1, shape), "repeats its draws"),
        (lambda shape, rng: stats.expon.rvs(size=shape, random_state=1), "repeats its draws"),
        (lambda shape, rng: np.random.default_rng().exponential(1, shape), "two answers"),
        (lambda shape, rng: stats.expon.rvs(size=shape), "global generator"),
        (rarely_by_pythons_generator, "global generator"),
        (lambda shape, rng: rng.lognormal() * rng.exponential(1, shape), "shares a draw"),
        (in_blocks_of_four, "depends on the slot before"),
    ],
)
def test_unsound_draws_are_refused(draw, cause):
    with pytest.raises(ValueError, match=f"faded .*{cause}"):
        simulated_with(draw)


@pytest.mark.parametrize(
    "draw",
    [
        lambda shape, rng: np.random.default_rng(rng.integers(2**63)).exponential(1, shape),
        lambda shape, rng: stats.expon.rvs(size=shape, random_state=rng),
        seeds_the_global_generator,
    ],
)
def test_other_generators_that_rng_seeds_are_accepted(draw):
    found = simulated_with(draw)
    assert found.throughput == approx(3 * np.exp(-0.05) / 1.5**2, abs=4 * found.stderr)


def test_a_rule_with_a_seed_of_its_own_or_one_coin_for_a_call():
    @aloha.decoding_rule
    def own_seed(snr, mu, rng):
        return np.random.default_rng(0).random(snr.shape) < 0.5

    @aloha.decoding_rule
    def one_coin(snr, mu, rng):
        return (snr > mu) & (rng.random() < 0.5)

    for rule in own_seed, one_coin:
        with pytest.raises(ValueError, match="not independent"):
            aloha.simulate(rule, **AT)
