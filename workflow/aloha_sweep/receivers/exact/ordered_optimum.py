"""mu0, the optimum and rho0 of the true ordered receiver, with more than a few dozen nodes.

Each threshold costs a solve of `last_crossing`, and the cliff is 1 / sqrt(n) wide in ln mu. So the
searches start from the limit of many packets, and visit only a fixed lattice in ln mu, between
whose points they interpolate. All the SNRs of a band then share their solves.

With this many nodes the largest sum rate falls all the way from mu0 to mu = 1, and rises again only
to the peak of lone packets. That is not proved, but tested on dense grids.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.optimize import brentq

from aloha_sweep.base.units import code_rate, noise_from_db
from aloha_sweep.network import search
from aloha_sweep.network.capacity import lone_packet_mu
from aloha_sweep.network.optimum import Optimum
from aloha_sweep.network.success_table import SmoothTable
from aloha_sweep.network.throughput import Network
from aloha_sweep.receivers.exact import ordered_limit
from aloha_sweep.receivers.exact.ordered_table import log_decoded_and_one_fewer

_SPACING = 0.07  # of the lattice in ln mu, times sqrt(n)
_STENCIL = np.arange(-3, 5)  # lattice points around the gap from 0 to 1
_FIRST_STEP = 2  # lattice points
_LONE_REACH = 1.0  # in ln mu: how far the high peak can lie from that of a lone packet
_TOLERANCE = 3e-7
_RHO0_BRACKET_DB = (30.0, 60.0)  # it rises with n, from 41 dB to 54

TableAt = Callable[[float, float], SmoothTable]  # of (noise, mu)


def _last_positive(falling: Callable[[int], float], guess: int) -> int:
    """By secants: outwards until the sign changes, and then inwards."""
    low = high = guess
    step = _FIRST_STEP

    def longer(near: int, far: int) -> int:
        drop = abs(falling(far)) - abs(falling(near))
        reach = abs(falling(near) * (far - near)) / drop if drop > 0 else math.inf
        return math.ceil(min(reach, 8 * step))

    while falling(high) > 0:
        step = longer(high, low) if high > low else step
        low, high = high, high + step
    while falling(low) <= 0:
        step = longer(low, high) if high > low else step
        low, high = low - step, low
    must_halve = False
    while (gap := high - low) > 1:
        share = 0.5 if must_halve else falling(low) / (falling(low) - falling(high))
        middle = low + min(max(round(gap * share), 1), gap - 1)
        low, high = (middle, high) if falling(middle) > 0 else (low, middle)
        must_halve = not must_halve and high - low > max(gap / 2, _STENCIL.size)
    return low


class _Saturated:
    """n nodes that all send, along x = ln mu. Positions count the lattice's points."""

    def __init__(self, n: int, noise: float) -> None:
        self.n, self.noise, self.spacing = n, noise, _SPACING / math.sqrt(n)
        self._solve = cache(lambda at: log_decoded_and_one_fewer(n, noise, self.mu(at)))
        gap = _last_positive(lambda at: math.asinh(self._growth(at)), self._position(
            ordered_limit.rough_mu0(n, noise)
        ))  # fmt: skip
        self.mu0_at = brentq(self._around(self._growth, gap), gap - 0.1, gap + 1.1, xtol=1e-12)
        self.mu0 = self.mu(self.mu0_at)
        self.height_at_mu0 = float(self._around(self._height, gap)(self.mu0_at))

    def mu(self, position: float) -> float:
        return math.exp(position * self.spacing)

    def _position(self, mu: float) -> int:
        return round(math.log(mu) / self.spacing)

    def _growth(self, position: int) -> float:
        more, fewer = self._solve(position)
        return self.n * (more - fewer)

    def _height(self, position: int) -> float:
        """ln of the sum rate."""
        mu = self.mu(position)
        return self._solve(position)[0] - mu * self.noise + math.log(code_rate(mu))

    @staticmethod
    def _around(function: Callable[[int], float], gap: int) -> Chebyshev:
        positions = (gap + _STENCIL).tolist()
        return Chebyshev.fit(positions, [*map(function, positions)], len(positions) - 1)

    def low_peak(self) -> tuple[float, float]:
        """Its threshold and height."""
        guess = min(ordered_limit.peak_without_cliff(self.n, self.noise), self.mu0)
        top = 1 + _last_positive(
            lambda at: math.asinh((self._height(at + 1) - self._height(at)) / self.spacing),
            self._position(guess) - 1,
        )
        height = self._around(self._height, top - (self._height(top - 1) > self._height(top + 1)))
        peak = brentq(height.deriv(), top - 1, top + 1, xtol=1e-12)
        if peak >= self.mu0_at:
            return self.mu0, self.height_at_mu0
        return self.mu(peak), max(float(height(peak)), self.height_at_mu0)


def _lone_peak(table_at: TableAt, n: int, noise: float) -> tuple[float, float, float]:
    """The threshold, height and q0 of the peak where a slot yields about one packet."""

    @cache
    def peak(x: float) -> tuple[float, float]:
        mu = math.exp(x)
        log_throughput, q0 = Network(table_at(noise, mu), n, is_light=True).log_peak()
        return log_throughput + math.log(code_rate(mu)), q0

    lone = math.log(lone_packet_mu(noise))
    if lone < _LONE_REACH:  # under 7 dB there is none
        return math.nan, -math.inf, math.nan
    x = search.climb(lambda x: peak(x)[0], lone - _LONE_REACH, lone + _LONE_REACH, _TOLERANCE)
    return math.exp(x), *peak(x)


def find_mu0(n: int, noise: float) -> float:
    return _Saturated(n, noise).mu0


def find_optimum(table_at: TableAt, n: int, noise: float) -> Optimum:
    saturated = _Saturated(n, noise)
    low = *saturated.low_peak(), 1.0
    at_mu0 = saturated.mu0, saturated.height_at_mu0, 1.0
    high = max(at_mu0, _lone_peak(table_at, n, noise), key=lambda peak: peak[1])
    mu, height, q0 = max(low, high, key=lambda peak: peak[1])
    rate, rate_low, rate_high = map(math.exp, (height, low[1], high[1]))
    return Optimum(
        rate, mu, q0, rate / code_rate(mu), saturated.mu0, low[0], high[0], rate_low, rate_high
    )


def find_rho0_db(table_at: TableAt, n: int) -> float:
    def advantage_of_lone(rho_db: float) -> float:
        noise = noise_from_db(rho_db)
        return _lone_peak(table_at, n, noise)[1] - _Saturated(n, noise).low_peak()[1]

    return float(brentq(advantage_of_lone, *_RHO0_BRACKET_DB, xtol=1e-7))
