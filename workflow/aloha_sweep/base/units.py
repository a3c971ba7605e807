"""Conversions between the user's units and the model's."""

import math
from typing import Any

import numpy as np


def noise_from_db(rho_db: float) -> float:
    """The noise power 1/rho, with the mean received power as the unit."""
    return 10.0 ** (-rho_db / 10)


def noises_from_db(rho_db: Any) -> Any:
    """The same for an array, though it may differ in the last bit."""
    return 10.0 ** (rho_db / -10)


def code_rate(mu: float) -> float:
    """log2(1 + mu), in bit/s/Hz."""
    return math.log1p(mu) / math.log(2)


def code_rates(mu: Any) -> Any:
    """The same for an array."""
    return np.log1p(mu) / math.log(2)


def threshold_for_rate(rate: float) -> float:
    """2**rate - 1. A whole rate gives a whole mu, on which a rule with a step may depend."""
    return 2.0**rate - 1 if rate >= 1 else math.expm1(rate * math.log(2))


def coordinate(value: float) -> float:
    """Round to 12 significant digits, so that 0.1 + 0.2 and 0.3 are one coordinate."""
    return float(f"{value:.12g}") + 0.0  # adding zero turns -0.0 into 0.0


def may_be_rounded(value: float) -> bool:
    """Whether it has the digits of a computed number, such as 1/6, and not those of a typed one."""
    return float(f"{value:.8g}") != coordinate(value)
