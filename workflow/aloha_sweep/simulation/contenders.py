"""Candidates for the best q0 and mu, and what simulating them shows."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.base.axes import MU
from aloha_sweep.base.units import code_rates

# (nodes, q0, thresholds, slots) -> the mean and the variance of the number decoded in a slot
Sampler = Callable[[int, float, FloatArray, int], tuple[FloatArray, FloatArray]]

LEAST_MU, MOST_MU = MU.limits or (0.0, math.inf)
ERRORS = 3.0  # behind the leader, before a candidate is given up
_THRESHOLDS = 40
_FEWEST_SLOTS = 8
_NEGLIGIBLE_WEIGHT = 1e-8
_WORTH_REPEATING = 1.4


class Point(NamedTuple):
    sum_rate: float
    error: float
    mu: float
    q0: float
    relative_jump: float = 0  # the most that one slot differs from the mean, as a share of it


class Contender:
    """Some values of q0, at thresholds that close in on the best.

    Its rows are simulated: networks of (nodes, q0). The throughput at each of `qs` is a weighted
    sum of theirs, so that small loads can share one row for each number of packets.
    """

    def __init__(
        self, rows: list[tuple[int, float]], qs: FloatArray, weights: FloatArray, packets: float
    ) -> None:
        self._rows, self.qs, self._weights = rows, qs, weights
        self._loads = np.array([nodes * q0 for nodes, q0 in rows])
        self.slots = self._fewest = np.maximum(packets / self._loads / len(rows), _FEWEST_SLOTS)
        self.mus = np.geomspace(LEAST_MU, MOST_MU, _THRESHOLDS)
        self._spent = np.zeros(len(rows))
        # The most that one slot was seen to differ from another. At a cliff that is seldom seen.
        self._jumps = np.zeros(len(rows))
        self.best = Point(0.0, math.inf, math.nan, float(qs[0]))

    @property
    def packets(self) -> float:
        return float(self.slots @ self._loads)

    @property
    def needs_more_slots(self) -> bool:
        return bool((self.slots > _WORTH_REPEATING * self._spent).any())

    def _variances_with(self, slots: FloatArray) -> FloatArray:
        """Of one slot, allowing for a jump that so many slots may miss."""
        return self._variances + (self._jumps**2 / slots)[:, None] * self._is_seen

    def _errors_with(self, slots: FloatArray) -> FloatArray:
        variances = self._variances_with(slots) / slots[:, None]
        return np.sqrt(self._weights**2 @ variances) * code_rates(self._tried)

    def simulate(self, sample: Sampler, teeth: Callable[[FloatArray], FloatArray]) -> None:
        self._tried = mus = np.union1d(self.mus, teeth(self.mus))
        self.slots = self._spent = np.ceil(self.slots)
        means, self._variances = np.zeros((2, len(self._rows), mus.size))
        for row in np.flatnonzero(self._weights.max(axis=0) > _NEGLIGIBLE_WEIGHT):
            found = sample(*self._rows[row], mus, int(self.slots[row]))
            means[row], self._variances[row] = found
        self._jumps = np.maximum(self._jumps, 2 * np.sqrt(self._variances.max(axis=1)))
        self._is_seen, self._throughputs = means > 0, self._weights @ means
        self._rates, self._errors = (
            self._throughputs * code_rates(mus),
            self._errors_with(self.slots),
        )
        q, mu = divmod(int(self._rates.argmax()), mus.size)
        jump = min(self._weights[q] @ self._jumps / max(self._throughputs[q, mu], 1e-300), 1.0)
        top = self._rates[q, mu], self._errors[q, mu], mus[mu], self.qs[q], jump
        self.best = Point(*map(float, top))

    @property
    def _open_ends(self) -> BoolArray:
        """Whether the rate still rises at each end of the grid."""
        rates, mus = self._rates.max(axis=0), self._tried
        return (rates[[0, -1]] > rates[[1, -2]]) & np.array([mus[0] > LEAST_MU, mus[-1] < MOST_MU])

    def _peaks(self, level: float) -> tuple[IntArray, FloatArray]:
        """The peaks along mu that may reach `level`, and what the grid may hide of each."""
        rates = self._rates.max(axis=0)
        before, after = np.append(rates[0], rates[:-1]), np.append(rates[1:], rates[-1])
        most = rates * np.append(np.diff(self._tried), 0) / self._tried
        # A smooth peak hides a quarter of its drop at most. Just short of a cliff, it may be all.
        drops = rates - np.minimum(before, after)
        hidden = np.minimum(np.maximum(drops / 4, drops**2 / (most + 1e-30)), most)
        hidden[[0, -1]] += rates[[0, -1]] * self._open_ends
        peaks = np.flatnonzero((rates >= np.maximum(before, after)) & (rates + hidden >= level))
        return peaks, hidden[peaks]

    def blur(self, level: float) -> float:
        return float(self._peaks(level)[1].max(initial=0))

    def close_in(self, level: float) -> bool:
        """Keep what may yet reach `level`. False if nothing may."""
        mus, open_ends = self._tried, self._open_ends
        # A higher threshold decodes no more, which bounds the rate between two, even at a cliff.
        bounds = self._throughputs * code_rates(np.append(mus[1:], mus[-1]))
        bounds[:, [0, -1]] *= 1 + open_ends
        alive = (bounds + ERRORS * self._errors >= level) & (self._throughputs > 0)
        if not alive.any():
            return False
        kept = np.flatnonzero(alive.any(axis=1))
        self.qs, self._weights, self._alive = self.qs[kept], self._weights[kept], alive[kept]
        self._rates, self._errors = self._rates[kept], self._errors[kept]
        self._throughputs = self._throughputs[kept]

        # Noise may have hidden the peak just outside, so each end gets a margin.
        x, gaps = np.log(mus), np.append(alive[:, 0].any(), alive.any(axis=0))
        below, above = (x[-1] - x[0]) * np.where(open_ends, 1, 0.25)
        x = np.concatenate([[x[0] - below], x, [x[-1] + above]])
        shares = np.diff(x) * gaps / (np.diff(x) @ gaps) + gaps / gaps.sum()
        peaks, hidden = self._peaks(level)
        for side in (0, 1) if hidden.any() else ():
            shares[peaks + side] += hidden / hidden.sum() / 2
        ends = np.cumsum(shares)
        along = np.linspace(ends[-1] * 1e-9, ends[-1] * (1 - 1e-9), _THRESHOLDS)
        gap = np.searchsorted(ends, along)
        chosen = x[gap + 1] - (ends[gap] - along) / shares[gap] * np.diff(x)[gap]
        self.mus = np.unique(np.clip(np.exp(chosen), LEAST_MU, MOST_MU))
        return True

    def plan(self, best: float, error: float) -> None:
        """Share slots among the rows. A candidate that is far behind needs less than `error`."""
        allowed = np.maximum(error, (best - self._rates) / ERRORS)
        self.slots = self._fewest
        while (excess := self._errors_with(self.slots) / allowed * self._alive).max() > 1:
            # Neyman's allocation for the worst of them, with a little to spare.
            q, mu = divmod(int(excess.argmax()), self._tried.size)
            spreads = np.sqrt(self._variances_with(self.slots)[:, mu])
            needs = self._weights[q] * spreads * code_rates(self._tried)[mu] / allowed[q, mu]
            enough = 1.1 * needs / np.sqrt(self._loads) * (needs @ np.sqrt(self._loads))
            self.slots = np.maximum(
                self.slots, np.minimum(enough, np.sqrt(1.2 * enough * self.slots))
            )

    def start_from(self, other: "Contender", ratio: float) -> None:
        """A neighbour's thresholds, effort and cliffs, at a load `ratio` times as large."""
        wider = max(ratio, 1 / ratio) ** 1.5
        span = np.clip([other.mus[0] / wider, other.mus[-1] * wider], LEAST_MU, MOST_MU)
        self.mus, self._jumps = np.geomspace(span[0], span[1], _THRESHOLDS), other._jumps * ratio  # noqa: SLF001
        self.slots = np.maximum(other.slots / 10, self._fewest)

    def limit_to(self, packets: float) -> None:
        self.slots = np.maximum(self.slots * min(packets / self.packets, 1), self._fewest)
