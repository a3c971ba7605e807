"""The global part of a search: a scan of the whole range, which gives the starting points.

The objective is zero over most of the range, and a peak can be narrow. So the scan includes the
thresholds that the receiver names as landmarks, and is then refined around the best points of each
slice along each axis.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.axes import LOAD, MU, Q0, RHO_DB, N
from aloha_sweep.optimization.objective import Objective, Points, concatenate_points
from aloha_sweep.optimization.scales import Scale

Evaluate = Callable[[FloatArray], Points]

_DECADE = math.log(10)
_MOST_AXES_OF_A_GRID, _POINTS_FOR_EACH_AXIS = 3, 400  # with more axes, the points are random
_EVEN_POINTS = 16  # on an axis about which nothing is known
_FEWEST_SENDERS = 0.03  # below this mean number, a probability or a load is scanned sparsely
_SLICE_WIDTH, _FEWEST_SLICES = 0.45, 24
_REFINED_SLICES, _REFINEMENTS = 6, 3
_MOST_FEASIBLE_STARTS, _MOST_INFEASIBLE_STARTS = 6, 3


def _spaced(low: float, high: float, spacing: float) -> FloatArray:
    return np.linspace(low, high, math.ceil((high - low) / spacing) + 1)


def _even_positions(scale: Scale, nodes: float, density: float) -> FloatArray:
    low, high = scale.ends
    if low == high:
        return np.array([low])
    spacing = min((high - low) / (_EVEN_POINTS - 1), _DECADE) / density
    positions = _spaced(low, high, spacing)
    if scale.is_logarithmic and scale.low == 0 and not scale.axis.whole:
        start = float(scale.position(np.array(min(scale.high, 1) * _FEWEST_SENDERS / nodes)))
        spacing = min((high - start) / 10, _DECADE / 2) / density
        positions = np.append(_spaced(low, start, 4 * _DECADE), _spaced(start, high, spacing))
    return np.unique(scale.position(scale.value(positions)))


class _Scan:
    def __init__(self, objective: Objective, density: float) -> None:
        self._objective, self._scales = objective, (scales := objective.scales)
        self._even = [_even_positions(scale, objective.most_nodes, density) for scale in scales]
        self.thresholds = [k for k, x in enumerate(scales) if objective.is_like(x.axis, MU)]
        self._with_landmarks = cache(self._find_landmarks)

    def _find_landmarks(self, column: int, nodes: int, rho_db: float) -> FloatArray:
        q0 = self._objective.fixed.get(Q0.name, 1)
        landmarks = self._objective.receiver.mu_landmarks(
            max(round(nodes * q0), 1), 10 ** (rho_db / 10)
        )
        scale = self._scales[column]
        inside = landmarks[(scale.low < landmarks) & (landmarks < scale.high)]
        return np.union1d(self._even[column], scale.position(inside))

    def _threshold_choices(self, rows: FloatArray, column: int) -> list[FloatArray]:
        """The thresholds to scan for each row, which depend on its nodes and its SNR."""
        at, zeros = self._objective.coordinates(rows), np.zeros(len(rows))
        snrs = self._objective.values_like(RHO_DB, at)
        rho_db = sum(snrs, zeros) / max(len(snrs), 1)
        packets = [*self._objective.values_like(N, at), *self._objective.values_like(LOAD, at)]
        nodes = np.maximum(sum(packets, zeros), 1).astype(int)
        return [self._with_landmarks(column, *x) for x in zip(nodes.tolist(), rho_db, strict=True)]

    def grid(self) -> FloatArray:
        even = [x[:1] if k in self.thresholds else x for k, x in enumerate(self._even)]
        rows = np.stack(np.meshgrid(*even, indexing="ij"), axis=-1).reshape(-1, len(even))
        for column in self.thresholds:
            choices = self._threshold_choices(rows, column)
            rows = np.repeat(rows, [len(each) for each in choices], axis=0)
            rows[:, column] = np.concatenate(choices)
        return rows

    def random(self, count: int) -> FloatArray:
        """Random points. In half, axes with one range are equal, as groups' settings often are."""
        shares = np.random.default_rng(0).random((count, len(self._scales)))
        ranges = [(scale.low, scale.high) for scale in self._scales]
        shares[::2] = shares[::2][:, [ranges.index(each) for each in ranges]]
        picks = zip(self._even, shares.T, strict=True)
        rows = np.transpose([even[(share * len(even)).astype(int)] for even, share in picks])
        for column in self.thresholds:
            choices = zip(self._threshold_choices(rows, column), shares[:, column], strict=True)
            rows[:, column] = [each[int(share * len(each))] for each, share in choices]
        return rows

    def spacings(self) -> FloatArray:
        """The usual distance between neighbours on each axis."""
        found = np.array([np.median(np.diff(x)) if x.size > 1 else 0 for x in self._even])
        found[self.thresholds] = np.minimum(found[self.thresholds], _DECADE / 2)
        return found


def _best_in_slices(points: Points, ranks: IntArray, column: int, scale: Scale) -> IntArray:
    """The row of the best point in each slice across this axis, in the order of the slices."""
    low, high = scale.ends
    width = min(_SLICE_WIDTH, (high - low) / _FEWEST_SLICES) or 1
    slices = ((points.positions[:, column] - low) / width).astype(int)
    order = np.lexsort((ranks, slices))
    return order[np.flatnonzero(np.diff(slices[order], prepend=-1))]


def _ranks(points: Points) -> IntArray:
    ranks = np.empty(len(points.cost), np.int64)
    ranks[points.order()] = np.arange(ranks.size)
    return ranks


def _peaks(rows: IntArray, ranks: IntArray) -> IntArray:
    padded = np.pad(ranks[rows], 1, constant_values=ranks.size)
    return rows[(padded[1:-1] < padded[:-2]) & (padded[1:-1] < padded[2:])]


def _leading(points: Points, rows: IntArray, ranks: IntArray, most_feasible: int) -> IntArray:
    """The best feasible rows, and a few infeasible ones, near which a feasible one may lie."""
    rows = np.unique(rows)
    rows = rows[np.argsort(ranks[rows])]
    violation = points.violation[rows]
    infeasible = rows[(violation > 0) & np.isfinite(violation)]
    return np.append(rows[violation == 0][:most_feasible], infeasible[:_MOST_INFEASIBLE_STARTS])


def _refined(points: Points, scales: Sequence[Scale], steps: FloatArray) -> FloatArray:
    """New points, a step away from the leading ones along each axis."""
    ranks, chosen = _ranks(points), []
    for column in np.flatnonzero(steps).tolist():
        rows = _best_in_slices(points, ranks, column, scales[column])
        chosen += [_leading(points, x, ranks, _REFINED_SLICES) for x in (rows, _peaks(rows, ranks))]
    centres = points.positions[np.unique(np.concatenate(chosen))]
    moves = np.diag(steps)[steps > 0]
    new = (centres[:, None] + np.concatenate([moves, -moves])).reshape(-1, len(scales))
    return np.unique(np.clip(new, *np.transpose([scale.ends for scale in scales])), axis=0)


def starting_points(objective: Objective, evaluate: Evaluate, density: float = 1) -> Points:
    """Scan for the peaks along each axis, the best first. Empty if no point has finite values."""
    scales = objective.scales
    axes = sum(scale.has_range for scale in scales)
    scan = _Scan(objective, density * {1: 2.0, 3: 0.7}.get(axes, 1.0))
    is_grid = axes <= _MOST_AXES_OF_A_GRID
    points = evaluate(
        scan.grid() if is_grid else scan.random(int(density * _POINTS_FOR_EACH_AXIS * axes))
    )
    if not axes or not np.isfinite(points.violation).any():
        return points.take(np.isfinite(points.violation))
    # Random points lie further apart, so the first steps are repeated.
    shares = [1, 1, 1, 0.5, 0.5] * (not is_grid) + [0.5**k for k in range(1, _REFINEMENTS + 1)]
    for share in shares[: 1 if axes == 1 else None]:
        points = concatenate_points(
            [points, evaluate(_refined(points, scales, share * scan.spacings()))]
        )
    ranks = _ranks(points)
    peaks = [_peaks(_best_in_slices(points, ranks, k, x), ranks) for k, x in enumerate(scales)]
    return points.take(_leading(points, np.concatenate(peaks), ranks, _MOST_FEASIBLE_STARTS))
