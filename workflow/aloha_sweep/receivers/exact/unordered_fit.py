"""Makes the coefficients of `unordered_series`, in about two minutes: `make series`."""

import math

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.optimize import brentq

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.receivers.exact import unordered, unordered_series

_Y_TERMS, _T_TERMS, _OTHERS_TERMS = 40, 64, 12
# More than the terms, so that the fit averages rounding out, and its residual checks the degree.
_OTHERS = (20, 21, 22, 23, 25, 27, 30, 34, 40, 48, 60, 80, 120, 200, 360)
_REFINE = 1.4  # the recursion is then good to about 1e-13
_QUANTUM = 2.0**-50  # finer bits are noise, and would stop the file from compressing
_POINTS, _WEIGHTS = legendre.leggauss(30)


def share_in_the_limit(t: float, y: float) -> float:
    """H as i grows, where the slot follows its mean.

    A packet needs a gain of x, which starts at x0 = t + y, and each packet cancelled lowers it. It
    ends at x1, where the integral of exp(x) / (1 + x) from x1 to x0 is t, and then
    r = ln((1 + x0) / (1 + x1)) / t.
    """
    start = t + y

    def excess(fall: float) -> float:
        below = fall * (_POINTS + 1) / 2
        integral = fall / 2 * _WEIGHTS @ (np.exp(-below) / (1 + start - below))
        return float(integral - t * math.exp(-start))

    fall = brentq(excess, 0, min(start, 5), xtol=1e-300, rtol=1e-15)
    return 1 + (math.log(-math.log1p(-fall / (1 + start)) / t) + y) / t


def shares_by_recursion(others: int, t: float, ys: FloatArray) -> FloatArray:
    """H at each y, from one pass."""
    mu = math.expm1(t / others)
    decoded = unordered.mean_decoded_at_noises(others + 1, ys / mu, mu, _REFINE)
    return 1 + (np.log(decoded / (others + 1)) + ys) / t


def fit() -> tuple[FloatArray, float]:
    """The coefficients, and the largest residual in ln r."""
    positions = (
        chebyshev.chebpts1(_Y_TERMS),
        chebyshev.chebpts1(_T_TERMS),
        2 * unordered_series.FEWEST_OTHERS / np.array([*_OTHERS, math.inf]) - 1,
    )
    ys = unordered_series.exponent_at(positions[0], *unordered_series.Y_SCALE)
    ts = unordered_series.exponent_at(positions[1], *unordered_series.T_SCALE)
    shares = np.empty([each.size for each in positions])
    for column, t in enumerate(ts):
        shares[:, column, -1] = [share_in_the_limit(t, y) for y in ys]
        for layer, others in enumerate(_OTHERS):
            shares[:, column, layer] = shares_by_recursion(others, t, ys)
    inverses = (
        np.linalg.pinv(chebyshev.chebvander(each, terms - 1))
        for each, terms in zip(positions, (_Y_TERMS, _T_TERMS, _OTHERS_TERMS), strict=True)
    )
    coefficients = np.einsum("ai,bj,ck,ijk->abc", *inverses, shares, optimize=True)
    coefficients = np.round(coefficients / _QUANTUM) * _QUANTUM
    residual = (chebyshev.chebgrid3d(*positions, coefficients) - shares) * ts[:, None]
    return np.ascontiguousarray(coefficients), float(abs(residual).max())


def main() -> None:
    coefficients, residual = fit()
    np.save(unordered_series.COEFFICIENTS_FILE, coefficients)
    digest = unordered_series.digest_of(unordered_series.COEFFICIENTS_FILE.read_bytes())
    print(f"The largest residual in ln r is {residual:.0e}.")
    print(f'Set COEFFICIENTS_DIGEST = "{digest}" in unordered_series.py, and run make models.')


if __name__ == "__main__":
    main()
