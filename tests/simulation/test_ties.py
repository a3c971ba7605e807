"""An SINR that falls on mu is decoded on every route, and one that is truly below it is not."""

import math

import numpy as np
import pytest

import aloha_sweep as aloha
from aloha_sweep.base.units import coordinate

NO_FADING = {"nakagami_m": math.inf, "slots": 50}
RHO_DB = np.arange(-10, 51, 1.5)
RHO = 10 ** (RHO_DB / 10)
as_in_a_sweep = np.vectorize(coordinate)


@aloha.channel
def steady(shape, rho, mu, rng):
    return np.full(shape, rho)


@aloha.decoding_rule
def plain_capture(snr, mu, rng):
    return snr / (1 + snr.sum(axis=1, keepdims=True) - snr) >= mu


@pytest.mark.parametrize("rounded", [np.asarray, as_in_a_sweep])
@pytest.mark.parametrize("n", [1, 6, 500])
@pytest.mark.parametrize("receiver", ["capture", "ordered_sic", "unordered_sic", plain_capture])
def test_equal_nodes_whose_sinr_is_the_threshold(receiver, n, rounded):
    mu = rounded(RHO / (1 + (n - 1) * RHO))
    found = aloha.simulate(receiver, n=n, q0=1, rho_db=RHO_DB, mu=mu, **NO_FADING)
    assert (found.throughput == n).all()
    above = aloha.simulate(receiver, n=n, q0=1, rho_db=RHO_DB, mu=mu * (1 + 1e-9), **NO_FADING)
    assert (above.throughput == 0).all()


@pytest.mark.parametrize(
    "setting, sinr",
    [
        ({"q0": 1, "channel": steady, "slots": 50}, RHO),
        ({"q0": 1, "antennas": 3, **NO_FADING}, 3 * RHO),
        ({"q0": 1, "residual": 0.1, **NO_FADING}, RHO),
        ({"q": [1, 0.5], **NO_FADING, "slots": 1000}, RHO),
        ({"q0": 1, "arrival_rate": 0.5, **NO_FADING, "slots": 2000}, RHO),
    ],
)
def test_a_lone_node_under_other_traffic_and_channels(setting, sinr):
    found = aloha.simulate("ordered_sic", n=1, rho_db=RHO_DB, mu=as_in_a_sweep(sinr), **setting)
    assert (found.p_success == 1).all()


def test_an_snr_that_a_sweep_has_rounded():
    """At 10 log10(3) dB, a code rate of 2 is just reached."""
    at = {"n": 1, "rho_db": coordinate(10 * math.log10(3)), "nakagami_m": math.inf}
    assert (
        aloha.simulate_max_sum_rate("capture", code_rates=[1, 2], precision=0.1, **at).sum_rate == 2
    )


def test_noise_still_counts_at_100_db():
    at = {"n": 2, "q0": 1, "rho_db": 100, **NO_FADING}
    assert aloha.simulate("capture", mu=1, **at).throughput == 0
