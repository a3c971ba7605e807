"""What SIC from the strongest packet down really achieves."""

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
