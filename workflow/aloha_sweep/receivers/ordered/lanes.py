"""The integrand at a group of the contour's nodes, in loops that the vector units can take.

A group's values are two rows, of real and imaginary parts. Its table has ten: the real parts of
p ... p**4, their imaginary parts, and the two parts of the weight.
"""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import inner_kernel

LANES = 32
# pi in two parts, so that a whole multiple of the first is exact
_PI_HIGH, _PI_LOW = 3.1415926218032837, 3.178650954705639e-08
# Taylor's series of cos and of sin / x, from the highest power down: enough up to pi / 2.
_COSINE = np.array([(-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1)])
_SINE = np.array([(-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1)])


@inner_kernel
def multiply_out(quartics: FloatArray, table: FloatArray, products: FloatArray) -> None:
    """The product of 1 + a p + b p**2 + c p**3 + d p**4 over each (a, b, c, d)."""
    for j in range(LANES):
        products[0, j], products[1, j] = 1.0, 0.0
    for k in range(0, quartics.size, 4):
        a, b, c, d = quartics[k], quartics[k + 1], quartics[k + 2], quartics[k + 3]
        for j in range(LANES):
            x = (1 + a * table[0, j]) + (b * table[1, j] + c * table[2, j]) + d * table[3, j]
            y = (a * table[4, j] + b * table[5, j]) + (c * table[6, j] + d * table[7, j])
            real, imag = products[0, j], products[1, j]
            products[0, j], products[1, j] = real * x - imag * y, real * y + imag * x


@inner_kernel
def _cos_and_sin(angle: float) -> tuple[float, float]:
    """The C library's would be called for one lane at a time."""
    half_turns = np.rint(angle * (1 / math.pi))
    x = (angle - half_turns * _PI_HIGH) - half_turns * _PI_LOW
    cosine = sine = 0.0
    for k in range(len(_COSINE)):
        cosine, sine = cosine * (x * x) + _COSINE[k], sine * (x * x) + _SINE[k]
    sign = 1 - 4 * abs(half_turns / 2 - np.rint(half_turns / 2))
    return sign * cosine, sign * x * sine


@inner_kernel
def turn_and_divide(table: FloatArray, rate: float, products: FloatArray) -> None:
    """Replace each product by weight exp(-i rate Im p) / product."""
    for j in range(products.shape[1]):
        cosine, sine = _cos_and_sin(-rate * table[4, j])
        x, y = table[8, j] * cosine - table[9, j] * sine, table[8, j] * sine + table[9, j] * cosine
        real, imag = products[0, j], products[1, j]
        scale = 1 / (real * real + imag * imag)
        products[0, j], products[1, j] = (
            (x * real + y * imag) * scale,
            (y * real - x * imag) * scale,
        )
