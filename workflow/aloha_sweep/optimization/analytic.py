"""The global optimum of an analytic problem: the best local optimum that the scan leads to."""

from itertools import combinations, product

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.optimization.local import (
    NEGLIGIBLE,
    check_neighbours,
    derivative_free_optimum,
    optimum_by_slsqp,
)
from aloha_sweep.optimization.objective import Objective, Points, concatenate_points
from aloha_sweep.optimization.scan import starting_points

_ROUGH, _FINE = 3e-3, 2e-8  # tolerances in a position
_CONTENDER = 0.03  # a rough optimum that is within this share of the best is refined
_HOPELESS = 0.5  # a point at which SLSQP is stuck is dropped if it is worse by this share
_HOPELESS_START = 0.15  # without limits, a starting point is dropped if it is worse by this share
_SAME_PLACE, _AT_A_CORNER = 0.02, 1e-5
_DENSER = 3  # the density of a second scan, if the first finds no point with finite values
_DISTANT, _ON_THE_WAY = 0.9, np.array([0.1, 0.3, 0.6])
_NEARBY = np.array([0.01, 0.1, 0.3, 1.0])


def _is_new(point: Points, others: list[Points]) -> bool:
    return all(abs(point.positions - other.positions).max() > _SAME_PLACE for other in others)


def _may_win(point: Points, best: Points, share: float) -> bool:
    """Whether the point is within this share of the best one, in cost or in violation."""
    if point.violation[0] and not best.violation[0]:
        return bool(point.violation[0] < share)
    return not best.beats(point, share)


def _rises_all_the_way(objective: Objective, start: Points, optimum: Points) -> bool:
    """Whether the straight way from a distant start to an optimum gains at every step.

    Such a start lies on that optimum's ridge, which SLSQP would take hundreds of points to follow.
    """
    way = optimum.positions - start.positions
    if abs(way).max() < _DISTANT or start.violation[0]:
        return False
    path = concatenate_points(
        [start, objective(start.positions + _ON_THE_WAY[:, None] * way), optimum]
    )
    return not path.violation.any() and bool((np.diff(path.cost) < 0).all())


def _continuous_optimum(objective: Objective, starts: Points, free: list[int]) -> Points:
    """The best optimum that any of these starts leads to, without moving the integer axes."""
    if not free or not np.isfinite(starts.violation).any():
        return starts.best()
    best, smooth, stuck = starts.best(), list[Points](), list[Points]()
    for start in (starts.take([row]) for row in range(len(starts.cost))):
        is_hopeless = not start.margins.size and not _may_win(start, best, _HOPELESS_START)
        if not is_hopeless and not any(_rises_all_the_way(objective, start, x) for x in smooth):
            found, has_converged = optimum_by_slsqp(objective, start, free, smooth)
            if _is_new(found, smooth) or found.beats(best, NEGLIGIBLE):
                found, is_optimum = check_neighbours(objective, found, free)
                (smooth if has_converged and is_optimum else stuck).append(found)
            best = concatenate_points([best, found]).best()
    for share, tolerance in (_HOPELESS, _ROUGH), (_CONTENDER, _FINE):
        finished: list[Points] = []
        for point in sorted(stuck, key=lambda x: (x.violation[0], x.cost[0])):
            if _may_win(point, best, share) and _is_new(point, finished):
                finished.append(derivative_free_optimum(objective, point, free, tolerance))
                best = concatenate_points([best, finished[-1]]).best()
        stuck = finished
    return best


def _at_whole_values(objective: Objective, point: Points, steps: dict[int, float]) -> FloatArray:
    positions = point.positions.copy()
    for column, step in steps.items():
        scale = objective.scales[column]
        values = np.clip(scale.value(positions[:, column]) + step, scale.low, scale.high)
        positions[:, column] = scale.position(values)
    return positions


def _after_step(
    objective: Objective, point: Points, steps: dict[int, float], free: list[int]
) -> Points:
    """Step along integer axes and optimise the others again, from the best start nearby."""
    positions = _at_whole_values(objective, point, steps)
    if np.array_equal(positions, point.positions):
        return point
    moves = (_NEARBY[:, None, None] * np.eye(positions.size)[free]).reshape(-1, positions.size)
    start = objective(np.concatenate([positions, positions + moves, positions - moves])).best()
    return _continuous_optimum(objective, start, free)


def _climbed(objective: Objective, point: Points, whole: list[int], free: list[int]) -> Points:
    """Climb along the integer axes, halving a step whenever neither direction gains."""
    values = {k: objective.scales[k].value(point.positions[0, k]) for k in whole}
    steps = {k: max(abs(float(value)) // 4, 1.0) for k, value in values.items()}
    has_failed = dict.fromkeys(whole, False)
    while steps:
        for column, step in list(steps.items()):
            for signed in step, -step:
                if (trial := _after_step(objective, point, {column: signed}, free)).beats(point):
                    point, steps[column] = trial, signed * (1 if has_failed[column] else 2)
                    steps = dict.fromkeys(whole, 1.0) | steps
                    break
            else:
                steps[column], has_failed[column] = float(int(step / 2)), True
                if not steps[column]:
                    del steps[column]
    # Under a limit, a step on one integer axis may gain only together with a step on another.
    for pair, sizes in product(combinations(whole, 2), product((1, -1, 2, -2, 3, -3), repeat=2)):
        trial = _after_step(objective, point, dict(zip(pair, sizes, strict=True)), free)
        if trial.beats(point):
            return _climbed(objective, trial, whole, free)
    return point


def _from_scan(objective: Objective) -> Points:
    starts = starting_points(objective, objective)
    return starts if starts.cost.size else starting_points(objective, objective, _DENSER)


def _mixed_optimum(
    objective: Objective, starts: Points, whole: list[int], free: list[int]
) -> Points:
    """The optimum over both the integer (`whole`) and the continuous (`free`) axes."""
    firsts: list[Points] = []
    for start in (starts.take([row]) for row in range(len(starts.cost))):
        if start.violation[0] and not _may_win(start, starts, _HOPELESS):
            continue
        if _is_new(found := _continuous_optimum(objective, start, free), firsts):
            firsts.append(found)
    best = concatenate_points([_climbed(objective, first, whole, free) for first in firsts]).best()
    # At the neighbouring integers, another peak may be the best, so scan again there.
    for column, step in product(whole if free else (), (0, 1, -1)):
        held = objective.holding_whole_axes(_at_whole_values(objective, best, {column: step})[0])
        if (starts := _from_scan(held)).cost.size:
            found = _continuous_optimum(objective, starts, free)
            if found.beats(best, NEGLIGIBLE):
                best = _climbed(objective, found, whole, free)
    return best


def _onto_bounds(objective: Objective, point: Points, free: list[int]) -> Points:
    """Move the point onto any bound that is as good. A search stops short where slopes vanish."""
    for column in range(len(objective.scales)):
        ends = np.repeat(point.positions, 2, axis=0)
        ends[:, column] = objective.high[column], objective.low[column]
        distances = abs(ends - point.positions)[:, column]
        if not distances.all():
            continue
        moved = objective(ends).best()
        if distances.min() < _AT_A_CORNER and point.beats(moved, NEGLIGIBLE):
            others = [k for k in free if k != column]
            if others:
                start = objective(ends[distances.argmin()][None])
                moved = derivative_free_optimum(objective, start, others, _FINE / 10)
        point = (
            point
            if point.beats(moved, NEGLIGIBLE * (1 + 9 * (distances.min() < _AT_A_CORNER)))
            else moved
        )
    return point


def analytic_optimum(objective: Objective) -> Points | None:
    """The global optimum of the objective, or None if nothing is feasible."""
    searched = [k for k, scale in enumerate(objective.scales) if scale.has_range]
    whole = [k for k in searched if objective.scales[k].axis.whole]
    free = [k for k in searched if k not in whole]
    if not (starts := _from_scan(objective)).cost.size:
        return None
    if whole:
        best = _mixed_optimum(objective, starts, whole, free)
    else:
        best = _continuous_optimum(objective, starts, free)
    return None if best.violation[0] else _onto_bounds(objective, best, free)
