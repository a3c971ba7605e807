"""What one pass of SIC in random order really achieves. A failed packet stays as interference."""

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.receivers.exact import regimes, unordered


def log_ratio(packets: IntArray, noise: float, mu: float) -> FloatArray:
    """ln(r_i / r_0)."""
    return regimes.log_ratio(
        packets, noise, mu, regimes.whole_pass(unordered.mean_decoded), any_order=False
    )
