"""The local part of an analytic search: from one point to the optimum of its neighbourhood.

SciPy's SLSQP is used where the objective and the limits are smooth. It fails at a kink, at a jump,
and at an edge beyond which values are infinite, as a delay's are. Optima at such places are found
by shrinking brackets, one axis nested in another, or with many axes by differential evolution.
"""

import warnings
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import optimize

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import MU, RHO_DB
from aloha_sweep.optimization.objective import Objective, Points, RelativeScale, concatenate_points

NEGLIGIBLE = 1e-8  # a relative gain that is not worth another step
_DIFFERENCE_STEP = 1e-5
_SAFETY = 1e-10  # SLSQP ends a little outside its limits, so it is given tighter ones
_MERGED = 0.1  # the distance from an optimum within which no other is expected
_WITHOUT_VALUE = 1e3  # the extra cost that SLSQP is given at a point with a non-finite value
_MOST_WITHOUT_VALUE = 6  # after this many such points, we take it to be creeping along an edge
_CHECK_STEPS = np.array([1e-2, 1e-4, 1e-5])
_SMOOTH_RATIO = 50  # of second differences, at steps ten times apart: 100 if smooth, 10 at a kink
_MOST_BRACKETED_AXES, _MOST_ROUNDS = 3, 60
# An inner tolerance is a share of the outer bracket. The share falls as that bracket does.
_INNER_SHARES = 1e-4, 3e-2


class _StopError(Exception):
    """Stops SLSQP at the edge of the finite values, or when it heads for a known optimum."""


class _Smooth:
    """The problem as SLSQP sees it. It keeps every point, since the last need not be feasible."""

    def __init__(
        self, objective: Objective, start: Points, free: list[int], known: list[Points]
    ) -> None:
        self._known, self.reached = known, list[Points]()
        self._objective, self._start, self._free = objective, start.positions[0], free
        self._scale = RelativeScale.near(objective.specs[0], start.cost[0])
        self.seen, self._last = [start], (self._start[free].tobytes(), self._rows(start)[0])
        self._last_slopes: tuple[bytes, Any] = b"", None
        self.bounds = list(zip(objective.low[free], objective.high[free], strict=True))

    def _rows(self, points: Points) -> FloatArray:
        """A row for each point, with its relative cost and then its margins."""
        return np.column_stack([self._scale.of(points.cost), points.margins])

    def _evaluate(self, moved: FloatArray) -> Points:
        positions = np.tile(self._start, (len(moved), 1))
        positions[:, self._free] = moved
        self.seen.append(self._objective(positions))
        return self.seen[-1]

    def values(self, x: FloatArray) -> FloatArray:
        if x.tobytes() != self._last[0]:
            row = self._rows(self._evaluate(x[None]))[0]
            if not np.isfinite(row).all():
                if sum(np.isinf(each.violation[0]) for each in self.seen) > _MOST_WITHOUT_VALUE:
                    raise _StopError
                row = np.append(self._rows(self.seen[0])[0, 0], np.zeros(row.size - 1))
                row += np.append(_WITHOUT_VALUE, np.full(row.size - 1, -1))
            self._last = x.tobytes(), row
        return self._last[1]

    def slopes(self, x: FloatArray) -> FloatArray:
        if x.tobytes() != self._last_slopes[0]:
            self.reached = [
                y for y in self._known if abs(y.positions[0, self._free] - x).max() < _MERGED
            ]
            if self.reached:
                raise _StopError
            steps = _DIFFERENCE_STEP * np.eye(x.size)
            points = self._evaluate(np.concatenate([x + steps, x - steps]))
            if not np.isfinite(points.violation).all():
                raise _StopError
            above, below = np.split(self._rows(points), 2)
            spans = np.subtract(*np.split(points.positions[:, self._free], 2)).diagonal()
            self._last_slopes = x.tobytes(), (above - below).T / spans
        return self._last_slopes[1]

    def minimise_cost(self, x: FloatArray) -> bool:
        """Run SLSQP from a feasible point, and return whether it converged."""
        norms = np.linalg.norm(self.slopes(x)[1:], axis=1)
        norms = np.clip(norms, 1e-6, 1)  # a probability near 1 has tiny margins
        limits = {
            "type": "ineq",
            "fun": lambda x: self.values(x)[1:] / norms - _SAFETY,
            "jac": lambda x: self.slopes(x)[1:] / norms[:, None],
        }
        cost, slope = (lambda x: self.values(x)[0]), (lambda x: self.slopes(x)[0].copy())
        return slsqp(cost, slope, x, self.bounds, [limits] * bool(norms.size)).success

    def maximise_least_margin(self, x: FloatArray) -> bool:
        """Seek a feasible point, by minimising an extra unknown that bounds every violation."""
        ones, last = np.ones((self.values(x).size - 1, 1)), np.eye(x.size + 1)[-1]
        limits = {
            "type": "ineq",
            "fun": lambda y: self.values(y[:-1])[1:] + y[-1],
            "jac": lambda y: np.hstack([self.slopes(y[:-1])[1:], ones]),
        }
        start, bounds = np.append(x, -self.values(x)[1:].min()), [*self.bounds, (-1e-3, np.inf)]
        return slsqp(lambda y: y[-1], lambda _: last.copy(), start, bounds, [limits]).success


def slsqp(cost: Any, slope: Any, start: FloatArray, bounds: Any, limits: list[Any]) -> Any:
    options = {"ftol": 1e-11, "maxiter": 40 + 15 * start.size}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        return optimize.minimize(
            cost,
            start,
            jac=slope,
            method="SLSQP",
            bounds=bounds,
            constraints=limits,
            options=options,
        )


def optimum_by_slsqp(
    objective: Objective, start: Points, free: list[int], known: list[Points]
) -> tuple[Points, bool]:
    """The best point that SLSQP finds along the `free` axes, and whether it converged.

    It stops early if it comes close to one of the `known` optima.
    """
    smooth, has_converged = _Smooth(objective, start, free, known), False
    try:
        if start.violation[0]:
            has_converged = smooth.maximise_least_margin(start.positions[0, free])
        if not (best := concatenate_points(smooth.seen).best()).violation[0]:
            has_converged = smooth.minimise_cost(best.positions[0, free])
    except _StopError:
        has_converged = False
    return concatenate_points(smooth.reached + smooth.seen).best(), has_converged


def check_neighbours(objective: Objective, point: Points, free: list[int]) -> tuple[Points, bool]:
    """The best of a point and its neighbours, and whether the point is a smooth local optimum."""
    units = np.eye(len(objective.scales))[free]
    moves = _CHECK_STEPS[:, None, None] * units
    pairs = [a + sign * b for a, b in combinations(units, 2) for sign in (1, -1)]
    moves = np.concatenate([*moves, _CHECK_STEPS[1] * np.reshape(pairs, (-1, units.shape[1]))])
    around = objective(point.positions + np.concatenate([moves, -moves]))
    best = concatenate_points([point, around]).best()
    scale = RelativeScale.near(objective.specs[0], point.cost[0])
    rows = [np.column_stack([scale.of(x.cost), x.margins]) for x in (point, around)]
    with np.errstate(invalid="ignore"):
        bends = abs(np.add(*np.split(rows[1] - rows[0], 2)))[len(free) : 3 * len(free)]
        wide, narrow = np.split(bends, 2)
        is_smooth = (narrow < NEGLIGIBLE) | (wide > _SMOOTH_RATIO * narrow)
    room = np.minimum(point.positions - objective.low, objective.high - point.positions)[0, free]
    is_smooth |= (room < _CHECK_STEPS[1])[:, None] & np.isfinite(narrow)
    return best, bool(is_smooth.all()) and not best.beats(point, NEGLIGIBLE)


def _bracketed(
    objective: Objective, centres: FloatArray, axes: Sequence[int], width: float, tolerance: float
) -> Points:
    """For each centre, the best point near it along `axes`, of which the last is innermost."""
    axis, *inner = axes
    side = np.arange(1, 4) / 3 if inner else np.arange(1, 7) / 6
    offsets = np.array([0, *np.column_stack([side, -side]).ravel()])  # a tie goes to the centre
    centres, widths = centres.copy(), np.full(len(centres), width)
    active, best = np.arange(len(centres)), None
    for _ in range(_MOST_ROUNDS):
        positions = np.repeat(centres[active], offsets.size, axis=0)
        positions[:, axis] += np.outer(widths[active], offsets).ravel()
        reach = widths[active].max()
        if inner:
            share = np.clip(reach, *_INNER_SHARES)
            found = _bracketed(objective, positions, inner, 3 * reach, max(share * reach, 1e-11))
        else:
            found = objective(positions)
        cost, violation = (x.reshape(active.size, -1) for x in (found.cost, found.violation))
        choice = np.lexsort((cost, violation))[:, 0]
        chosen = found.take(np.arange(active.size) * offsets.size + choice)
        best = best or chosen
        for kept, new in zip(best, chosen, strict=True):
            kept[active] = new
        centres[active] = chosen.positions
        is_inside = (objective.low[axis] < centres[active, axis]) & (
            centres[active, axis] < objective.high[axis]
        )
        is_lost = np.isinf(chosen.violation)
        must_widen = is_lost | (is_inside & (choice >= offsets.size - 2))
        widths[active] *= np.where(must_widen, 3, side[0])
        with np.errstate(invalid="ignore"):
            is_flat = np.ptp(cost, axis=1) <= NEGLIGIBLE / 10 * abs(chosen.cost)
        is_done = (is_flat & ~violation.any(axis=1)) | (is_lost & (widths[active] > 30 * width))
        active = active[~is_done & (widths[active] > tolerance)]
        if not active.size:
            break
    assert best
    return best


def _differential_evolution(
    objective: Objective, start: Points, free: list[int], tolerance: float
) -> Points:
    seen = [start]
    scale = RelativeScale.near(objective.specs[0], start.cost[0])

    def rank(population: FloatArray) -> FloatArray:
        positions = np.tile(start.positions, (population.shape[1], 1))
        positions[:, free] = population.T
        points = objective(positions)
        seen[0] = concatenate_points([*seen, points]).best()
        infeasible = _WITHOUT_VALUE * (1 + np.minimum(points.violation, _WITHOUT_VALUE))
        return np.where(points.violation > 0, infeasible, scale.of(points.cost))

    spread = np.random.default_rng(0).normal(0, 0.3, (12 * len(free), len(free)))
    spread[0] = 0
    optimize.differential_evolution(
        rank,
        list(zip(objective.low[free], objective.high[free], strict=True)),
        init=start.positions[0, free] + spread,
        recombination=0.9,
        tol=0,
        atol=tolerance,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=0,
    )
    return seen[0]


def derivative_free_optimum(
    objective: Objective, start: Points, free: list[int], tolerance: float
) -> Points:
    """The optimum near a point, to this tolerance in position, found without derivatives."""
    if len(free) > _MOST_BRACKETED_AXES:
        return _differential_evolution(objective, start, free, tolerance)

    def depth(column: int) -> tuple[bool, bool]:
        """The order in which axes are nested.

        The SNR and the threshold go outermost, since r_i is cached for each pair of them. An axis
        that is itself the objective goes innermost, since it has just one edge to be found.
        """
        axis = objective.scales[column].axis
        return axis is objective.specs[0], axis not in (MU, RHO_DB)

    found = _bracketed(objective, start.positions, sorted(free, key=depth), 0.1, tolerance)
    return concatenate_points([start, found]).best()
