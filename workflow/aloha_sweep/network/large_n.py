"""The best sum rate at q0 = 1 as n grows, for a decoding rule on one antenna.

With mu = c / n the noise drops out, and the interference is n times its mean. The sum rate is then
c p log2(e). For a received power X with mean 1, and a residual e after cancellation:

    capture    p = P(X > c)
    ordered    p = P(X > t), for the largest t under c (e + (1 - e) E[X; X < t]), or t = 0
    unordered  p = the mean of P(X > t(x)) over the share x of the packets that have been tried,
               where t(0) = c and t' = -c (1 - e) E[X; X > t]

Each is maximised over y = ln t or ln c, by a scan and then a local search.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import CHANNEL, SCENARIO

if TYPE_CHECKING:
    from aloha_sweep.network.received_power import ReceivedPower

RULES_WITH_A_LIMIT = ("capture", "ordered", "unordered")
_SCAN_POINTS, _MOST_PEAKS = 500, 3
_TOLERANCE = 1e-9  # of a scan's step
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)
_LEAST_MEAN_ABOVE = 1e-7  # beyond, unordered SIC decodes all but nothing
_LEAST_CANCELLED = 1e-8  # a smaller share moves no digit that we give
_LEAST_SHADOWING_DB = 1e-8  # nor does less shadowing


class Limit(NamedTuple):
    n_mu: float
    p_success: float

    @property
    def sum_rate(self) -> float:
        return self.n_mu * self.p_success / math.log(2)


def _peaks(function: Callable[[float], Any], scan: FloatArray, heights: FloatArray) -> list[float]:
    """The highest few of `function`, which has roughly these `heights` at the points of `scan`."""
    from aloha_sweep.network.search import climb

    padded = np.pad(heights, 1, constant_values=-np.inf)
    tops = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
    tolerance = _TOLERANCE * (scan[1] - scan[0])
    return [
        climb(function, scan[max(top - 1, 0)], scan[min(top + 1, scan.size - 1)], tolerance)
        for top in tops[np.argsort(-heights[tops])[:_MOST_PEAKS]]
    ]


def _best(limit_at: Callable[[float], Limit], scan: FloatArray, heights: FloatArray) -> Limit:
    peaks = _peaks(lambda y: limit_at(y).sum_rate, scan, heights)
    return max(map(limit_at, peaks), key=lambda limit: limit.sum_rate)


def _capture(power: "ReceivedPower", scan: FloatArray) -> Limit:
    def limit_at(y: float) -> Limit:
        return Limit(math.exp(y), float(power.chance_above(y)))

    return _best(limit_at, scan, np.exp(scan) * power.chance_above(scan))


def _ordered(power: "ReceivedPower", scan: FloatArray, residual: float) -> Limit:
    """To get down to the power t, every stronger packet must clear c. The tightest one sets c."""

    def ease(y: Any) -> FloatArray:
        """1 / c, for the largest c that the packet of power t clears."""
        return (residual + (1 - residual) * power.mean_below(y)) * np.exp(-y)

    tight_spots = [(y, ease(y)) for y in _peaks(ease, scan, ease(scan))]

    def largest_c(y: Any) -> FloatArray:
        return 1 / np.max([ease(y), *(np.where(y < at, x, 0) for at, x in tight_spots)], axis=0)

    def limit_at(y: float) -> Limit:
        return Limit(float(largest_c(y)), float(power.chance_above(y)))

    best = _best(limit_at, scan, largest_c(scan) * power.chance_above(scan))
    # With no residual every packet is decoded just under the tightest c, and p is truly 1.
    return best._replace(p_success=1.0) if residual == 0 and best.p_success > 1 - 1e-9 else best


def _unordered(power: "ReceivedPower", scan: FloatArray, residual: float) -> Limit:
    """t falls from c until the integral of dt / E[X; X > t] has come to c (1 - e).

    That integral counts the packets tried. With P(X > t) as a factor, it counts those decoded.
    """
    from scipy.interpolate import CubicHermiteSpline
    from scipy.optimize import brentq

    def between(low: Any, high: Any) -> FloatArray:
        """The two integrals."""
        half = np.asarray(high - low) / 2
        y = np.asarray(low)[..., None] + half[..., None] * (1 + _GAUSS_POINTS)
        tried = np.exp(y) / power.mean_above(y)
        return np.array([tried, tried * power.chance_above(y)]) @ _GAUSS_WEIGHTS * half

    scan = np.linspace(scan[0], scan[power.mean_above(scan) > _LEAST_MEAN_ABOVE][-1], scan.size)
    weakest = math.exp(scan[0])  # below it every packet is decoded, and both integrands are 1
    steps = np.pad(between(scan[:-1], scan[1:]), ((0, 0), (1, 0)), constant_values=weakest)
    totals = steps.cumsum(axis=1)

    def up_to(y: float) -> FloatArray:
        below = max(int(np.searchsorted(scan, y, "right")) - 1, 0)
        return totals[:, below] + between(scan[below], y)

    def across(low: float, high: float) -> FloatArray:
        """Over a short way, a difference of the totals would lose digits."""
        is_short = high - low < scan[1] - scan[0]
        return between(low, high) if is_short else up_to(high) - up_to(low)

    def limit_at(y: float) -> Limit:
        whole_pass, end = math.exp(y) * (1 - residual), scan[0]
        if across(end, y)[0] > whole_pass:
            end = brentq(lambda x: across(x, y)[0] - whole_pass, end, y, xtol=1e-14)
        tried, decoded = across(end, y)
        decoded += (whole_pass - tried) * power.chance_above(end)  # those left, at the last t
        return Limit(math.exp(y), float(decoded) / whole_pass)

    # The scan takes a cubic through the integrals' values and slopes.
    untried = totals[0] - np.exp(scan) * (1 - residual)
    cubic = CubicHermiteSpline(*totals, power.chance_above(scan))
    heights = totals[1] - np.where(untried > weakest, cubic(untried), untried)
    return _best(limit_at, scan, heights)


@lru_cache(maxsize=1024)
def _limit(rule: str, residual: float, *fading: float) -> Limit:
    from aloha_sweep.network.received_power import ReceivedPower

    power = ReceivedPower(*fading)
    scan = np.linspace(*power.log_range, _SCAN_POINTS)
    if rule == "capture" or residual > 1 - _LEAST_CANCELLED:
        return _capture(power, scan)
    return {"ordered": _ordered, "unordered": _unordered}[rule](power, scan, residual)


def _with_baselines(scenario: Mapping[str, Any]) -> dict[str, Any]:
    return {axis.name: scenario.get(axis.name, axis.baseline) for axis in SCENARIO}


def why_no_limit(scenario: Mapping[str, Any]) -> str | None:
    """Why `find_limit` cannot serve this scenario, if it cannot."""
    values = _with_baselines(scenario)
    if values[CHANNEL.name] != CHANNEL.baseline:
        return "the law of the powers that your own channel draws is not known"
    if values["antennas"] > 1:
        return "it holds for one antenna only, and with more the filter changes the SINR"
    if values["path_loss_exponent"] >= 2:
        return (
            "with a path_loss_exponent of 2 or more the received power has no finite mean, so the "
            "nearest few nodes dominate at any n"
        )
    if values["path_loss_exponent"] > 0:
        return "it is worked out for fading and shadowing, and not for a path_loss_exponent"
    return None


def find_limit(rule: str, scenario: Mapping[str, Any]) -> Limit:
    """For one of `RULES_WITH_A_LIMIT`. Absent axes are at their baselines."""
    values = _with_baselines(scenario)
    shadowing_db = values["shadowing_db"] * (values["shadowing_db"] > _LEAST_SHADOWING_DB)
    if values["nakagami_m"] == math.inf and not shadowing_db:
        return Limit(1.0, 1.0)  # with equal powers, the first packet clears c = 1 and no more
    if values["max_cancellations"] < math.inf:  # so few among so many change nothing
        rule = "capture"
    return _limit(rule, values["residual"], values["nakagami_m"], values["rician_k"], shadowing_db)
