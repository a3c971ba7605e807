"""A receiver's own best mu and q0, found by simulation, and its sum rate there.

Loads from one packet to n race each other in rounds of falling error, on fresh draws, while each
closes in on its best threshold. The largest of noisy estimates is too large, so the winner's rate
is then measured on draws that the race never saw.
"""

import math
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.units import code_rates, noise_from_db
from aloha_sweep.simulation.contenders import (
    ERRORS,
    LEAST_MU,
    MOST_MU,
    Contender,
    Point,
)
from aloha_sweep.simulation.counts import COUNTS
from aloha_sweep.simulation.scenario import Scenario, has_equal_powers, value_of
from aloha_sweep.simulation.senders import senders_law
from aloha_sweep.simulation.slots import count_slots

_TABLE_PACKETS, _TABLE_LOAD = 64, 28  # a slot at that load all but never has more
_FIRST_PACKETS, _FIRST_TABLE_PACKETS = 20_000, 60_000
_FIRST_ERROR, _TIGHTENING = 0.04, 3.0
# The race's last error, as a share of the precision. Loads are compared on separate draws, but
# thresholds on shared ones, which needs fewer.
_BETWEEN_LOADS, _WITHIN_A_LOAD = 0.3, 0.5
_FLAT = 4.0  # last errors: loads that differ by less have no better one between them
_SPARE_PACKETS = 3e7  # what loads that cost more than the leader may have in a round, at least
_ROUNDS_TO_FOCUS, _MOST_ROUNDS = 3, 40
_NEAR = 0.85  # of the leader's rate
_RACE_SLOTS, _ROUND_SLOTS = 2**60, 2**50  # where the race's draws lie
_FEWEST_MEASURED_SLOTS = 64
_DECODED, _SQUARED = (list(COUNTS).index(name) for name in ("decoded", "decoded_squared"))


class Best(NamedTuple):
    sum_rate: float
    stderr: float
    mu: float
    q0: float
    throughput: float
    slots: int  # in all


def _moments(counts: np.ndarray, slots: int) -> tuple[FloatArray, FloatArray]:
    mean = counts[..., _DECODED] / slots
    return mean, np.maximum(counts[..., _SQUARED] / slots - mean**2, 0) * slots / (slots - 1)


class _Race:
    def __init__(
        self, rule: str, n: int, rho_db: float, precision: float, seed: int, scenario: Scenario
    ) -> None:
        self.rule, self.n, self.rho_db, self.precision = rule, n, rho_db, precision
        self.seed, self.scenario, self.slots, self._round = seed, scenario, 0, 0
        self.doubt = 0.0  # in the sum rate, if the rounds run out before the race is decided
        self.rungs: dict[float, Contender] = {}  # by q0, with those that were given up
        self.alive = [self._table()]
        q0 = 1.0
        while rule != "collision" and n > _TABLE_PACKETS and n * q0 > _TABLE_LOAD / 2:
            self.alive.append(self._rung(q0))
            q0 /= 2

    def _table(self) -> Contender:
        """All small loads, from one row for each number of packets. None under 1 can be best."""
        n, step = self.n, math.sqrt(self.precision) / 8
        most = 1 if self.rule == "collision" else min(n, _TABLE_PACKETS)
        top = 1 if most == 1 else n if n <= _TABLE_PACKETS else _TABLE_LOAD
        qs = np.geomspace(1, top, 1 + math.ceil(math.log(top) / step)) / n
        weights = np.zeros((qs.size, most + 1))
        for row, q0 in zip(weights, qs.tolist(), strict=True):
            fewest, law = senders_law(n, q0)
            chances = np.diff(law, prepend=0)[: most + 1 - fewest]
            row[fewest : fewest + chances.size] = chances
        rows = [(packets, 1.0) for packets in range(1, most + 1)]
        return Contender(rows, qs, weights[:, 1:], _FIRST_TABLE_PACKETS)

    def _rung(self, q0: float) -> Contender:
        self.rungs[q0] = Contender([(self.n, q0)], np.array([q0]), np.ones((1, 1)), _FIRST_PACKETS)
        return self.rungs[q0]

    def count(self, nodes: int, q0: float, mus: FloatArray, start: int, stop: int) -> np.ndarray:
        self.slots += stop - start
        draws = self.seed, start, stop
        return count_slots(self.rule, nodes, self.rho_db, mus, q0, *draws, self.scenario)

    def _sample(
        self, nodes: int, q0: float, mus: FloatArray, slots: int
    ) -> tuple[FloatArray, FloatArray]:
        start = _RACE_SLOTS + self._round * _ROUND_SLOTS
        return _moments(self.count(nodes, q0, mus, start, start + slots), slots)

    def _teeth(self, mus: FloatArray) -> FloatArray:
        """Without fading, the rate is a sawtooth in mu. These are the tips near `mus`."""
        if not has_equal_powers(self.scenario):
            return np.empty(0)
        noise, antennas = noise_from_db(self.rho_db), value_of(self.scenario, "antennas")
        others = np.clip(np.round(1 / mus - noise), 0, self.n - 1)
        tips = 1 / (others + noise) if antennas == 1 else np.array([antennas / noise * (1 - 1e-9)])
        return np.clip(tips, LEAST_MU, MOST_MU)

    def _simulate(self, contender: Contender) -> None:
        self._round += 1
        contender.simulate(self._sample, self._teeth)

    def _leader(self) -> Contender:
        """A load that was too costly to know well must be clearly better."""
        return max(self.alive, key=lambda each: each.best.sum_rate - 2 * each.best.error)

    def _gaps(self, level: float) -> list[tuple[float, Contender]]:
        """The q0 beside each peak of the ladder, where a load may yet reach `level`."""
        points, found = [self.rungs[q0].best for q0 in sorted(self.rungs)], []
        flat = _FLAT * _BETWEEN_LOADS * self.precision * level
        for place, here in enumerate(points):  # the table covers what lies below them
            beside = [x for x in points[max(place - 1, 0) : place + 2] if x is not here]
            drops = [(here.sum_rate - x.sum_rate, math.hypot(here.error, x.error)) for x in beside]
            if min(drops)[0] < 0 or all(drop < flat + 2 * error for drop, error in drops):
                continue
            if here.sum_rate + here.error + max(drops)[0] / 2 < level:
                continue
            may_turn = "max_cancellations" in self.scenario  # sharply, just past that load
            if here.q0 == 1 and place > 1 and beside[0].q0 > 0.8 and not may_turn:
                # The rate still climbs at q0 = 1, unless its shortfall grows like a square.
                far = points[place - 2]
                share = math.log(beside[0].q0) / math.log(far.q0)
                if sum(drops[0]) > share**1.6 * (here.sum_rate - far.sum_rate):
                    continue
            apart = [x.q0 for x in beside if abs(math.log(x.q0 / here.q0)) > self.precision]
            found += [(math.sqrt(q0 * here.q0), self.rungs[here.q0]) for q0 in apart]
        return found

    def _thin_out(self, level: float, tolerance: float) -> list[Contender]:
        """Returns those whose grid is too coarse. Near misses stay until theirs is fine."""
        alive, blurred = [], []
        for each in self.alive:
            best = each.best
            if each.close_in(level):
                is_sharp = each.blur(level) < max(tolerance, best.error) / 2
            else:
                is_sharp = each.blur(_NEAR * level) < max(best.error, (level - best.sum_rate) / 8)
                if is_sharp or not each.close_in(_NEAR * level):
                    continue
            alive.append(each)
            blurred += [] if is_sharp else [each]
        self.alive = alive
        return blurred

    def _share_out(self, leader: Contender, error: float, last: float) -> None:
        """Loads that cost more than the leader share twice what its last round will take."""
        for contender in self.alive:
            contender.plan(leader.best.sum_rate, error * leader.best.sum_rate)
        costlier = [each for each in self.alive if each.packets > 2 * leader.packets]
        spare = max(2 * leader.packets * min(error / last, _TIGHTENING) ** 2, _SPARE_PACKETS)
        for contender in costlier:
            contender.limit_to(spare / len(costlier))

    def _last_error(self, leader: Contender) -> float:
        best, rivals = leader.best, [each.best for each in self.alive if each is not leader]
        is_clear = leader.qs.size == 1 and all(
            best.sum_rate - x.sum_rate > 1.5 * math.hypot(best.error, x.error) for x in rivals
        )
        return self.precision * (_WITHIN_A_LOAD if is_clear else _BETWEEN_LOADS)

    def run(self) -> Point:
        for contender in self.alive * _ROUNDS_TO_FOCUS:  # each on its own peak, whatever its rivals
            self._simulate(contender)
            contender.close_in(contender.best.sum_rate - ERRORS * contender.best.error)
        error, blurred = _FIRST_ERROR, self.alive
        for _ in range(_MOST_ROUNDS):
            for contender in self.alive:
                if contender.needs_more_slots or contender in blurred:
                    self._simulate(contender)
            leader = self._leader()
            if (best := leader.best).sum_rate == 0:
                raise ArithmeticError("nothing was decoded at any threshold")
            level = best.sum_rate - ERRORS * best.error
            blurred = self._thin_out(level, self._last_error(leader) * best.sum_rate)
            last = self._last_error(leader)
            gaps = self._gaps(level) if not blurred else []
            is_ready = not (blurred or gaps)
            if is_ready and error <= last and best.error < 1.3 * last * best.sum_rate:
                break
            # The costly last round waits until the grids are fine, and the rivals are known.
            steps = math.ceil(math.log(max(error / last, 1)) / math.log(_TIGHTENING) - 0.5) - 1
            error = min(error, last * _TIGHTENING ** max(steps, 0 if is_ready else 1))
            self._share_out(leader, error, last)
            for q0, peak in gaps:
                self.alive.append(self._rung(q0))
                self.alive[-1].start_from(peak, q0 / peak.best.q0)
        else:
            tried = [each for each in self.alive if math.isfinite(each.best.error)]
            reach = max(x.best.sum_rate + x.best.error + x.blur(level) for x in tried)
            self.doubt = reach - best.sum_rate
        return best


def _measure(race: _Race, at: Point) -> Best:
    """On the slots that `simulate` would take for this seed."""
    precision, mus = race.precision, np.array([at.mu])
    counts, slots = np.zeros(len(COUNTS), np.int64), 0
    wanted = max(_FEWEST_MEASURED_SLOTS, math.ceil(3 * at.relative_jump / precision))
    while wanted > slots:
        counts += race.count(race.n, at.q0, mus, slots, wanted)[0]
        mean, variance = map(float, _moments(counts, slots := wanted))
        # Under a cliff, failures are too rare for their scatter to be trusted alone.
        error = math.hypot(math.sqrt(variance / slots), at.relative_jump * mean / slots)
        if mean == 0 or error > precision * mean:
            growth = 1.05 * (error / mean / precision) ** 2 if mean else math.inf
            wanted = math.ceil(slots * min(growth, 8))
    # However steady the slots, the maximum is known no better than the race knew it.
    rate, error = float(code_rates(mus)[0]), max(error, _BETWEEN_LOADS * precision * mean)
    return Best(mean * rate, max(error * rate, race.doubt), at.mu, at.q0, mean, race.slots)


def find_best(
    rule: str, n: int, rho_db: float, precision: float, seed: int, scenario: Scenario
) -> Best:
    race = _Race(rule, n, rho_db, precision, seed, scenario)
    return _measure(race, race.run())
