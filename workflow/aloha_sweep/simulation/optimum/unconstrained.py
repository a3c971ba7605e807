"""A link's best mu and q0, found by simulation, and its sum rate there.

Successive elimination drops the values of q0 that are significantly worse, in rounds of falling
error on fresh draws, while each narrows its grid of thresholds. The largest of noisy estimates is
too large, so the winner's rate is then measured on draws that the search never saw.

A network of many nodes is near its limit, where the rate hardly depends on the load. If that limit
is known, the loads just under q0 = 1 are left out, and q0 = 1 wins any tie.
"""

import math

import numpy as np

from aloha_sweep.base.errors import InputError
from aloha_sweep.base.units import code_rates
from aloha_sweep.simulation.counts import Counts
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.optimum.candidates import SIGNIFICANT_ERRORS, Candidate, Point
from aloha_sweep.simulation.optimum.sampling import (
    TABLE_LOAD,
    TABLE_PACKETS,
    Optimum,
    Sampler,
    decoded_in_a_slot,
)
from aloha_sweep.simulation.traffic.memoryless import binomial_senders

_FIRST_PACKETS, _FIRST_TABLE_PACKETS = 20_000, 60_000
_FIRST_ERROR, _TIGHTENING = 0.04, 3.0
# The last round's error, as a share of the precision. Loads are compared on separate draws, but
# thresholds on shared ones, which needs fewer.
_BETWEEN_LOADS, _WITHIN_A_LOAD = 0.3, 0.5
_FLAT = 4.0  # last errors: loads that differ by less have no better one between them
_SPARE_PACKETS = 3e7  # what loads that cost more than the leader may have in a round, at least
_ROUNDS_TO_FOCUS, _MAX_ROUNDS = 3, 40
_NEAR = 0.85  # of the leader's rate
_MIN_MEASURED_SLOTS = 64
_NEXT_UNDER_FULL_LOAD = 1 / 16  # the q0 that such a search tries next to 1
# The last round's error when q0 = 1 is clearly best. Its thresholds share their draws, so the
# chosen one falls short of the best by a tenth of that, on average.
_NEAR_THE_LIMIT = 1.2
_SLOTS_UNDER_A_CLIFF = 1.8  # over the relative error: enough to see a failure that matters


class _Search:
    def __init__(self, sampler: Sampler, precision: float, limit: float | None) -> None:
        self.sampler, self.precision, self.limit = sampler, precision, limit
        self.selection_error = 0.0  # in the sum rate, if a tie was broken or the rounds ran out
        self.candidate_loads: dict[float, Candidate] = {}  # by q0, with those that were dropped
        self.remaining = [self._small_loads()]
        if min(sampler.n, sampler.link.rule.max_packets) > TABLE_PACKETS:
            q0 = 1.0
            while sampler.n * q0 > TABLE_LOAD / 2:
                self.remaining.append(self._large_load(q0))
                q0 *= _NEXT_UNDER_FULL_LOAD if limit and q0 == 1 else 0.5

    def _small_loads(self) -> Candidate:
        """All of them, from one row for each number of packets. None under 1 can be best."""
        n = self.sampler.n
        decodable = min(n, self.sampler.link.rule.max_packets)
        max_packets = int(min(decodable, TABLE_PACKETS))
        max_load = max_packets if decodable <= TABLE_PACKETS else TABLE_LOAD
        step = math.sqrt(self.precision) / 8
        qs = np.geomspace(1, max_load, 1 + math.ceil(math.log(max_load) / step)) / n
        weights = np.zeros((qs.size, max_packets + 1))
        for row, q0 in zip(weights, qs.tolist(), strict=True):
            fewest, cdf = binomial_senders(n, q0)
            chances = np.diff(cdf, prepend=0)[: max_packets + 1 - fewest]
            row[fewest : fewest + chances.size] = chances
        rows = [(packets, 1.0) for packets in range(1, max_packets + 1)]
        return Candidate(rows, qs, weights[:, 1:], _FIRST_TABLE_PACKETS)

    def _large_load(self, q0: float) -> Candidate:
        rows = [(self.sampler.n, q0)]
        self.candidate_loads[q0] = Candidate(rows, np.array([q0]), np.ones((1, 1)), _FIRST_PACKETS)
        return self.candidate_loads[q0]

    def _highest(self) -> Candidate:
        """A load that was too costly to know well must be clearly better."""
        return max(self.remaining, key=lambda each: each.best.sum_rate - 2 * each.best.error)

    def _leader(self) -> Candidate:
        highest, full_load = self._highest(), self.candidate_loads.get(1.0)
        if not (self.limit and full_load and full_load in self.remaining):
            return highest
        margin = SIGNIFICANT_ERRORS * math.hypot(highest.best.error, full_load.best.error)
        return full_load if highest.best.sum_rate - full_load.best.sum_rate <= margin else highest

    def _is_under_the_limit(self, point: Point) -> bool:
        """Whether it is q0 = 1, and more nodes would do no worse. Then fewer do no better."""
        if not (self.limit and point.q0 == 1):
            return False
        return point.sum_rate - SIGNIFICANT_ERRORS * point.error < self.limit

    def _loads_to_add(self, level: float) -> list[tuple[float, Candidate]]:
        """A q0 beside each local maximum among the large loads, where one may yet reach `level`."""
        points = [self.candidate_loads[q0].best for q0 in sorted(self.candidate_loads)]
        flat = _FLAT * _BETWEEN_LOADS * self.precision * level
        # The rate turns sharply just past a load of that limit.
        may_turn = "max_cancellations" in self.sampler.link.scenario
        found = []
        for place, here in enumerate(points):  # the small loads cover what lies below them
            neighbours = [x for x in points[max(place - 1, 0) : place + 2] if x is not here]
            drops = [
                (here.sum_rate - other.sum_rate, math.hypot(here.error, other.error))
                for other in neighbours
            ]
            is_maximum = min(drops)[0] >= 0
            is_flat = all(drop < flat + 2 * error for drop, error in drops)
            if not is_maximum or is_flat or here.sum_rate + here.error + max(drops)[0] / 2 < level:
                continue
            if self._is_under_the_limit(here):
                continue
            if here.q0 == 1 and place > 1 and neighbours[0].q0 > 0.8 and not may_turn:
                # The rate still climbs at q0 = 1, unless its shortfall grows like a square.
                far = points[place - 2]
                share = math.log(neighbours[0].q0) / math.log(far.q0)
                if sum(drops[0]) > share**1.6 * (here.sum_rate - far.sum_rate):
                    continue
            for other in neighbours:
                if abs(math.log(other.q0 / here.q0)) > self.precision:
                    found.append((math.sqrt(other.q0 * here.q0), self.candidate_loads[here.q0]))
        return found

    def _eliminate(self, level: float, tolerance: float) -> list[Candidate]:
        """Returns those whose grid is too coarse. Near misses stay until theirs is fine."""
        remaining, coarse = [], []
        for each in self.remaining:
            best = each.best
            if each.narrow(level):
                is_fine = each.grid_error(level) < max(tolerance, best.error) / 2
            else:
                allowed = max(best.error, (level - best.sum_rate) / 8)
                is_fine = each.grid_error(_NEAR * level) < allowed
                if is_fine or not each.narrow(_NEAR * level):
                    continue
            remaining.append(each)
            if not is_fine:
                coarse.append(each)
        self.remaining = remaining
        return coarse

    def _allocate_slots(self, leader: Candidate, error: float, last_error: float) -> None:
        """Loads that cost more than the leader share twice what its last round will take."""
        for candidate in self.remaining:
            candidate.plan(leader.best.sum_rate, error * leader.best.sum_rate)
        if self._is_under_the_limit(leader.best):
            # Thresholds further down the cliff would take many slots to rule out, and seldom win.
            leader.limit_to_its_best(error * leader.best.sum_rate, _SLOTS_UNDER_A_CLIFF / error)
        costlier = [each for each in self.remaining if each.packets > 2 * leader.packets]
        spare = max(2 * leader.packets * min(error / last_error, _TIGHTENING) ** 2, _SPARE_PACKETS)
        for candidate in costlier:
            candidate.limit_to(spare / len(costlier))

    def _last_error(self, leader: Candidate) -> float:
        best = leader.best
        rivals = [each.best for each in self.remaining if each is not leader]
        is_clear = leader.qs.size == 1 and all(
            best.sum_rate - rival.sum_rate > 1.5 * math.hypot(best.error, rival.error)
            for rival in rivals
        )
        if is_clear and self._is_under_the_limit(best):
            return self.precision * _NEAR_THE_LIMIT
        return self.precision * (_WITHIN_A_LOAD if is_clear else _BETWEEN_LOADS)

    def run(self) -> Point:
        # First each finds its own peak, whatever its rivals.
        for candidate in self.remaining * _ROUNDS_TO_FOCUS:
            candidate.simulate(self.sampler)
            candidate.narrow(candidate.best.sum_rate - SIGNIFICANT_ERRORS * candidate.best.error)

        error, coarse = _FIRST_ERROR, self.remaining
        for _ in range(_MAX_ROUNDS):
            for candidate in self.remaining:
                if candidate.needs_more_slots or candidate in coarse:
                    candidate.simulate(self.sampler)
            leader = self._leader()
            best = leader.best
            if best.sum_rate == 0:
                raise InputError("nothing was decoded at any threshold, so there is no optimum")
            level = best.sum_rate - SIGNIFICANT_ERRORS * best.error
            coarse = self._eliminate(level, self._last_error(leader) * best.sum_rate)
            last_error = self._last_error(leader)
            new_loads = [] if coarse else self._loads_to_add(level)
            is_ready = not (coarse or new_loads)
            if is_ready and error <= last_error and best.error < 1.3 * last_error * best.sum_rate:
                self.selection_error = self._highest().best.sum_rate - best.sum_rate
                return best

            # The costly last round waits until the grids are fine, and the rivals are known.
            tightenings = math.log(max(error / last_error, 1)) / math.log(_TIGHTENING)
            rounds_left = max(math.ceil(tightenings - 0.5) - 1, 0 if is_ready else 1)
            error = min(error, last_error * _TIGHTENING**rounds_left)
            self._allocate_slots(leader, error, last_error)
            for q0, neighbour in new_loads:
                self.remaining.append(self._large_load(q0))
                self.remaining[-1].start_from(neighbour, q0 / neighbour.best.q0)

        tried = [each for each in self.remaining if math.isfinite(each.best.error)]
        reach = max(each.best.sum_rate + each.best.error + each.grid_error(level) for each in tried)
        self.selection_error = reach - best.sum_rate
        return best


def _measure(search: _Search, at: Point) -> Optimum:
    """On the slots that `simulate` would take for this seed."""
    sampler, precision, mus = search.sampler, search.precision, np.array([at.mu])
    counts: Counts = {}
    slots = 0
    wanted = max(_MIN_MEASURED_SLOTS, math.ceil(3 * at.relative_jump / precision))
    while wanted > slots:
        more = sampler.count(sampler.n, at.q0, mus, slots, wanted)
        counts = {name: counts.get(name, 0) + more[name] for name in more}
        slots = wanted
        mean, variance = (moment.item() for moment in decoded_in_a_slot(counts, slots))
        # Under a cliff, failures are too rare for their scatter to be trusted alone.
        error = math.hypot(math.sqrt(variance / slots), at.relative_jump * mean / slots)
        if mean == 0 or error > precision * mean:
            growth = 1.05 * (error / mean / precision) ** 2 if mean else math.inf
            wanted = math.ceil(slots * min(growth, 8))
    # However steady the slots, the maximum is known no better than the search knew it.
    error = max(error, _BETWEEN_LOADS * precision * mean)
    rate = float(code_rates(mus)[0])
    stderr = max(error * rate, search.selection_error)
    return Optimum(mean * rate, stderr, at.mu, at.q0, mean, sampler.slots)


def find_optimum(
    link: Link, n: int, precision: float, seed: int, limit: float | None = None
) -> Optimum:
    """`limit` is the best sum rate at q0 = 1 as n grows. It only steers the search."""
    search = _Search(Sampler(link, n, seed), precision, limit)
    return _measure(search, search.run())
