"""The true r of SIC in random order, for more than 20 packets, as a Chebyshev series.

Capture has ln r_i = -t - y, with t = i ln(1 + mu) from the interference and y = mu noise. SIC wins
back a share H of the first:

    ln(r_i / r_0) = -t (1 - H(1/i, t, y))

At fixed t and y nothing falls off a cliff, and H is smooth in 1/i down to 1/i = 0. So one series in
these three variables serves every i, SNR and threshold. `unordered_fit` makes it from the recursion
and the limit. Being one polynomial, it has no seams, and r_i - r_{i-1} keeps its digits.
"""

import hashlib
import io
import math
from functools import cache
from pathlib import Path

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel

FEWEST_OTHERS = 20
REACH = 36.0  # of t and of y. Beyond it, r is capture's to 13 digits.
# H varies fastest within this width of this centre, so the Chebyshev points gather there.
T_SCALE, Y_SCALE = (2.0, 1.25), (0.0, 1.0)

COEFFICIENTS_FILE = Path(__file__).with_suffix(".npy")
# Fingerprints hash code alone, so the code names the coefficients.
COEFFICIENTS_DIGEST = "93ac44414018f34e"


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def load_coefficients() -> FloatArray:
    """By the degree in y, in t, and in 1/i."""
    content = COEFFICIENTS_FILE.read_bytes()
    if digest_of(content) != COEFFICIENTS_DIGEST:
        raise OSError(f"{COEFFICIENTS_FILE} is damaged. Install aloha-sweep again.")
    return np.load(io.BytesIO(content))


_coefficients = cache(load_coefficients)


@kernel
def _ends(centre: float, width: float) -> tuple[float, float]:
    return math.asinh(-centre / width), math.asinh((REACH - centre) / width)


def exponent_at(position: FloatArray, centre: float, width: float) -> FloatArray:
    """The t or y at a position in [-1, 1]."""
    first, last = _ends(centre, width)
    return centre + width * np.sinh(first + (last - first) * (position + 1) / 2)


@kernel
def _position_of(exponent: float, centre: float, width: float) -> float:
    first, last = _ends(centre, width)
    return 2 * (math.asinh((exponent - centre) / width) - first) / (last - first) - 1


@kernel
def _sum_rows(coefficients: FloatArray, position: float, total: FloatArray) -> None:
    """Sum the series of each column into `total`. The rows are the degrees, laid end to end."""
    total[:] = 0.0
    previous, term = position, 1.0
    for first in range(0, coefficients.size, total.size):
        row = coefficients[first : first + total.size]
        for column in range(total.size):
            total[column] += term * row[column]
        previous, term = term, 2 * position * term - previous


@kernel
def _log_r_over_r0(coefficients: FloatArray, packets: IntArray, y: float, mu: float) -> FloatArray:
    _, t_terms, others_terms = coefficients.shape
    at_y, at_t, share = np.empty(t_terms * others_terms), np.empty(others_terms), np.empty(1)
    if y < REACH:
        _sum_rows(coefficients.ravel(), _position_of(y, *Y_SCALE), at_y)
    result, log_gain = np.empty(packets.size), math.log1p(mu)
    for index in range(packets.size):
        others = packets[index] - 1
        t, share[0] = others * log_gain, 0.0
        if t + y < REACH:
            _sum_rows(at_y, _position_of(t, *T_SCALE), at_t)
            _sum_rows(at_t, 2 * FEWEST_OTHERS / others - 1, share)
        result[index] = -t * (1 - max(share[0], 0.0))
    return result


def log_r_over_r0(packets: IntArray, noise: float, mu: float) -> FloatArray:
    """ln(r_i / r_0), for each packets = i + 1 with i >= `FEWEST_OTHERS`."""
    return _log_r_over_r0(_coefficients(), packets, float(mu * noise), float(mu))
