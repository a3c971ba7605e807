"""Candidates for an optimum under constraints, with confidence bounds on what they can reach."""

import copy
import math
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.units import code_rates
from aloha_sweep.simulation.counts import ratios
from aloha_sweep.simulation.optimum.sampling import MAX_MU, MIN_MU, Sampler

_THRESHOLDS = 32
_FIRST_PACKETS, _MIN_SLOTS = 20_000, 32
_NEGLIGIBLE_WEIGHT = 1e-8
SIGNIFICANT_ERRORS = 3


class Reach(NamedTuple):
    """At each threshold, the largest sum rate that meets the constraint, or 0, and where it is."""

    sum_rates: FloatArray
    qs: FloatArray
    places: IntArray  # of the nearest q0 on the grid, from below


class Loads:
    """Some values of q0, at some thresholds.

    Its rows are simulated: networks of (nodes, q0). The success probability at each of the
    ascending `qs` is a weighted mean of theirs. With `mus` the thresholds are fixed; without, their
    grid narrows to the best.
    """

    def __init__(
        self,
        rows: list[tuple[int, float]],
        qs: FloatArray,
        weights: FloatArray,
        min_success: float,
        mus: FloatArray | None,
    ) -> None:
        self._rows, self._weights, self._min_success = rows, weights, min_success
        self.qs = qs
        self._is_fixed = mus is not None
        self.mus = np.geomspace(MIN_MU, MAX_MU, _THRESHOLDS) if mus is None else mus
        self._loads = np.array([nodes * q0 for nodes, q0 in rows])
        self.slots = np.maximum(_FIRST_PACKETS / self._loads / len(rows), _MIN_SLOTS)
        self.is_due = True  # to be simulated again

    @property
    def packets(self) -> float:
        return float(self.slots @ self._loads)

    def simulate(self, sampler: Sampler) -> None:
        sampler.start_round()
        if not self._is_fixed:
            self.mus = np.union1d(self.mus, sampler.sawtooth_peaks(self.mus))
        self.tried, self._spent = self.mus, self.slots
        success, self._row_errors = np.zeros((2, len(self._rows), self.mus.size))
        for row in np.flatnonzero(self._weights.max(axis=0) > _NEGLIGIBLE_WEIGHT):
            slots = math.ceil(self.slots[row])
            counts = sampler.sample(*self._rows[row], self.mus, slots)
            _, found = ratios(counts, slots, 1)
            success[row] = found.value
            # Under a cliff whole slots fail, too seldom for the scatter to be trusted alone. So the
            # error allows for two more of those, or two more packets decoded.
            has_scatter = (found.value > 0) & (found.value < 1)
            unseen = 2 * np.maximum(found.value, 1 / self._loads[row]) / slots
            self._row_errors[row] = np.hypot(found.stderr * has_scatter, unseen)
        self.success = self._weights @ success
        self.errors = np.sqrt(self._weights**2 @ self._row_errors**2)
        self._full_rates = sampler.n * code_rates(self.mus)  # if all sent, and all were decoded
        self._reaches: dict[int, Reach] = {}
        self.is_due = False

    def at_one_threshold(self, column: int) -> "Loads":
        """A candidate of its own for one of the thresholds, with what was simulated for it."""
        one, kept = copy.copy(self), slice(column, column + 1)
        one.mus = one.tried = self.tried[kept]
        one.success, one.errors = self.success[:, kept], self.errors[:, kept]
        one._row_errors, one._full_rates = self._row_errors[:, kept], self._full_rates[kept]  # noqa: SLF001
        one._reaches = {}  # noqa: SLF001
        return one

    def reach(self, errors: int) -> Reach:
        """If the success probabilities are so many standard errors above their estimates."""
        if errors not in self._reaches:
            self._reaches[errors] = self._reach(np.clip(self.success + errors * self.errors, 0, 1))
        return self._reaches[errors]

    def _reach(self, success: FloatArray) -> Reach:
        spare = success - self._min_success
        qs = np.broadcast_to(self.qs[:, None], spare.shape).copy()
        # Where the constraint ends between two q0, the point moves on to it.
        row, column = np.nonzero((spare[:-1] >= 0) & (spare[1:] < 0))
        share = spare[row, column] / (spare[row, column] - spare[row + 1, column])
        qs[row, column] += share * np.diff(self.qs)[row]
        success[row, column] = self._min_success
        carried = np.where(spare >= 0, qs * success, 0)
        places, columns = carried.argmax(axis=0), np.arange(self.tried.size)
        return Reach(carried[places, columns] * self._full_rates, qs[places, columns], places)

    def largest(self, errors: int) -> float:
        return float(self.reach(errors).sum_rates.max())

    def _bounds_between(self, errors: int) -> FloatArray:
        """On the sum rate from each threshold to the next: a higher one decodes no more."""
        rates = self.reach(errors).sum_rates
        raised = rates[:-1] * self._full_rates[1:] / self._full_rates[:-1]
        return np.maximum(raised, rates[1:])

    def upper_bound(self) -> float:
        if self._is_fixed or self.tried.size == 1:
            return self.largest(SIGNIFICANT_ERRORS)
        return float(self._bounds_between(SIGNIFICANT_ERRORS).max())

    def _hidden(self) -> FloatArray:
        """What the sum rate may reach in each gap of the grid. Only one beside a peak hides any."""
        rates = self.reach(0).sum_rates
        before, after = np.append(rates[0], rates[:-1]), np.append(rates[1:], rates[-1])
        is_peak = rates >= np.maximum(before, after)
        drops = rates - np.minimum(before, after)
        # Past a cliff nothing is left to judge the slope by, and only the strict bound holds.
        reaches = np.where(is_peak, np.where(drops > rates / 2, np.inf, rates + drops), 0)
        return np.minimum(np.maximum(reaches[:-1], reaches[1:]), self._bounds_between(0))

    def largest_off_the_grid(self) -> float:
        if self._is_fixed or self.tried.size == 1:
            return self.largest(0)
        return max(float(self._hidden().max()), self.largest(0))

    def add_slots(self, level: float, relative_error: float) -> None:
        """For the thresholds that may still be above `level`, by Neyman's allocation."""
        hopeful = self.reach(2)
        for column in np.flatnonzero(hopeful.sum_rates > level).tolist():
            self._allocate(hopeful.places[column], column, relative_error)

    def _allocate(self, place: int, column: int, relative_error: float) -> None:
        self.is_due = True
        deviations = self._weights[place] * self._row_errors[:, column] * np.sqrt(self._spent)
        wanted = self.errors[place, column] * relative_error
        roots = np.sqrt(self._loads)
        enough = deviations / roots * (deviations @ roots) / wanted**2
        self.slots = np.maximum(self.slots, enough)

    def narrow(self, level: float) -> None:
        """Move the thresholds to where the sum rate may still reach `level`."""
        if self._is_fixed:
            self.mus = self.tried[self.reach(SIGNIFICANT_ERRORS).sum_rates >= level]
            return
        log_mus = np.log(self.tried)
        may_win = self._bounds_between(SIGNIFICANT_ERRORS) >= level
        # Noise may have put the best just outside, so the grid gets a margin at each end.
        rates = self.reach(SIGNIFICANT_ERRORS).sum_rates
        margin = (log_mus[-1] - log_mus[0]) / 2
        log_mus = np.concatenate([[log_mus[0] - margin], log_mus, [log_mus[-1] + margin]])
        is_open = rates[0] >= level or not self.reach(-SIGNIFICANT_ERRORS).sum_rates.any()
        may_win = np.concatenate([[is_open], may_win, [rates[-1] >= level]])
        widths = np.diff(log_mus)
        shares = widths * may_win / (widths @ may_win) + may_win / may_win.sum()
        hidden = np.maximum(self._hidden() - max(self.largest(0), level), 0) * may_win[1:-1]
        if hidden.any():
            shares[1:-1] += hidden / hidden.sum()
        ends = np.cumsum(shares)
        along = np.linspace(ends[-1] * 1e-9, ends[-1] * (1 - 1e-9), _THRESHOLDS)
        gaps = np.searchsorted(ends, along)
        chosen = log_mus[gaps + 1] - (ends[gaps] - along) / shares[gaps] * widths[gaps]
        self.mus = np.unique(np.clip(np.exp(chosen), MIN_MU, MAX_MU))
