"""The paper's head-of-line Markov chain, and its fixed point.

A packet that has failed i times is sent with chance q_min(i, K). Taking the nodes as independent,
each sends in a slot with a chance tau that is a harmonic mean of the q_i, weighted by the success
chance p. And p is p_A at q0 = tau.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.network.any_q0 import AnyNetwork
from aloha_sweep.network.search import climb
from aloha_sweep.network.throughput import Network, Traffic

_RESOLUTION = 0.04  # between scan points: in ln tau, in what the chain makes of it, and in p


def attempt_probability(p: float, q: Sequence[float]) -> float:
    wait = 1 / q[-1]
    for chance in reversed(q[:-1]):
        wait = p / chance + (1 - p) * wait
    return 1 / wait


def distribution(p: float, q: Sequence[float]) -> FloatArray:
    """The chances of the states T (just sent successfully), 0, ..., K."""
    attempts = p * (1 - p) ** np.arange(len(q))
    attempts[-1] = (1 - p) ** (len(q) - 1)
    tau = attempt_probability(p, q)
    phases = tau * attempts / np.asarray(q)
    phases[0] = tau * (attempts[0] - p * q[0]) / q[0]
    return np.append(p * tau, phases)


def _scan(low: float, high: float, *smooth: Callable[[float], float]) -> list[float]:
    """Points so close that neither they nor any of the `smooth` functions jump."""
    points, pending = [low], [high]
    while pending:
        left, right = points[-1], pending[-1]
        jump = max(right - left, *(abs(f(right) - f(left)) for f in smooth))
        if jump > _RESOLUTION and right - left > 1e-12:
            pending.append((left + right) / 2)
        else:
            points.append(pending.pop())
    return points


def _deepest(function: Callable[[float], float], sign: float, left: float, right: float) -> float:
    return climb(lambda x: -sign * function(x), left, right, 1e-10)


def _rises(values: Sequence[float]) -> bool:
    return any(later > earlier for earlier, later in pairwise(values))


def fixed_points(network: Network | AnyNetwork, q: Sequence[float]) -> list[Traffic]:
    """The traffic at every root, from the highest p down."""
    if min(q) == max(q):
        return [network.evaluate(q[0])]

    @cache
    def success(log_tau: float) -> float:
        return network.evaluate(min(math.exp(log_tau), 1.0)).p_success

    def excess(log_tau: float) -> float:
        return math.log(attempt_probability(success(log_tau), q)) - log_tau

    # Just outside the range of the mean, so that rounding cannot hide a root at its end.
    points = [math.log(min(q)) - 1e-9, math.log(max(q)) + 1e-9]
    # If nodes only ever back off, and p falls with the load, `excess` falls and has one root.
    # The paper's ordered formula can rise a little with the load at low SNR.
    loads = np.linspace(points[0], points[1], 2 + int(points[1] - points[0])).tolist()
    if (
        not network.curve.is_smooth
        or _rises(q)
        or _rises([round(success(load), 9) for load in loads])
    ):
        points = _scan(points[0], points[1], success, excess)
        for left, middle, right in zip(points[:], points[1:], points[2:], strict=False):
            sign = math.copysign(1, excess(middle))
            if sign * excess(middle) < min(sign * excess(left), sign * excess(right)):
                points.append(_deepest(excess, sign, left, right))  # two roots may hide in a dip
    roots = [
        brentq(excess, left, right, xtol=1e-15)
        for left, right in pairwise(sorted(points))
        if (excess(left) > 0) != (excess(right) > 0)
    ]
    return [network.evaluate(min(math.exp(root), max(q))) for root in roots]
