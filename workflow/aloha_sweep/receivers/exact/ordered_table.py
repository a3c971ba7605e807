"""The true ordered r at one noise and threshold, for any number of packets N.

| N         | wanted                        | method                                      |
|-----------|-------------------------------|---------------------------------------------|
| up to 200 |                               | one pass of `ordered`, which gives them all |
| beyond    | one, or the step to the next  | one solve of `last_crossing`                |
| beyond    | the many of a binomial window | polynomials in N through such solves        |

On the cliff those solves are slow, and the polynomials need many. There one solve of
`previous_crossing` gives them all, and is kept only if `last_crossing` confirms it.

The polynomials' panels depend on the noise and threshold alone, and so does every value.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.network.success_table import SmoothModel, SmoothTable
from aloha_sweep.receivers import capture
from aloha_sweep.receivers.exact import ordered_limit, regimes

MOST_BY_RECURSION = regimes.PASS_SIZES[-1]
# With so few packets `last_crossing` keeps its digits only under a noise above 1, and at a W that
# the sums of its Gauss rules cannot reach.
_FEW, _LEAST_NOISE, _MOST_MU = 100, 1.0, 1 / 25
_NEGLIGIBLE = 1e-13  # relative, in r

_DEGREE = 16
_POSITIONS = (1 + chebyshev.chebpts2(_DEGREE + 1)) / 2  # neighbours share an end, so r has no steps
_FEWEST_FOR_POLYNOMIAL = 2 * _DEGREE  # packets in a panel
_CLIFF_WIDTHS, _CLIFF_REACH = 2.5, 3.0  # of a panel on the cliff, and how far such panels extend
_NOISE_GRAIN = 0.15  # times sqrt(W)
_GROWTH = 1.5  # a panel's length over its distance from the cliff, or from N = 0
_MOST_FOLDS = 6.0  # by which capture's r falls across a panel
_TOLERANCE = 5e-9  # of the last two terms, relative; the error is some ten times less
# In widths of the cliff: how far below and above it N share one solve. Among fewer packets r
# falls further past the cliff, and would lose its digits there.
_SHARED_BELOW, _SHARED_ABOVE, _SHARED_ABOVE_MANY, _MANY = 8, 5, 10, 2000
_WIDEST = 2.0  # times sqrt(N): a wider cliff needs too few solves to gain from sharing one
_AGREEMENT, _ROUNDING_PER_PACKET = 1e-10, 3e-16  # in r, between the two solves

Many = Callable[[IntArray, float, float], FloatArray]


def _by_recursion(size: int, noise: float, mu: float) -> FloatArray:
    from aloha_sweep.receivers.exact import ordered

    return ordered.mean_decoded(size, noise, mu)


def _is_limited_by_noise(packets: IntArray, noise: float, mu: float) -> BoolArray:
    """Where the other packets all but never cost ours its success, so that r is r_0.

    With mu (N - 1) < 1, only a packet under the gain t = mu noise / (1 - mu (N - 1)) can fail. So
    the others lower r by 1.5 mu N t**2 of itself at most.
    """
    room = 1 - mu * (packets - 1)
    return (room > 0) & (1.5 * mu * packets * (mu * noise) ** 2 < _NEGLIGIBLE * room**2)


def log_decoded_and_one_fewer(packets: int, noise: float, mu: float) -> tuple[float, float]:
    """ln of the mean number decoded over r_0, out of `packets` and out of one fewer."""
    from aloha_sweep.receivers.exact import last_crossing

    both = np.array([packets, packets - 1])
    if _is_limited_by_noise(both, noise, mu)[0]:
        log_ratios = np.zeros(2)
    elif packets <= _FEW and (noise < _LEAST_NOISE or mu > _MOST_MU):
        log_ratios = log_r_over_r0(both, noise, mu)
    elif regimes.is_rare(both, noise, mu)[0]:
        log_ratios = capture.log_r_over_r0(both, noise, mu)
    else:
        return last_crossing.log_decoded(packets, noise, mu)
    more, fewer = (np.log(both) + log_ratios).tolist()
    return more, fewer


def _one_by_one(packets: IntArray, noise: float, mu: float) -> FloatArray:
    decoded = [log_decoded_and_one_fewer(count, noise, mu)[0] for count in packets.tolist()]
    return np.array(decoded) - np.log(packets)


def log_r_over_r0(
    packets: IntArray, noise: float, mu: float, beyond_recursion: Many = _one_by_one
) -> FloatArray:
    result = capture.log_r_over_r0(packets, noise, mu)
    is_hard = ~_is_limited_by_noise(packets, noise, mu)
    result[~is_hard] = 0.0
    if (few := is_hard & (packets <= MOST_BY_RECURSION)).any():
        recursion = regimes.whole_pass(_by_recursion)
        result[few] = regimes.log_r_over_r0(packets[few], noise, mu, recursion, any_order=True)
    if (many := is_hard & ~few & ~regimes.is_rare(packets, noise, mu)).any():
        result[many] = np.minimum(beyond_recursion(packets[many], noise, mu), 0.0)
    return result


class OrderedTable(SmoothTable):
    def __init__(self, model: SmoothModel, noise: float, mu: float) -> None:
        super().__init__(model, noise, mu)
        self._edges = [MOST_BY_RECURSION]
        self._polynomials: dict[tuple[int, int], Chebyshev | None] = {}

    def log_r_over_r0(self, packets: IntArray) -> FloatArray:
        if packets.size == 1 or packets.max() <= MOST_BY_RECURSION:
            return super().log_r_over_r0(packets)
        return log_r_over_r0(packets, self.noise, self.mu, self._interpolated)

    def log_step(self, packets: int) -> float:
        if packets <= MOST_BY_RECURSION:
            return super().log_step(packets)
        if regimes.is_rare(np.array(packets), self.noise, self.mu):
            return -math.log1p(self.mu)
        more, fewer = log_decoded_and_one_fewer(packets, self.noise, self.mu)
        return more - fewer - math.log1p(1 / (packets - 1))

    def best_load(self, n: int) -> float:
        """Among many packets a search would take a solve at each step."""
        load = ordered_limit.rough_best_load(self.noise, self.mu, min(n, MOST_BY_RECURSION), n)
        return load if load > MOST_BY_RECURSION else super().best_load(n)

    @cached_property
    def _cliff(self) -> tuple[float, float]:
        """Its N and its width."""
        # Noises that move the cliff by less than its width get the same panels, and share solves.
        grain = _NOISE_GRAIN * math.sqrt(1 + 1 / self.mu)
        return ordered_limit.cliff_in_packets(self.noise // grain * grain, self.mu)

    @cached_property
    def _span(self) -> tuple[int, int]:
        """The fewest and the most packets that may share one solve."""
        cliff, width = self._cliff
        above = _SHARED_ABOVE_MANY if cliff > _MANY else _SHARED_ABOVE
        fewest = max(cliff - _SHARED_BELOW * width, MOST_BY_RECURSION)
        return int(fewest), int(cliff + above * width)

    def _from_shared_solve(self, packets: IntArray) -> FloatArray:
        from aloha_sweep.receivers.exact.previous_crossing import r_in_span

        return r_in_span(packets, self._span, self.noise, self.mu)

    @cached_property
    def _may_share_a_solve(self) -> bool:
        cliff, width = self._cliff
        if cliff < MOST_BY_RECURSION or width > _WIDEST * math.sqrt(cliff):
            return False
        packets = np.array([round(cliff + width), self._span[1]])
        expected = np.exp(_one_by_one(packets, self.noise, self.mu) + self.log_r0)
        errors = np.abs(self._from_shared_solve(packets) - expected)
        return bool((errors < _AGREEMENT + _ROUNDING_PER_PACKET * packets).all())

    def _at_nodes(self, packets: IntArray) -> FloatArray:
        """ln(r / r_0), at the nodes of a polynomial."""
        fewest, most = self._span
        shared, result = (fewest <= packets) & (packets <= most), np.empty(packets.size)
        if shared.any() and self._may_share_a_solve:
            result[shared] = np.log(self._from_shared_solve(packets[shared])) - self.log_r0
            result[~shared] = _one_by_one(packets[~shared], self.noise, self.mu)
            return result
        return _one_by_one(packets, self.noise, self.mu)

    def _add_edges(self, packets: int) -> None:
        """Panels shrink towards the cliff, and grow again beyond it."""
        cliff, width = self._cliff
        while (start := self._edges[-1]) < packets:
            distance = abs(start - cliff) - _CLIFF_REACH * width
            length = _GROWTH * distance / (1 + _GROWTH if start < cliff else 1)
            length = max(length, _CLIFF_WIDTHS * width)
            length = min(length, _GROWTH * start, _MOST_FOLDS / math.log1p(self.mu))
            self._edges.append(start + math.ceil(length))

    def _interpolated(self, packets: IntArray, noise: float, mu: float) -> FloatArray:
        if packets.max() > self._edges[-1]:
            self._add_edges(packets.max())
        result, panels = np.empty(packets.size), np.searchsorted(self._edges, packets)
        for panel in np.unique(panels).tolist():
            inside = panels == panel
            result[inside] = self._in_panel(packets[inside], *self._edges[panel - 1 : panel + 1])
        return result

    def _in_panel(self, packets: IntArray, start: int, end: int) -> FloatArray:
        """A panel is halved until its polynomial is good, or is not worth having."""
        if end - start < _FEWEST_FOR_POLYNOMIAL or not packets.size:
            return super().log_r_over_r0(packets)
        if (start, end) not in self._polynomials:
            self._polynomials[start, end] = self._fit(start, end)
        if (polynomial := self._polynomials[start, end]) is not None:
            return np.log(polynomial(packets)) + capture.log_r_over_r0(packets, self.noise, self.mu)
        middle, result = (start + end) // 2, np.empty(packets.size)
        left = packets <= middle
        result[left] = self._in_panel(packets[left], start, middle)
        result[~left] = self._in_panel(packets[~left], middle, end)
        return result

    def _fit(self, start: int, end: int) -> Chebyshev | None:
        """Of r over the capture receiver's. On the cliff that is smoother than its log."""
        steps = np.arange(_DEGREE + 1)  # added, so that no two nodes round alike
        nodes = start + steps + np.round((end - start - _DEGREE) * _POSITIONS).astype(int)
        gains = np.exp(self._at_nodes(nodes) - capture.log_r_over_r0(nodes, self.noise, self.mu))
        polynomial = Chebyshev.fit(nodes, gains, _DEGREE)
        last_terms = np.abs(polynomial.coef[-2:]).sum()
        return polynomial if last_terms < _TOLERANCE * gains.min() else None
