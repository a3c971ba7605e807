"""What SIC from the strongest packet down really achieves."""

import math

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.receivers.exact import ordered, ordered_span, regimes


def log_ratio(packets: IntArray, noise: float, mu: float) -> FloatArray:
    """ln(r_i / r_0)."""
    return regimes.log_ratio(
        packets, noise, mu, regimes.whole_pass(ordered.mean_decoded), any_order=True
    )


def log_ratio_in_search(packets: IntArray, noise: float, mu: float) -> FloatArray:
    """The same, sooner when many thresholds near this one will be asked for."""
    return regimes.log_ratio(packets, noise, mu, ordered_span.mean_decoded, any_order=True)


def mu0_over_formula(n: int) -> tuple[float, float]:
    """Where a search for mu0 starts, beside the paper's, and its step. A fit from -10 dB up."""
    if n <= 50:
        return 1.0, 1 + 0.5 / math.sqrt(n)
    return math.exp((0.15 * math.log(n) - 0.25) / math.sqrt(n)), 1 + 0.15 / math.sqrt(n)
