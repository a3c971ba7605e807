"""The optimum of simulated variables, by response surfaces.

Around each starting point, a region is simulated at scattered points, and quadratics are fitted to
the objective and to each limit. The region moves to their optimum, and shrinks as the slots grow.
The last optimum is then measured on fresh draws, so its value has no upward bias. Its error adds
what the uncertainty of the quadratics does to the optimum.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.axes import LOAD, Q0, N
from aloha_sweep.base.errors import InputError
from aloha_sweep.optimization.idle import idle_axes
from aloha_sweep.optimization.objective import Objective, Points, RelativeScale, concatenate_points
from aloha_sweep.optimization.scan import starting_points
from aloha_sweep.optimization.surfaces import Surfaces, TrustRegion
from aloha_sweep.simulation.counts import Draws

_SCAN_PACKETS, _SCAN_SLOTS = 50_000, (8, 2048)
_SCANS, _MORE_SLOTS = 4, 8  # queues give no value until they have had the slots to settle
_FIRST_NOISE = 0.03  # relative
# The most relative noise allowed in any variable that affects the optimum, however little. Short
# runs have a bias, which no fit averages out.
_MOST_NOISE = 0.025
_BEND_OVER_NOISE = 5  # how far the objective falls off across a region, in standard errors
_MOST_STEPS, _MOST_FINAL_STEPS = 60, 6
_MOST_SLOTS_FOR_PRECISION = 300  # times 1 / precision**2, for one point
_MOST_STARTS, _HOPELESS = 4, 0.5  # a starting point that is worse by this share is dropped
_BEHIND = 3  # a search is dropped if it is this many standard errors behind another
_MOST_DOUBLINGS = 20
_VAGUE = 3  # a measurement with so many times the noise that was aimed at
_MISSED_ERRORS = 3  # the answer is infeasible if it misses a limit by this many standard errors


class _Simulator:
    """Simulates the objective, with independent draws in every call."""

    def __init__(self, objective: Objective, seed: int) -> None:
        self.objective, self._seeds = objective, self._seeds_from(seed)
        self.rng = np.random.default_rng(next(self._seeds))

    @staticmethod
    def _seeds_from(seed: int) -> Iterator[int]:
        for number in count():
            yield int(np.random.SeedSequence([seed, number]).generate_state(1, np.uint64)[0] >> 1)

    def __call__(self, positions: FloatArray, slots: int) -> Points:
        """Simulate these points. Those that differ only in their thresholds share their draws."""
        for _ in range(_MOST_DOUBLINGS):  # a backoff needs slots for at least two runs
            if not (problem := self.objective.slots_problem(positions, slots)):
                break
            slots *= 2
        else:
            raise InputError(f"the number of slots that this search needs {problem}")
        return self.objective(positions, Draws(next(self._seeds), 0, slots, may_continue=False))

    def each(self, positions: FloatArray, slots: int) -> Points:
        """Simulate each point with its own draws, since a fit assumes independent errors."""
        return concatenate_points([self(row[None], slots) for row in positions])


class _Search:
    """The search by response surfaces from one starting point."""

    def __init__(self, simulator: _Simulator, start: Points, slots: int, precision: float) -> None:
        self._simulate, self._precision = simulator, precision
        self.region = TrustRegion.around(simulator.objective, start.positions[0])
        self.slots = self._least_slots = slots
        self.noise = max(_FIRST_NOISE, precision)  # the relative error aimed at, for each point
        self.cost, self.violation, self.error = start.cost[0], start.violation[0], math.inf
        self.surfaces: Surfaces | None = None
        self.is_done, self._steps, self._final_steps = False, 0, 0

    def hold_whole_axes(self) -> None:
        """Fix the integer axes, which a quadratic fits only roughly, and go on along the others."""
        objective = self._simulate.objective.holding_whole_axes(self.region.centre)
        self._simulate.objective = objective
        self.region = TrustRegion.around(
            objective, np.clip(self.region.centre, objective.low, objective.high)
        )
        self.is_done, self._steps, self._final_steps = False, 0, 0

    def step(self) -> None:
        self._steps += 1
        self.is_done = self._steps >= _MOST_STEPS
        positions = self.region.sample(self._simulate.rng, 2 if self._final_steps else 1)
        points = self._simulate.each(positions, self.slots)
        most_slots = max(
            int(_MOST_SLOTS_FOR_PRECISION / self._precision**2), 16 * self._least_slots
        )
        if np.isfinite(points.violation + points.errors.sum(axis=1)).mean() < 0.5:
            centre = points.best().positions[0] if np.isfinite(points.violation).any() else None
            self.region = self.region.shrunk(0.6, centre)
            self.slots = self._least_slots = min(2 * self.slots, most_slots)
            return
        self.surfaces = fit = Surfaces(self._simulate.objective, self.region, points)
        self.cost, self.violation, self.error = fit.cost, fit.violation, fit.noise + fit.misfit
        excess = max(fit.noise / self.noise, fit.largest_noise / max(_MOST_NOISE, self.noise))
        is_noisy = excess > 1.3 and self.slots < most_slots
        noise = min(max(fit.noise, self.noise / 4), self.noise)
        is_misfit = fit.misfit > max(fit.noise, noise) / 2
        has_arrived = fit.gain_beyond < max(fit.noise, noise) / 2
        self.region = fit.next_region(_BEND_OVER_NOISE * noise, is_misfit, has_arrived)
        if self.noise == self._precision and has_arrived and not is_noisy:
            # The surfaces are least sure at the rim, so the last region is laid around the optimum.
            is_confirmed = self._final_steps and fit.is_central and not is_misfit
            self._final_steps += 1
            self.is_done |= is_confirmed or self._final_steps >= _MOST_FINAL_STEPS
        elif excess > 1.3 and not is_noisy:  # no more slots are allowed, as for a value near zero
            self._final_steps += 1
            self.is_done |= self._final_steps >= _MOST_FINAL_STEPS // 2
        elif has_arrived and not is_noisy:
            self.noise = max(self.noise / 2.5, self._precision)
        if not self.is_done:
            wanted = self.slots * min(max(excess**2, 0.5), 8)
            self.slots = int(min(max(wanted, self._least_slots), most_slots))

    def is_behind(self, other: "_Search") -> bool:
        """Whether it would trail the other even with twice the gain that its surfaces promise."""
        errors = _BEHIND * math.hypot(self.error, other.error)
        errors += 2 * self.surfaces.gain_beyond if self.surfaces and not self.is_done else 0
        if self.violation > other.violation + errors:
            return True
        scale = RelativeScale.near(self._simulate.objective.specs[0], other.cost)
        return not other.violation and scale.of(self.cost) - scale.of(other.cost) > errors


def _scan_slots(objective: Objective, positions: FloatArray, factor: int) -> IntArray:
    """The slots for each point of the scan, which are fewer where a slot holds more packets.

    They are powers of two, so that many points can share one call.
    """
    at, zeros = objective.coordinates(positions), np.zeros(len(positions))
    chances = objective.values_like(Q0, at) or [np.ones(1)]
    packets = sum(objective.values_like(N, at), zeros) * sum(chances) / len(chances)
    packets = np.maximum(packets + sum(objective.values_like(LOAD, at), zeros), 1)
    return factor * 2 ** np.log2(np.clip(_SCAN_PACKETS / packets, *_SCAN_SLOTS)).astype(int)


def _searches(simulator: _Simulator, precision: float) -> list[_Search]:
    objective, factor = simulator.objective, 1

    def evaluate(positions: FloatArray) -> Points:
        slots = _scan_slots(objective, positions, factor)
        return concatenate_points(
            [simulator(positions[slots == x], x) for x in np.unique(slots).tolist()]
        )

    for _ in range(_SCANS):
        if (starts := starting_points(objective, evaluate)).cost.size:
            break
        factor *= _MORE_SLOTS
    slots, searches = _scan_slots(objective, starts.positions, factor).tolist(), []
    for row, start in enumerate(starts.take([row]) for row in range(len(slots))):
        is_hopeless = (
            starts.beats(start, _HOPELESS)
            if not start.violation[0]
            else (start.violation[0] > starts.violation[0] + _HOPELESS)
        )
        if not is_hopeless:
            searches.append(_Search(simulator, start, slots[row], precision))
    return searches[:_MOST_STARTS]


def _best_search(searches: list[_Search]) -> _Search:
    """Step the searches in turn, dropping any that falls behind or meets another."""
    while not all(search.is_done for search in searches):
        noisiest = max((x for x in searches if not x.is_done), key=lambda search: search.noise)
        noisiest.step()
        kept: list[_Search] = []
        for search in sorted(searches, key=lambda search: search.error):
            if not any(other.region.holds(search.region.centre) for other in kept):
                kept.append(search)
        searches = [x for x in kept if not any(map(x.is_behind, kept))] or kept
    return min(searches, key=lambda search: (search.violation, search.cost))


def simulated_optimum(
    objective: Objective, precision: float, seed: int
) -> tuple[Points | None, list[str]]:
    """The simulated optimum, or None if nothing is feasible, and the axes that change nothing."""
    simulator = _Simulator(objective, seed)
    if not (searches := _searches(simulator, precision)):
        return None, []
    best = _best_search(searches)
    if not (fit := best.surfaces):
        return None, []
    fits = [fit]
    if {scale.axis.whole for scale in objective.scales if scale.has_range} == {True, False}:
        best.hold_whole_axes()
        fits.append(fit := _best_search([best]).surfaces or fit)
    found = simulator(fit.optimum[None], best.slots)
    if np.isinf(found.violation[0]):  # it lies at the edge of the points that settle
        found = simulator(fit.optimum[None], _MORE_SLOTS * best.slots)
    scales = zip(objective.limit_scales, found.values[0, 1:], found.errors[0, 1:], strict=True)
    noise = np.array([scale.slope(value) * error for scale, value, error in scales])
    # Where hardly a packet is sent, any limit holds to within its error. That shows nothing.
    is_vague = noise > _VAGUE * max(_MOST_NOISE, precision)
    least_margins = _MISSED_ERRORS * np.where(is_vague, noise, -noise)
    is_missed = fit.violation > 0 and (found.margins[0] < least_margins).any()
    if np.isinf(found.violation[0]) or is_missed:
        return None, []
    error_of_place = max(each.error_of_optimum(found, simulator.rng) for each in fits)
    found.errors[0, 0] = math.hypot(found.errors[0, 0], error_of_place)
    simulator.objective = objective  # with no axis held
    return found, idle_axes(objective, found.positions[0], lambda at: simulator(at, best.slots))
