"""Conversions between the user's units and the model's."""

import math
from typing import Any

import numpy as np


def noise_from_db(rho_db: float) -> float:
    """The noise power 1/rho, with the mean received power as the unit."""
    return 10.0 ** (-rho_db / 10)


def noises_from_db(rho_db: Any) -> Any:
    """`noise_from_db` for an array. The two may differ in the last bit."""
    return 10.0 ** (rho_db / -10)


def code_rate(mu: float) -> float:
    """log2(1 + mu), in bit/s/Hz."""
    return math.log1p(mu) / math.log(2)


def code_rates(mu: Any) -> Any:
    """`code_rate` for an array."""
    return np.log1p(mu) / math.log(2)


def threshold_for_rate(rate: float) -> float:
    """mu = 2**rate - 1, exact at whole rates, since a decoding rule may have a step there."""
    return 2.0**rate - 1 if rate >= 1 else math.expm1(rate * math.log(2))


def coordinate(value: float) -> float:
    """Round to 12 significant digits, so that 0.1 + 0.2 and 0.3 are one coordinate."""
    return float(f"{value:.12g}") + 0.0  # adding zero turns -0.0 into 0.0


def may_be_rounded(value: float) -> bool:
    """Whether the value has as many digits as a computed one, such as 1/6, and not a typed one."""
    return float(f"{value:.8g}") != coordinate(value)
