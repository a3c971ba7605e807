"""What SIC from the strongest packet down really achieves."""

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.receivers.exact import ordered, regimes


def log_ratio(packets: IntArray, noise: float, mu: float) -> FloatArray:
    """ln(r_i / r_0)."""
    return regimes.log_ratio(packets, noise, mu, ordered.mean_decoded, any_order=True)
