"""Which method serves which (N, noise, mu), for both exact receivers."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import gammaln

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.receivers import capture

# A pass is sized for a range of N. Fixed ranges make r_i independent of what else was asked for.
PASS_SIZES = (1, 5, 20, 50, 70, 100, 200)
# Where a slot yields a packet this rarely, it yields a second one as rarely again: r is capture's.
LOG_RARE = -30.0

# (largest N, noise, mu, the N that are wanted) -> N r for each of those
Recursion = Callable[[int, float, float, IntArray], FloatArray]


def whole_pass(mean_decoded: Callable[[int, float, float], FloatArray]) -> Recursion:
    return lambda size, noise, mu, wanted: mean_decoded(size, noise, mu)[wanted]


def _closed_form(packets: IntArray, noise: float, mu: float, any_order: bool) -> FloatArray:
    """ln(r_i / r_0) for mu >= 1, where only the strongest packet left can be decoded.

    The sum over the first m stages is credited to Clazzer et al. (arXiv 1706.09927). One pass in
    random order meets those m packets strongest first with chance 1/m!.
    """
    count = packets[:, None]
    stages = np.arange(1, min(packets.max(), 24) + 1)  # later ones are under 2**-250 of the first
    log_gain = math.log1p(mu)
    log_terms = (
        gammaln(count)
        - gammaln(np.maximum(count - stages, 0) + 1)
        - (0 if any_order else gammaln(stages + 1))
        - noise * (1 + mu) * np.expm1(np.minimum((stages - 1) * log_gain, 600))
        - (stages - 1) * (count - 1 - stages / 2) * log_gain
    )
    total = np.exp(np.where(stages <= count, log_terms, -np.inf)).sum(axis=1)
    return capture.log_r_over_r0(packets, noise, mu) + np.log(total)


def is_rare(packets: IntArray, noise: float, mu: float) -> BoolArray:
    """Where r is the capture receiver's, to rounding."""
    return np.log(packets) + capture.log_r_over_r0(packets, noise, mu) - mu * noise <= LOG_RARE


def log_r_over_r0(
    packets: IntArray, noise: float, mu: float, recursion: Recursion, any_order: bool
) -> FloatArray:
    """ln(r_i / r_0)."""
    if packets.max() > PASS_SIZES[-1]:
        raise ValueError(f"the recursions serve up to {PASS_SIZES[-1]} packets in a slot")
    if mu >= 1:
        return _closed_form(packets, noise, mu, any_order)
    result = capture.log_r_over_r0(packets, noise, mu)
    needed = (packets > 1) & ~is_rare(packets, noise, mu)
    passes = np.searchsorted(PASS_SIZES, packets)
    for index in np.unique(passes[needed]):
        chosen = needed & (passes == index)
        decoded = recursion(PASS_SIZES[index], noise, mu, packets[chosen])
        if not (decoded > 0).all():
            raise ArithmeticError("the recursion of an exact receiver lost its accuracy")
        # No packet fares better than a lone one; rounding must not lift r above r_0.
        result[chosen] = np.minimum(np.log(decoded / packets[chosen]) + mu * noise, 0.0)
    return result
