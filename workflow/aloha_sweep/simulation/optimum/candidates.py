"""Candidates for the best q0 and mu, and what simulating them shows."""

import math
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.base.units import code_rates
from aloha_sweep.simulation.optimum.sampling import MAX_MU, MIN_MU, Sampler, decoded_in_a_slot

SIGNIFICANT_ERRORS = 3.0  # behind the leader, before a candidate is dropped
_THRESHOLDS = 40
_MIN_SLOTS = 8
_NEGLIGIBLE_WEIGHT = 1e-8
_WORTH_REPEATING = 1.4


class Point(NamedTuple):
    sum_rate: float
    error: float
    mu: float
    q0: float
    relative_jump: float = 0  # the most that one slot differs from the mean, as a share of it


class Candidate:
    """Some values of q0, at a grid of thresholds that narrows to the best.

    Its rows are simulated: networks of (nodes, q0). The throughput at each of `qs` is a weighted
    sum of theirs, so that small loads can share one row for each number of packets.
    """

    def __init__(
        self, rows: list[tuple[int, float]], qs: FloatArray, weights: FloatArray, packets: float
    ) -> None:
        self._rows = rows
        self.qs, self._weights = qs, weights
        self._loads = np.array([nodes * q0 for nodes, q0 in rows])
        self.slots = self._min_slots = np.maximum(packets / self._loads / len(rows), _MIN_SLOTS)
        self.mus = np.geomspace(MIN_MU, MAX_MU, _THRESHOLDS)
        self._spent = np.zeros(len(rows))
        # The most that one slot was seen to differ from another. At a cliff that is seldom seen.
        self.jumps = np.zeros(len(rows))
        self.best = Point(0.0, math.inf, math.nan, float(qs[0]))

    @property
    def packets(self) -> float:
        return float(self.slots @ self._loads)

    @property
    def needs_more_slots(self) -> bool:
        return bool((self.slots > _WORTH_REPEATING * self._spent).any())

    def _variances_with(self, slots: FloatArray) -> FloatArray:
        """Of one slot, allowing for a jump that so many slots may miss."""
        return self._variances + (self.jumps**2 / slots)[:, None] * self._is_seen

    def _errors_with(self, slots: FloatArray) -> FloatArray:
        variances = self._variances_with(slots) / slots[:, None]
        return np.sqrt(self._weights**2 @ variances) * code_rates(self._tried)

    def simulate(self, sampler: Sampler) -> None:
        sampler.start_round()
        self._tried = mus = np.union1d(self.mus, sampler.sawtooth_peaks(self.mus))
        self.slots = self._spent = np.ceil(self.slots)
        means, self._variances = np.zeros((2, len(self._rows), mus.size))
        for row in np.flatnonzero(self._weights.max(axis=0) > _NEGLIGIBLE_WEIGHT):
            slots = int(self.slots[row])
            counts = sampler.sample(*self._rows[row], mus, slots)
            means[row], self._variances[row] = decoded_in_a_slot(counts, slots)
        self.jumps = np.maximum(self.jumps, 2 * np.sqrt(self._variances.max(axis=1)))
        self._is_seen = means > 0
        self._throughputs = self._weights @ means
        self._rates = self._throughputs * code_rates(mus)
        self._errors = self._errors_with(self.slots)

        q, mu = divmod(int(self._rates.argmax()), mus.size)
        jump = self._weights[q] @ self.jumps / max(self._throughputs[q, mu], 1e-300)
        self.best = Point(
            sum_rate=float(self._rates[q, mu]),
            error=float(self._errors[q, mu]),
            mu=float(mus[mu]),
            q0=float(self.qs[q]),
            relative_jump=float(min(jump, 1.0)),
        )

    @property
    def _open_ends(self) -> BoolArray:
        """Whether the rate still rises at each end of the grid."""
        rates, mus = self._rates.max(axis=0), self._tried
        return (rates[[0, -1]] > rates[[1, -2]]) & np.array([mus[0] > MIN_MU, mus[-1] < MAX_MU])

    def _peaks(self, level: float) -> tuple[IntArray, FloatArray]:
        """The peaks along mu that may reach `level`, and what the grid may hide of each."""
        rates = self._rates.max(axis=0)
        before, after = np.append(rates[0], rates[:-1]), np.append(rates[1:], rates[-1])
        max_gain = rates * np.append(np.diff(self._tried), 0) / self._tried
        # A smooth peak hides a quarter of its drop at most. Just short of a cliff, it may be all.
        drops = rates - np.minimum(before, after)
        hidden = np.minimum(np.maximum(drops / 4, drops**2 / (max_gain + 1e-30)), max_gain)
        hidden[[0, -1]] += rates[[0, -1]] * self._open_ends
        peaks = np.flatnonzero((rates >= np.maximum(before, after)) & (rates + hidden >= level))
        return peaks, hidden[peaks]

    def grid_error(self, level: float) -> float:
        return float(self._peaks(level)[1].max(initial=0))

    def narrow(self, level: float) -> bool:
        """Keep what may yet reach `level`. False if nothing may."""
        mus, open_ends = self._tried, self._open_ends
        # A higher threshold decodes no more, which bounds the rate between two, even at a cliff.
        bounds = self._throughputs * code_rates(np.append(mus[1:], mus[-1]))
        bounds[:, [0, -1]] *= 1 + open_ends
        may_win = (bounds + SIGNIFICANT_ERRORS * self._errors >= level) & (self._throughputs > 0)
        if not may_win.any():
            return False
        kept = np.flatnonzero(may_win.any(axis=1))
        self.qs, self._weights = self.qs[kept], self._weights[kept]
        self._may_win = may_win[kept]
        self._rates, self._errors = self._rates[kept], self._errors[kept]
        self._throughputs = self._throughputs[kept]

        # Noise may have hidden the peak just outside, so each end gets a margin.
        log_mus = np.log(mus)
        gaps = np.append(may_win[:, 0].any(), may_win.any(axis=0))  # between thresholds, to search
        below, above = (log_mus[-1] - log_mus[0]) * np.where(open_ends, 1, 0.25)
        log_mus = np.concatenate([[log_mus[0] - below], log_mus, [log_mus[-1] + above]])
        shares = np.diff(log_mus) * gaps / (np.diff(log_mus) @ gaps) + gaps / gaps.sum()
        peaks, hidden = self._peaks(level)
        for side in (0, 1) if hidden.any() else ():
            shares[peaks + side] += hidden / hidden.sum() / 2
        ends = np.cumsum(shares)
        along = np.linspace(ends[-1] * 1e-9, ends[-1] * (1 - 1e-9), _THRESHOLDS)
        gap = np.searchsorted(ends, along)
        chosen = log_mus[gap + 1] - (ends[gap] - along) / shares[gap] * np.diff(log_mus)[gap]
        self.mus = np.unique(np.clip(np.exp(chosen), MIN_MU, MAX_MU))
        return True

    def plan(self, best: float, error: float) -> None:
        """Share slots among the rows. A candidate that is far behind needs less than `error`."""
        allowed = np.maximum(error, (best - self._rates) / SIGNIFICANT_ERRORS)
        self.slots = self._min_slots
        while (excess := self._errors_with(self.slots) / allowed * self._may_win).max() > 1:
            # Neyman's allocation for the worst of them, with a little to spare.
            q, mu = divmod(int(excess.argmax()), self._tried.size)
            spreads = np.sqrt(self._variances_with(self.slots)[:, mu])
            needs = self._weights[q] * spreads * code_rates(self._tried)[mu] / allowed[q, mu]
            enough = 1.1 * needs / np.sqrt(self._loads) * (needs @ np.sqrt(self._loads))
            self.slots = np.maximum(
                self.slots, np.minimum(enough, np.sqrt(1.2 * enough * self.slots))
            )

    def start_from(self, other: "Candidate", ratio: float) -> None:
        """A neighbour's thresholds, effort and cliffs, at a load `ratio` times as large."""
        wider = max(ratio, 1 / ratio) ** 1.5
        span = np.clip([other.mus[0] / wider, other.mus[-1] * wider], MIN_MU, MAX_MU)
        self.mus = np.geomspace(span[0], span[1], _THRESHOLDS)
        self.jumps = other.jumps * ratio
        self.slots = np.maximum(other.slots / 10, self._min_slots)

    def limit_to_its_best(self, error: float, least_slots: float) -> None:
        """Plan no more slots than its best point needs for this `error`, or `least_slots`."""
        needed = _WORTH_REPEATING * self._spent * (self.best.error / error) ** 2
        self.slots = np.minimum(self.slots, np.maximum(needed, least_slots))

    def limit_to(self, packets: float) -> None:
        self.slots = np.maximum(self.slots * min(packets / self.packets, 1), self._min_slots)
