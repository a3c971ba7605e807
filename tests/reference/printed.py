"""The paper's ordered-SIC formula exactly as printed, in mpmath."""

import mpmath
from mpmath import binomial, ceil, exp, factorial, fsum, gammainc, mpf


def _stage(stage, packets, rho, a):
    d = packets - stage
    front = factorial(packets) / (factorial(d) * factorial(stage - 1))

    def decay(k):
        return exp(-(stage + k) / (rho * (a - k)))

    if stage <= packets - a:
        return front * fsum(
            binomial(d, k) * (-1) ** k / (stage + k) * decay(k) * ((a - k) / (stage + a)) ** d
            for k in range(int(ceil(a)))
        )
    upper = [gammainc(1 + s, packets / (rho * (a - d)), regularized=True) for s in range(d)]

    def inner(k, s):
        x = (d - k) * (a + stage) / ((a - k) * rho * (a - d))
        lower = gammainc(1 + s, 0, x, regularized=True) if x else 0
        first = mpf(d - k) ** s / mpf(packets) ** (s + 1) * upper[s]
        return first + decay(k) * (a - k) ** s / (a + stage) ** (s + 1) * lower

    return front * fsum(
        binomial(d, k) * (-1) ** k * (decay(k) / (k + stage) - fsum(inner(k, s) for s in range(d)))
        for k in range(d + 1)
    )


def printed_r(packets, noise, mu):
    with mpmath.workdps(40 + packets):
        total, product = 0, 1
        for stage in range(1, packets + 1):
            product *= _stage(stage, packets, 1 / mpf(noise), 1 / mpf(mu))
            total += product
        return float(total / packets)
