"""The paper's head-of-line Markov chain, and its fixed point.

A packet that has failed i times is sent with chance q_min(i, K). Taking the nodes as independent,
each sends in a slot with a chance tau that is a harmonic mean of the q_i, weighted by the success
chance p. And p is p_A at q0 = tau. With a limit on the attempts, that mean stops at the limit.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.network.general_q0 import GeneralNetwork
from aloha_sweep.network.search import climb
from aloha_sweep.network.throughput import AtQ0, Network

_RESOLUTION = 0.04  # between scan points: in ln tau, in what the chain makes of it, and in p


def _attempts(p: Any, failure: Any, q: Any) -> Any:
    wait = 1 / q[-1]
    for phase in range(len(q) - 2, -1, -1):
        wait = p / q[phase] + failure * wait
    return 1 / wait


_compiled_attempts = kernel(_attempts)


def _attempts_by_phase(p: Any, q: Sequence[float], max_attempts: float) -> FloatArray:
    """A packet's mean attempts in each phase, on a last axis. It is dropped at the limit."""
    p, last = np.asarray(p)[..., None], len(q) - 1
    reached = (1 - p) ** np.arange(len(q)) * (np.arange(len(q)) < max_attempts)
    left = max(max_attempts - last, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        reached[..., last:] *= np.where(p > 0, -np.expm1(left * np.log1p(-p)) / p, left)
    return reached


def attempt_probability(p: Any, q: Sequence[float], max_attempts: float = math.inf) -> Any:
    if max_attempts == math.inf:
        return _attempts(p, 1 - p, q)
    attempts = _attempts_by_phase(p, q, max_attempts)
    return attempts.sum(axis=-1) / (attempts / np.asarray(q)).sum(axis=-1)


@kernel
def geometric_roots(
    n: IntArray, log_r0: FloatArray, outage: FloatArray, survival: FloatArray, q: FloatArray
) -> FloatArray:
    """tau for a receiver of `geometric`, by bisection. With no q_i rising, there is one root."""
    taus = np.empty(n.size)
    for cell in range(n.size):
        low, high = q[-1], q[0]
        tau = math.sqrt(low * high)
        while low < tau < high:
            spoils, spares = tau * outage[cell], (1 - tau) + tau * survival[cell]
            log_spares = math.log1p(-spoils) if spoils < 0.9 else math.log(spares)
            log_p = log_r0[cell] + (n[cell] - 1) * log_spares
            is_low = _compiled_attempts(math.exp(log_p), -math.expm1(log_p), q) > tau
            low, high = (tau, high) if is_low else (low, tau)
            tau = math.sqrt(low * high)
        taus[cell] = high
    return taus


def distribution(p: FloatArray, q: Sequence[float], max_attempts: float = math.inf) -> FloatArray:
    """For each p, a row with the chances of the states T (just sent successfully), 0, ..., K."""
    if max_attempts == math.inf:
        attempts = (1 - p[:, None]) ** np.arange(len(q))
        attempts[:, :-1] *= p[:, None]
    else:
        attempts = _attempts_by_phase(p, q, max_attempts)
        attempts /= attempts.sum(axis=1, keepdims=True)
    p = p[:, None]
    tau = attempt_probability(p, q, max_attempts)
    attempts[:, :1] -= p * q[0]
    return np.hstack([p * tau, tau * attempts / np.asarray(q)])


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


def rises(values: Sequence[float]) -> bool:
    return any(later > earlier for earlier, later in pairwise(values))


def fixed_points(
    network: Network | GeneralNetwork, q: Sequence[float], max_attempts: float = math.inf
) -> list[AtQ0]:
    """What the network achieves at every fixed point, from the highest p down."""
    q = q[: int(min(len(q), max_attempts))]
    if min(q) == max(q):
        return [network.evaluate(q[0])]

    @cache
    def success(log_tau: float) -> float:
        return network.evaluate(min(math.exp(log_tau), 1.0)).p_success

    def excess(log_tau: float) -> float:
        return math.log(attempt_probability(success(log_tau), q, max_attempts)) - log_tau

    # Just outside the range of the mean, so that rounding cannot hide a root at its end.
    points = [math.log(min(q)) - 1e-9, math.log(max(q)) + 1e-9]
    # If nodes only ever back off, and p falls with the load, `excess` falls and has one root.
    # The paper's ordered formula can rise a little with the load at low SNR.
    loads = np.linspace(points[0], points[1], 2 + int(points[1] - points[0])).tolist()
    if (
        not network.table.is_smooth
        or rises(q)
        or rises([round(success(load), 9) for load in loads])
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
