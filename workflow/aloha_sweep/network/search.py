"""One-dimensional searches that cope with both cliffs and very flat peaks."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

Function = Callable[[float], float]

_FLAT_STEP = 0.01
_FLAT_DROP = 1e-6  # a peak that falls less than this over one such step is flat


def slope(function: Function, x: float) -> float:
    """The derivative to a tenth of a per cent, or to rounding, by Ridders' extrapolation."""
    step, best, best_error = 0.02, math.nan, math.inf
    previous: list[float] = []
    while step > 1e-6:
        row = [(function(x + step) - function(x - step)) / (2 * step)]
        for order, coarser in enumerate(previous[:3], start=1):
            row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
            error = max(abs(row[-1] - row[-2]), abs(row[-1] - coarser))
            if error < best_error:
                best, best_error = row[-1], error
        if best_error < 1e-3 * abs(best) + 1e-13 / step:
            break
        previous, step = row, step / 2
    return best


def climb(function: Function, low: float, high: float, tolerance: float) -> float:
    """The position of the one peak between `low` and `high`."""
    # Measured from `low`, because SciPy's tolerance grows with the size of the argument.
    found = minimize_scalar(
        lambda offset: -function(low + offset),
        bounds=(0, high - low),
        method="bounded",
        options={"xatol": tolerance},
    )
    return low + float(found.x)


def sharpen(function: Function, x: float, floor: float) -> float:
    """Improve a flat peak near `x`, which rounding blurs, by a quartic through points far apart."""
    if abs(function(x) - function(x + _FLAT_STEP)) > _FLAT_DROP:
        return x
    first = max(x - 2 * _FLAT_STEP, floor)
    values = np.array([function(first + k * _FLAT_STEP) for k in range(5)])
    derivative = np.polynomial.Polynomial.fit(np.arange(5), values - values[2], 4).deriv()
    peaks = [
        first + root.real * _FLAT_STEP
        for root in derivative.roots().astype(complex)
        if root.imag == 0 and 0 <= root.real <= 4 and derivative.deriv()(root.real) < 0
    ]
    return float(min(peaks, key=lambda peak: abs(peak - x), default=x))
