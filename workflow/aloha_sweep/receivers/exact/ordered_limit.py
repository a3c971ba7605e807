"""Ordered SIC with infinitely many packets, which tells searches and grids where to look.

The gains below t then sum to N (1 - (1 + t) exp(-t)). Decoding stops at the last t where that, plus
the noise, meets the line W t. The cliff is where the two touch. No result rests on these values.
"""

import math

import numpy as np
from scipy.optimize import brentq

from aloha_sweep.base.arrays import FloatArray

_QUIET_GAIN = 1.8  # just above the t at which they touch when there is no noise
_LAST_CLIFF = 3 - math.e  # the noise over W at which that t has come down to 1, and the cliff ends
_CLIFF_MARGIN = 0.94  # mu0 lies this many sqrt(ln(n) / n) under the cliff, as measured
# In units of 1 / sqrt(n) in ln mu. The best threshold is 1 to 5 of them under the cliff.
_ACROSS_THE_CLIFF = np.array([-7, -5.5, -4.5, -3.75, -3, -2.5, -2, -1.5, -1, -0.5, 0, 1, 2.5])


def cliff_in_packets(noise: float, mu: float) -> tuple[float, float]:
    """The N at which r falls most steeply, and about the width of that fall."""
    limit = 1 + 1 / mu
    share = noise / limit
    if share < _LAST_CLIFF:
        gain = brentq(lambda t: t - (math.expm1(t) - t) / t - share, 0.999, _QUIET_GAIN)
        packets = limit * math.exp(gain) / gain
        return packets, math.sqrt(packets)
    packets = max(limit - noise, 0.0) / (1 - 2 / math.e)
    return packets, math.sqrt(packets + limit) + limit * min(share - _LAST_CLIFF, 0.5) ** 1.5


def cliff_in_mu(n: float, noise: float) -> float:
    """The threshold at which r falls most steeply."""
    share = noise / n
    if share > 3 / math.e - 1:
        return 1 / (n * (1 - 2 / math.e) + noise)
    gain = brentq(lambda t: (t * t + t + 1) * math.exp(-t) - 1 - share, 0.999, _QUIET_GAIN)
    return math.exp(gain) / (n * gain)


def rough_mu0(n: float, noise: float) -> float:
    share = noise / n
    gain = brentq(lambda t: t + math.expm1(-t) - share, 0, 2 + share)
    without_cliff = 1 / (n * -math.expm1(-max(gain, 1e-3)))
    if share > 3 / math.e - 1:
        return without_cliff
    margin = _CLIFF_MARGIN * math.sqrt(math.log(n) / n)
    return min(without_cliff, cliff_in_mu(n, noise) * math.exp(-margin))


def rough_best_load(noise: float, mu: float, fewest: int, most: int) -> float:
    """The N from `fewest` to `most` at which the most are decoded. Its mu0 is this `mu`."""

    def excess(packets: float) -> float:
        return math.log(rough_mu0(packets, noise) / mu)

    if excess(fewest) <= 0 or excess(most) >= 0:
        return fewest if excess(fewest) <= 0 else most
    return float(brentq(excess, fewest, most, xtol=0.5))


def peak_without_cliff(n: int, noise: float) -> float:
    """The best threshold at q0 = 1, if the noise puts it under the cliff."""
    gain = brentq(lambda t: (1 - t) * (1 + noise / n) - math.exp(-t), 0, 1)
    return 1 / (max(gain, 1e-3) * (n + noise))


def across_the_cliff(n: int, noise: float) -> FloatArray:
    """Thresholds from the top of the cliff to its foot, and the peak that noise may put below."""
    steps = np.exp(_ACROSS_THE_CLIFF / math.sqrt(n + 10))  # with few nodes there is no cliff
    return np.append(cliff_in_mu(n, noise) * steps, peak_without_cliff(n, noise))
