"""y_l over a range of stages, from a few of them.

The probit z = Phi^-1(y_l) is close to linear in u = ln(l / (N + 1 - l)), so a polynomial of low
degree holds it. Its nodes are Leja points, which can be added one at a time until the newest
terms of Newton's form, the estimate of the error, no longer matter. The points are weighted by
how much an error at each stage would change r.
"""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.receivers.ordered.stage import log_smaller_tail

MAX_NODES = 36
# The estimated error of r from one polynomial. The true error is some tens of times smaller.
_TOLERANCE = 2e-11
# An error in z that is harmless in the weights, and at stages that hardly ever fail.
_ROUGH = 0.05
_CANDIDATES = 160
_CANDIDATE_SHARES = 0.5 - 0.5 * np.cos(np.linspace(0, math.pi, _CANDIDATES))
_ROOT_2 = math.sqrt(2)
_LOG_ROOT_2_PI = 0.5 * math.log(2 * math.pi)


@kernel
def _log_normal_tail(z: float) -> float:
    """ln(1 - Phi(z)), for z above -1 or so."""
    if z < 35:
        return math.log(0.5 * math.erfc(z / _ROOT_2))
    v = 1 / (z * z)
    series = v * (-1 + v * (3 + v * (-15 + v * (105 - v * 945))))
    return -0.5 * z * z - math.log(z) - _LOG_ROOT_2_PI + math.log1p(series)


@kernel
def _probit(stage: int, packets: int, noise: float, mu: float) -> float:
    log_tail, mostly_succeeds = log_smaller_tail(stage, packets, noise, mu)
    # Abramowitz and Stegun's 26.2.22 is within 3e-3; two of Halley's steps finish the job.
    root = math.sqrt(-2 * log_tail)
    z = root - (2.30753 + 0.27061 * root) / (1 + root * (0.99229 + 0.04481 * root))
    for _ in range(2):
        value = _log_normal_tail(z)
        rate = math.exp(-0.5 * z * z - _LOG_ROOT_2_PI - value)
        step = (value - log_tail) / rate
        z += step / (1 + 0.5 * step * (rate - z))
    return z if mostly_succeeds else -z


@kernel
def _position(stage: float, packets: int) -> float:
    return math.log(stage / (packets + 1 - stage))


@kernel
def _weigh(
    stages: FloatArray, probits: FloatArray, share: float, floor: float, weights: FloatArray
) -> None:
    """Bound the relative change of r for a unit change of z, from roughly known probits."""
    spent = earlier_failure = 0.0
    for index in range(stages.size):
        z = probits[index]
        density = 0.5 * math.exp(-0.5 * max(z, 0.0) ** 2)
        if index:
            failure = density / (2 + 1.25 * max(z, 0.0))  # less than -ln y
            spent += min(failure, earlier_failure) * (stages[index] - stages[index - 1])
            earlier_failure = failure
        alive = min(share * math.exp(-0.8 * spent), 1.0)
        weights[index] = max(alive * density * (1 - min(z, 0.0)), floor)


@kernel
def fit(
    first: int, last: int, packets: int, noise: float, mu: float, share: float, form: FloatArray
) -> int:
    """Write Newton's nodes and coefficients into the two rows of `form`, and return their number.

    The stages from `first` on make up at most `share` of r. Returns 0 if no polynomial will do.
    """
    count = last + 1 - first
    size = min(_CANDIDATES, count)
    work = np.ones((5, size))
    stages, positions, basis, values, weights = work[0], work[1], work[2], work[3], work[4]
    start, stop = _position(first, packets), _position(last, packets)
    for index in range(size):
        if size == count:
            stages[index] = first + index
        else:
            odds = math.exp(start + (stop - start) * _CANDIDATE_SHARES[index])
            stages[index] = np.rint((packets + 1) * odds / (1 + odds))
        positions[index] = _position(stages[index], packets)
        values[index] = 0.0

    tolerance = _TOLERANCE / count
    rounding = 5e-14 * (1 + 0.02 * math.sqrt(packets))  # of the probits themselves
    chosen, earlier_error, weighted = size - 1, np.inf, False
    for degree in range(MAX_NODES):
        residual = _probit(int(stages[chosen]), packets, noise, mu) - values[chosen]
        node, coefficient = positions[chosen], residual / basis[chosen]
        form[0, degree], form[1, degree] = node, coefficient
        for index in range(size):
            values[index] += coefficient * basis[index]
            basis[index] *= positions[index] - node
        # By the choice of its node, the newest term matters nowhere more than there.
        error = max(abs(residual) - rounding, 0.0) * weights[chosen]
        if weighted and max(error, 0.2 * earlier_error) < tolerance:
            return degree + 1
        earlier_error = error
        if not weighted and degree >= 3 and abs(residual) < _ROUGH:
            _weigh(stages, values, share, tolerance / _ROUGH, weights)
            weighted = True
        largest = 0.0
        for index in range(size):
            if abs(basis[index]) * weights[index] > largest:
                largest, chosen = abs(basis[index]) * weights[index], index
        if largest == 0:
            return degree + 1 if size == count else 0
        for beside in (max(chosen - 1, 0), min(chosen + 1, size - 1)):
            if basis[beside] == 0 and abs(stages[beside] - stages[chosen]) > 1:
                return 0  # nodes as dense as the candidates would hide errors between them
    return 0


@kernel
def hazard(stage: float, packets: int, form: FloatArray, terms: int) -> float:
    """-ln y_l from a fitted polynomial."""
    position = _position(stage, packets)
    z = form[1, terms - 1]
    for degree in range(terms - 2, -1, -1):
        z = z * (position - form[0, degree]) + form[1, degree]
    if z < 0:
        return -_log_normal_tail(-z)
    failure = 0.5 * math.erfc(z / _ROOT_2)
    return failure * (1 + 0.5 * failure) if failure < 1e-8 else -math.log1p(-failure)
