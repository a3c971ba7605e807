"""A link's best mu and q0 under a least success probability, or among given code rates.

On a constraint, an error in the success probability moves the sum rate in the first order. So every
candidate is judged three ways: as estimated, and with its success probability some errors higher
and lower. Successive elimination goes on until the best of the hopeful and the best of the cautious
agree to the precision, and what is left between them is part of the stated error.
"""

import math
from itertools import pairwise

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.units import code_rate
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.optimum.feasible import SIGNIFICANT_ERRORS, Loads
from aloha_sweep.simulation.optimum.sampling import TABLE_LOAD, TABLE_PACKETS, Optimum, Sampler
from aloha_sweep.simulation.scenario import CHANNEL

_SELECTION_SHARE, _MEASUREMENT_SHARE = 0.6, 0.6  # of the precision
_TIGHTENING = 1.8  # of an error, in one round
_MAX_ROUNDS = 150
_MIN_LOAD_SHARE = 1e-4  # of 1 - min_success, where the grid of q0 starts
# The most packets in one round: at least, over the square of the precision, and for each node over
# the precision. If they do not decide it, the stated error is larger than was asked.
_BUDGET = 5e7, 2000, 40

Ladder = dict[float, Loads]  # large loads by q0, with those that were dropped


def _chances_of_others(n: int, qs: FloatArray, rows: int) -> FloatArray:
    """That 0 ... rows - 1 of the other nodes send, at each q0."""
    from scipy.special import xlog1py, xlogy

    others = np.arange(rows)
    log_ways = np.append(0, np.cumsum(np.log((n - others[1:]) / others[1:])))
    return np.exp(log_ways + xlogy(others, qs[:, None]) + xlog1py(n - 1 - others, -qs[:, None]))


class _Search:
    def __init__(
        self, sampler: Sampler, precision: float, min_success: float, mus: FloatArray | None
    ) -> None:
        self.sampler, self.precision = sampler, precision
        self.min_success, self.mus = min_success, mus
        n = sampler.n
        least, per_variance, per_node = _BUDGET
        self.budget = max(least, per_variance / precision**2 + per_node * n / precision)

        decodable = min(n, sampler.link.rule.max_packets)
        max_load = decodable if decodable <= TABLE_PACKETS else TABLE_LOAD
        min_load = max(_MIN_LOAD_SHARE * (1 - min_success), 1e-12) if min_success else 1
        count = 1 + math.ceil(math.log(max_load / min_load) * 8 / math.sqrt(precision))
        self.small = self.small_loads(np.geomspace(min_load, max_load, count) / n, mus)
        self.remaining = [self.small]

        self.ladders: list[tuple[FloatArray | None, Ladder]] = []
        if decodable > TABLE_PACKETS:
            halvings = range(math.ceil(math.log2(2 * n / TABLE_LOAD)))
            self._start_ladders({0.5**k: self.large_load(0.5**k, mus) for k in halvings})

    def _start_ladders(self, first: Ladder) -> None:
        """The sum rate has a peak in q0 for each code rate, so each rate gets its own ladder."""
        if self.mus is None:
            self.ladders = [(None, first)]
        else:
            for each in first.values():  # one simulation of a load serves every rate
                each.simulate(self.sampler)
            for column, mu in enumerate(self.mus[:, None]):
                ladder = {q0: each.at_one_threshold(column) for q0, each in first.items()}
                self.ladders.append((mu, ladder))
        self.remaining += [each for _, ladder in self.ladders for each in ladder.values()]

    def small_loads(self, qs: FloatArray, mus: FloatArray | None) -> Loads:
        """From one row for each number of packets."""
        count = int(min(self.sampler.n, self.sampler.link.rule.max_packets, TABLE_PACKETS))
        rows = [(packets, 1.0) for packets in range(1, count + 1)]
        weights = _chances_of_others(self.sampler.n, qs, count)
        return Loads(rows, qs, weights, self.min_success, mus)

    def large_load(self, q0: float, mus: FloatArray | None) -> Loads:
        rows = [(self.sampler.n, q0)]
        return Loads(rows, np.array([q0]), np.ones((1, 1)), self.min_success, mus)

    def _add(self, ladder: Ladder, q0: float, mus: FloatArray | None) -> None:
        ladder[q0] = self.large_load(q0, mus)
        self.remaining.append(ladder[q0])

    def _largest(self, errors: int) -> float:
        return max(each.largest(errors) for each in self.remaining)

    def _hidden_loads(self, ladder: Ladder) -> list[tuple[float, float]]:
        """A q0 in each gap beside a local maximum, with what the sum rate may reach in the gap."""
        qs = sorted(ladder)
        rates = [ladder[q0].largest_off_the_grid() for q0 in qs]
        reaches = []
        for place, rate in enumerate(rates):
            nearby = rates[max(place - 1, 0) : place + 2]
            drop = rate - min(nearby)
            reaches.append(
                0 if rate < max(nearby) else math.inf if drop > rate / 2 else rate + drop
            )
        hidden = []
        for place, (low, high) in enumerate(pairwise(qs)):
            reach = max(reaches[place : place + 2])
            if self.mus is not None and reach and place and rates[place - 1] > 0:
                # At a fixed code rate, the sum rate may go on rising as it did, up to a cliff.
                power = math.log(high / low) / math.log(low / qs[place - 1])
                reach = max(reach, rates[place] * min(rates[place] / rates[place - 1], 2) ** power)
            # A larger load succeeds no more often, which bounds the sum rate between two.
            hidden.append((math.sqrt(low * high), min(reach, rates[place] * high / low)))
        return hidden

    def _add_slots(self, leader: Loads, cautious: float, tolerance: float) -> None:
        for each in self.remaining:
            if each.packets * _TIGHTENING**2 * len(self.remaining) < self.budget:
                each.add_slots(cautious + 4 * tolerance, 1 / _TIGHTENING)
        # A few lucky slots can put a load in the lead, however well the others are known.
        best = leader.largest(0)
        if best - leader.largest(-2) > 2 * tolerance and leader.packets < self.budget:
            leader.add_slots(best - tolerance, 1 / _TIGHTENING)

    def run(self) -> tuple[Loads | None, float]:
        """The best candidate if one is feasible, and the error in its sum rate."""
        for _ in range(_MAX_ROUNDS):
            for each in self.remaining:
                if each.is_due:
                    each.simulate(self.sampler)
            leader = max(self.remaining, key=lambda each: each.largest(0))
            best, cautious = leader.largest(0), self._largest(-2)
            noise = (self._largest(2) - cautious) / 4
            hidden = [
                (ladder, q0, mus, reach)
                for mus, ladder in self.ladders
                for q0, reach in self._hidden_loads(ladder)
            ]
            reach = max(each.largest_off_the_grid() for each in self.remaining)
            grid_error = max([reach, *(entry[-1] for entry in hidden)]) - best
            error = math.hypot(noise, grid_error / 2)

            level = max(self._largest(-SIGNIFICANT_ERRORS), 1e-300)
            self.remaining = [each for each in self.remaining if each.upper_bound() >= level]
            tolerance = _SELECTION_SHARE * self.precision * best
            for each in self.remaining:
                if each.largest_off_the_grid() > best + max(tolerance, noise / 2):
                    each.is_due = True
            # A coarse grid of thresholds overrates its load, and would make every gap look hopeful.
            is_coarse = any(each.is_due for each in self.remaining)
            worthwhile = math.inf if is_coarse else best + max(tolerance, 2 * noise)
            new_loads = [gap for gap in hidden if gap[-1] > worthwhile]
            if not (new_loads or is_coarse) or noise > 10 * tolerance:
                self._add_slots(leader, cautious, tolerance)
            if not (new_loads or any(each.is_due for each in self.remaining)):
                break
            for each in self.remaining:
                if each.is_due:
                    each.narrow(level)
            for ladder, q0, mus, _ in new_loads:
                self._add(ladder, q0, mus)
        return (leader if best > 0 or not self.min_success else None), error


def _measure(search: _Search, leader: Loads, selection_error: float) -> Optimum:
    """On fresh draws, since the largest of noisy estimates is too large."""
    sampler, reach = search.sampler, leader.reach(0)
    column = int(reach.sum_rates.argmax())
    mu, q0 = float(leader.tried[column]), min(float(reach.qs[column]), 1.0)
    if leader is search.small:
        point = search.small_loads(np.array([q0]), np.array([mu]))
    else:
        point = search.large_load(q0, np.array([mu]))
    while point.is_due:
        point.simulate(sampler)
        success, error = point.success.item(), point.errors.item()
        wanted = _MEASUREMENT_SHARE * search.precision * success
        if error > wanted and point.packets * _TIGHTENING**2 < search.budget:
            affordable = math.sqrt(point.packets / search.budget)
            point.add_slots(-1, max(0.9 * wanted / error, 0.1, affordable))
    offered, rate = sampler.n * q0, code_rate(mu)
    stderr = math.hypot(offered * error * rate, selection_error)
    return Optimum(offered * success * rate, stderr, mu, q0, offered * success, sampler.slots)


def find_constrained_optimum(
    link: Link, n: int, precision: float, seed: int, min_success: float, mus: FloatArray | None
) -> Optimum:
    """`mus` are the ascending thresholds allowed, or None for any. If none is feasible, NaN."""
    sampler = Sampler(link, n, seed)
    leader = None
    # Under fading some packet fails at any threshold, though no simulation may see it.
    if min_success < 1 or link.has_equal_powers or CHANNEL in link.scenario:
        search = _Search(sampler, precision, min_success, mus)
        leader, selection_error = search.run()
    if leader is None:
        return Optimum(math.nan, math.nan, math.nan, math.nan, math.nan, sampler.slots)
    return _measure(search, leader, selection_error)
