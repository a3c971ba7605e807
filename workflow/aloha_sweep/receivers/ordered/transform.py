"""The moment generating function of one decoding stage.

Write the sorted gains as X_l = sum_{j >= l} E_j / j, with E_j independent and Exp(1). Stage l of N
succeeds when sum_k c_k E_k >= mu * noise, where c_k = (1 - mu k) / (l + k) for k = 0 ... N - l.
That sum has the generating function M(s) = prod_k 1 / (1 - c_k s).

1 - c_k s is proportional to l + k - b, with b = s (1 + mu l) / (1 + mu s), so M is a ratio of
gamma functions, and Stirling's series evaluates it at a cost that does not depend on N.
"""

import cmath
import math

from aloha_sweep.base.jit import kernel

# Stirling's series is used for |z| above this, where its first omitted term is under 1e-17.
_STIRLING_FROM = 12.0
# Sums over fewer factors than this are taken term by term.
_FEW_FACTORS = 32
# The closed forms of the derivatives cancel as 1 + mu s nears 0, where M itself is regular.
_REMOVABLE_GAP = 1e-3


@kernel
def _log1p(z: complex) -> complex:
    x, y = z.real, z.imag
    if x > -0.5:
        return complex(0.5 * math.log1p(x * (2 + x) + y * y), math.atan2(y, 1 + x))
    return complex(0.5 * math.log((1 + x) ** 2 + y * y), math.atan2(y, 1 + x))


@kernel
def reciprocal(z: complex) -> complex:
    """1 / z, without the branches of general complex division."""
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@kernel
def exp(z: complex) -> complex:
    """e**z, without the special cases of `cmath.exp`."""
    size = math.exp(z.real)
    return complex(size * math.cos(z.imag), size * math.sin(z.imag))


@kernel
def _stirling_remainder(w: complex) -> complex:
    """ln Gamma(z) - (z - 1/2) ln z + z - ln(2 pi) / 2, given w = 1 / z."""
    v = w * w
    if abs(v.real) + abs(v.imag) < 1e-5:
        return w * (1 / 12 - v * (1 / 360 - v / 1260))
    tail = 1 / 1188 - v * (691 / 360360 - v * (1 / 156))
    return w * (1 / 12 - v * (1 / 360 - v * (1 / 1260 - v * (1 / 1680 - v * tail))))


@kernel
def log_transform(stage: int, packets: int, mu: float, s: complex) -> complex:
    """ln M(s), up to a multiple of 2 pi i, for Im s >= 0 and more than 60 factors."""
    b = s * (1 + mu * stage) * reciprocal(1 + mu * s)
    low, high = float(stage), packets + 1.0
    # Peel off the factors at either end for which Stirling's series does not hold.
    peeled = complex(1.0)
    while low < _STIRLING_FROM or (low - b.real) ** 2 + b.imag**2 < _STIRLING_FROM**2:
        peeled *= 1 - s * ((1 - mu * (low - stage)) / low)
        low += 1
    while (high - b.real) ** 2 + b.imag**2 < _STIRLING_FROM**2:
        high -= 1
        peeled *= 1 - s * ((1 - mu * (high - stage)) / high)
    if low < b.real < high and b.imag < 7:
        peeled *= 1 - exp(2j * math.pi * b)  # Euler's reflection formula

    # Four ln Gamma values, paired so that nothing large cancels.
    count = high - low
    over_low, over_high = reciprocal(low - b), reciprocal(high - b)
    log_inverse = (
        count * _log1p(s * ((mu * (high - stage) - 1) / high))
        + (low - 0.5 - b) * _log1p(b * over_low * (count / high))
        - b * math.log1p(count / low)
        + _stirling_remainder(over_high)
        - _stirling_remainder(over_low)
        - _stirling_remainder(complex(1 / high))
        + _stirling_remainder(complex(1 / low))
    )
    return -log_inverse if peeled == 1 else -log_inverse - cmath.log(peeled)


@kernel
def _reciprocal_sums(start: float, count: int) -> tuple[float, float]:
    """The sums of 1/z and 1/z**2 over z = start, start + 1, ..., for start > 0."""
    first = second = 0.0
    while start < _STIRLING_FROM:
        first += 1 / start
        second += 1 / start**2
        start += 1
        count -= 1
    u, v = 1 / start, 1 / (start + count)
    gap = count * u * v
    first += math.log1p(count * u) + gap / 2 + gap * (u + v) / 12
    first += (v**4 - u**4) / 120 + (u**6 - v**6) / 252 + (v**8 - u**8) / 240
    second += gap * (1 + (u + v) / 2 + (u * u + u * v + v * v) / 6)
    second += (v**5 - u**5) / 30 + (u**7 - v**7) / 42 + (v**9 - u**9) / 30
    return first, second


@kernel
def cumulant_slopes(stage: int, packets: int, mu: float, s: float) -> tuple[float, float]:
    """The first two derivatives of ln M at a real s, well enough to place a saddle."""
    count = packets + 1 - stage
    if count < _FEW_FACTORS:
        first = second = 0.0
        for k in range(count):
            tilted = (1 - mu * k) / (stage + k - s * (1 - mu * k))
            first += tilted
            second += tilted * tilted
        return first, second

    at = s
    if abs(1 + mu * s) < _REMOVABLE_GAP:
        at = (_REMOVABLE_GAP - 1) / mu
    scale = 1 + mu * at
    start = (stage - at) / scale
    if scale > 0:
        sum_1, sum_2 = _reciprocal_sums(start, count)
    else:
        sum_1, sum_2 = _reciprocal_sums(-(start + count - 1), count)
        sum_1 = -sum_1
    weight, offset = (1 + mu * stage) / scale**2, mu / scale
    second = weight * (weight * sum_2 - 2 * offset * sum_1) + count * offset**2
    return weight * sum_1 - count * offset + second * (s - at), second


@kernel
def real_log_transform(stage: int, packets: int, mu: float, s: float) -> float:
    """ln M(s) at a real s between the poles."""
    count = packets + 1 - stage
    if count > 2 * _FEW_FACTORS and abs(1 + mu * s) > _REMOVABLE_GAP:
        return log_transform(stage, packets, mu, complex(s)).real
    if count > 2 * _FEW_FACTORS:
        # Step off the removable point along the imaginary axis, and correct for the step.
        curvature = cumulant_slopes(stage, packets, mu, s)[1]
        step = 1e-3 / math.sqrt(curvature)
        return log_transform(stage, packets, mu, complex(s, step)).real + 0.5 * curvature * step**2
    log_product, product = 0.0, 1.0
    for k in range(count):
        product *= 1 - s * ((1 - mu * k) / (stage + k))
        if not 1e-200 < product < 1e200:
            log_product += math.log(product)
            product = 1.0
    return -log_product - math.log(product)
