"""SIC in stages: all packets that clear the threshold are decoded at once, and then cancelled.

The model is from A. Zanella and M. Zorzi, "Theoretical analysis of the capture probability in
wireless systems with multiple packet reception capabilities", IEEE Trans. Commun. 60(4), 2012.
"""

import numpy as np

import aloha_sweep


@aloha_sweep.decoding_rule
def in_stages(snr, mu, rng, *, stages: int = 2):
    decoded = np.zeros(snr.shape, bool)
    for _ in range(stages):
        left = np.where(decoded, 0, snr)
        decoded |= snr >= mu * (1 + left.sum(axis=1, keepdims=True) - left)
    return decoded
