"""Where the throughput of any r_i turns, as a function of q0.

In the angle asin(sqrt(q0)) every binomial term has the same width, 1 / (2 sqrt(n)). So however
rough r is, steps of half that width pass over no turn that matters.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from aloha_sweep.network.general_q0 import GeneralNetwork

_FLAT = 1e-13  # a relative change over one step that may be rounding alone


def scan_points(n: int) -> list[float]:
    """From q0 = 0 to 1."""
    steps = int(2 * math.pi * math.sqrt(n)) + 8
    return (np.sin(np.linspace(0, math.pi / 2, steps + 1)) ** 2).tolist()


def turns(curve: Callable[[float], tuple[float, float]], points: list[float]) -> Iterator[float]:
    """Between these, the curve is monotonic. It gives a height and a slope."""
    for (left, (height, before)), (right, (_, after)) in pairwise((q, curve(q)) for q in points):
        if (before > 0) != (after > 0):
            if max(abs(before), abs(after)) * (right - left) <= _FLAT * height:
                yield left
            else:
                yield brentq(lambda q: curve(q)[1], left, right, xtol=1e-300, rtol=1e-13)


def turning_points(network: GeneralNetwork) -> list[float]:
    """The q0 of every peak and trough of the throughput, ascending."""
    return list(turns(lambda q: network.evaluate(q)[1:], scan_points(network.n)))
