"""The true unordered r at any N, by a route that shares no fit, variable or limit with ours."""

import mpmath
from scipy.interpolate import BarycentricInterpolator

from aloha_sweep.receivers.exact import unordered

SIZES = (50, 60, 75, 100, 140, 200)


def limit_r(c, s):
    """As N grows with c = mu N and s = noise / N, by the exponential integral."""
    with mpmath.workdps(60):
        start = c * (1 + mpmath.mpf(s))
        end = mpmath.findroot(
            lambda x: mpmath.log((mpmath.ei(1 + start) - mpmath.ei(1 + x)) / (mpmath.e * c)),
            (-0.5, start - mpmath.mpf(10) ** -45),
            solver="bisect",
            maxsteps=400,
        )
        return float(mpmath.log((1 + start) / (1 + end)) / c)


def extrapolated_r(packets, noise, mu, sizes=SIZES):
    """ln(r / capture's r) as a polynomial in 1/N, through the limit and passes at this c and s."""
    c, s = mu * packets, noise / packets

    def capture(count):
        return float(mpmath.exp(-c * s - (count - 1) * mpmath.log1p(c / count)))

    ratios = [limit_r(c, s) / mpmath.exp(-c * (1 + s))]
    for size in sizes:
        decoded = unordered.mean_decoded(size, max(s * size, 1e-11), c / size)[-1]
        ratios.append(decoded / size / capture(size))
    logs = [float(mpmath.log(ratio)) for ratio in ratios]
    log_ratio = BarycentricInterpolator([0, *(1 / size for size in sizes)], logs)(1 / packets)
    return capture(packets) * float(mpmath.exp(float(log_ratio)))
