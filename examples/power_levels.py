"""Each packet arrives at one of several power levels, chosen at random.

The levels are spaced so that SIC decodes a packet over one packet at each lower level. The model is
from J. Choi, "NOMA-based random access with multichannel ALOHA", 2017 (arXiv 1706.08799).
"""

import aloha_sweep


@aloha_sweep.channel
def power_levels(shape, rho, mu, rng, *, levels: int = 4):
    # Nodes invert their fading, so the mean SNR rho plays no part. Nothing limits their power,
    # which grows with mu: compare sum rates at a given mu, since there is no best one.
    return mu * (1 + mu) ** rng.integers(levels, size=shape)
