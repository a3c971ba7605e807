"""Ordered SIC with short codewords, which can fail above the threshold and succeed below it.

The chance of failure is the normal approximation of Y. Polyanskiy, H. V. Poor and S. Verdú,
"Channel coding rate in the finite blocklength regime", IEEE Trans. Inf. Theory 56(5), 2010, with
the interference taken as Gaussian noise.
"""

import numpy as np
from scipy.special import ndtr

import aloha_sweep


def success_chance(sinr, mu, blocklength):
    """The chance of decoding a codeword at the code rate log2(1 + mu). Sizes are in nats here."""
    # The approximation fails for a message of a few bits, where it would beat Shannon's capacity.
    # So a message is padded to at least 3 + 1.5 log2(blocklength) bits: 13 in 100 channel uses.
    message = np.maximum(blocklength * np.log1p(mu), np.log(8 * blocklength**1.5))
    spare = blocklength * np.log1p(sinr) + np.log(blocklength) / 2 - message
    dispersion = -np.expm1(-2 * np.log1p(sinr))  # 1 - 1 / (1 + sinr)**2
    return ndtr(spare / np.sqrt(blocklength * dispersion))


@aloha_sweep.decoding_rule
def short_packets(snr, mu, rng, *, blocklength=100):
    order = np.argsort(snr, axis=1)
    rising = np.take_along_axis(snr, order, axis=1)
    sinr = rising / (1 + rising.cumsum(axis=1) - rising)
    clears = rng.random(snr.shape) < success_chance(sinr, mu, blocklength)
    # From the strongest down, until the first failure.
    reached = np.logical_and.accumulate(clears[:, ::-1], axis=1)[:, ::-1]
    decoded = np.empty(snr.shape, bool)
    np.put_along_axis(decoded, order, reached, axis=1)
    return decoded
