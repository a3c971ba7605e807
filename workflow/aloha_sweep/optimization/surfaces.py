"""Quadratic response surfaces over an ellipsoid of the searched axes, and their optimum."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.optimization.local import slsqp
from aloha_sweep.optimization.objective import Objective, Points, RelativeScale

_FIRST_RADIUS = 0.5
_POINTS_FOR_EACH_TERM, _FEWEST_POINTS = 3, 16
_CANDIDATES = 200  # drawn for each point of a sample, since the bounds may cut off most of them
_MOST_SHRINKING, _SHRINKING_AT_A_MISFIT, _GROWTH = 0.4, 0.6, 1.8
_BEYOND = 2.0  # the surfaces are extrapolated to this many radii, to see if the region should move
_CENTRAL = 0.6  # an optimum within this share of the radius counts as central
_ACTIVE_ERRORS = 3  # a limit may bind if its margin is under this many standard errors
_RESAMPLINGS = 40
_ROUNDING = 1e-7


@dataclass(frozen=True)
class TrustRegion:
    """The positions centre + shape @ z for |z| <= 1, as far as they lie within the bounds."""

    objective: Objective
    centre: FloatArray
    shape: FloatArray  # with a column for each axis that has a range

    @classmethod
    def around(cls, objective: Objective, centre: FloatArray) -> "TrustRegion":
        radii = np.minimum(_FIRST_RADIUS, objective.high - objective.low)
        return cls(objective, centre, np.diag(radii)[:, radii > 0]).with_whole_neighbours()

    @property
    def dimensions(self) -> int:
        return self.shape.shape[1]

    def with_whole_neighbours(self) -> "TrustRegion":
        """The region, widened so that it holds the next value each way on every integer axis."""
        square = self.shape @ self.shape.T
        for k, scale in enumerate(self.objective.scales):
            if scale.axis.whole and scale.has_range:
                beside = scale.position(scale.value(self.centre[k]) + np.array([-1, 1]))
                square[k, k] = max(square[k, k], (1.2 * abs(beside - self.centre[k]).max()) ** 2)
        values, vectors = np.linalg.eigh(square)
        shape = vectors * np.sqrt(np.maximum(values, 1e-24))
        return replace(self, shape=shape[:, len(values) - self.dimensions :])

    def shrunk(self, factor: float, centre: FloatArray | None = None) -> "TrustRegion":
        centre = self.centre if centre is None else centre
        return replace(self, centre=centre, shape=factor * self.shape).with_whole_neighbours()

    def local(self, positions: FloatArray) -> FloatArray:
        """The coordinates z of these rows of positions."""
        return (positions - self.centre) @ np.linalg.pinv(self.shape).T

    def holds(self, position: FloatArray) -> bool:
        return bool(np.linalg.norm(self.local(position)) <= 1)

    def sample(self, rng: np.random.Generator, times: int) -> FloatArray:
        terms = (self.dimensions + 1) * (self.dimensions + 2) // 2
        size = times * max(_POINTS_FOR_EACH_TERM * terms, _FEWEST_POINTS)
        z = rng.normal(size=(_CANDIDATES * size, self.dimensions))
        radii = rng.random((len(z), 1)) ** (1 / (self.dimensions + 1))
        positions = self.centre + radii * z / np.linalg.norm(z, axis=1)[:, None] @ self.shape.T
        inside = np.clip(positions, self.objective.low, self.objective.high)
        return inside[np.argsort(abs(inside - positions).sum(axis=1), kind="stable")[:size]]


def _terms(z: FloatArray) -> FloatArray:
    first, second = np.triu_indices(z.shape[1])
    return np.column_stack([np.ones(len(z)), z, z[:, first] * z[:, second]])


class _Quadratics:
    """The cost, and then each margin, as functions of z."""

    def __init__(self, coefficients: FloatArray, dimensions: int) -> None:
        self.constants, self.linear = coefficients[0], coefficients[1 : dimensions + 1].T
        upper = np.zeros((coefficients.shape[1], dimensions, dimensions))
        first, second = np.triu_indices(dimensions)
        upper[:, first, second] = coefficients[dimensions + 1 :].T
        self.bends = (upper + upper.transpose(0, 2, 1)) / 2

    def values(self, z: FloatArray) -> FloatArray:
        return self.constants + (self.linear + self.bends @ z) @ z

    def slopes(self, z: FloatArray) -> FloatArray:
        return self.linear + 2 * self.bends @ z

    def rank(self, z: FloatArray) -> tuple[float, float]:
        cost, *margins = self.values(z)
        return sum(-x for x in margins if x < -_ROUNDING), cost


class Surfaces:
    """Quadratics fitted to simulated points. All costs and errors are relative, except `cost`."""

    def __init__(self, objective: Objective, region: TrustRegion, points: Points) -> None:
        self._objective, self._region = objective, region
        has_values = np.isfinite(points.violation + points.errors.sum(axis=1))
        self._without_values = region.local(points.positions[~has_values])
        points = points.take(has_values)
        self._z = region.local(points.positions)
        self._scale = RelativeScale.near(objective.specs[0], float(np.median(abs(points.cost))))
        (observed, self._errors), terms = self._relative(points), _terms(self._z)
        self._solver = np.linalg.pinv(terms, 1e-8)
        self._coefficients = self._solver @ observed
        self._fitted = _Quadratics(self._coefficients, region.dimensions)
        freedom = max(len(terms) - terms.shape[1], 1)
        scatter = ((observed - terms @ self._coefficients) ** 2).sum(axis=0) / freedom
        stated = (self._errors**2).mean(axis=0)
        self._misfits = np.sqrt(np.maximum(scatter - stated * (1 + math.sqrt(2 / freedom)), 0))

        self._best = self._solved(self._fitted)
        self.optimum = self._position(self._best)
        self.is_central = bool(np.linalg.norm(self._best) < _CENTRAL)
        self.violation, cost = self._fitted.rank(self._best)
        self.cost = self._scale.value_at(cost)
        self._weights = self._multipliers(np.sqrt(stated))
        self.noise = float(self._weights @ np.sqrt(stated))
        self.largest_noise = float(np.sqrt(stated)[self._weights > 0].max(initial=0))
        self.misfit = float(self._weights @ self._misfits)
        self._further = self._solved(self._fitted, _BEYOND, self._best)
        further = self._fitted.rank(self._further)
        self.gain_beyond = self.violation - further[0] if self.violation else cost - further[1]

    def _relative(self, points: Points) -> tuple[FloatArray, FloatArray]:
        """The cost and the margins, and their errors."""
        scales = [self._scale, *self._objective.limit_scales]
        slopes = np.transpose([x.slope(v) for x, v in zip(scales, points.values.T, strict=True)])
        return np.column_stack(
            [self._scale.of(points.cost), points.margins]
        ), slopes * points.errors

    def _position(self, z: FloatArray) -> FloatArray:
        position, objective = self._region.centre + self._region.shape @ z, self._objective
        position = np.where(position > objective.high - _ROUNDING, objective.high, position)
        return np.where(position < objective.low + _ROUNDING, objective.low, position)

    def _within(
        self,
        surfaces: _Quadratics,
        radius: float,
        start: FloatArray,
        low: FloatArray,
        high: FloatArray,
    ) -> FloatArray:
        """The optimum within the radius and these bounds, or else the least violation."""
        shape, centre = self._region.shape, self._region.centre
        norms = np.maximum(np.linalg.norm(shape, axis=1), 1e-12)
        rows = np.concatenate([shape, -shape]) / np.tile(norms, 2)[:, None]
        room = np.concatenate([centre - low, high - centre]) / np.tile(norms, 2)
        sizes = np.maximum(abs(surfaces.linear).max(axis=1), abs(surfaces.bends).max(axis=(1, 2)))
        sizes = np.maximum(sizes, 1e-9)
        # The last unknown is the violation, which is penalised more than the cost can ever gain.
        price = 1e3

        def limits(y: FloatArray) -> FloatArray:
            z = y[:-1]
            margins = surfaces.values(z)[1:] / sizes[1:] + y[-1] / price
            return np.concatenate([margins, room + rows @ z, [radius**2 - z @ z]])

        def limit_slopes(y: FloatArray) -> FloatArray:
            margins = surfaces.slopes(y[:-1])[1:] / sizes[1:, None]
            last = (np.arange(len(margins) + len(rows) + 1) < len(margins)) / price
            return np.column_stack([np.concatenate([margins, rows, [-2 * y[:-1]]]), last])

        missed = max(0, *(-surfaces.values(start)[1:] / sizes[1:]), 0)
        found = slsqp(
            lambda y: surfaces.values(y[:-1])[0] / sizes[0] + y[-1],
            lambda y: np.append(surfaces.slopes(y[:-1])[0] / sizes[0], 1),
            np.append(start, missed * price),
            [(-radius, radius)] * start.size + [(0, np.inf)],
            [{"type": "ineq", "fun": limits, "jac": limit_slopes}],
        )
        return found.x[:-1]

    def _solved(self, surfaces: _Quadratics, radius: float = 1, start: Any = None) -> FloatArray:
        objective, region = self._objective, self._region
        sampled = min(self._z, key=surfaces.rank)
        start = sampled if start is None else start
        z = self._within(surfaces, radius, start, objective.low, objective.high)
        position, choices = self._position(z), []
        for k, scale in enumerate(objective.scales):
            nearest = scale.value(position[k])
            other = nearest + np.sign(position[k] - scale.position(nearest))
            values = np.unique(np.clip([nearest, other], scale.low, scale.high))
            choices.append(scale.position(values) if scale.axis.whole else [np.nan])
        candidates = [z]
        if any(scale.axis.whole for scale in objective.scales):
            candidates = []
            for pinned in map(np.array, product(*choices)):
                moved = region.local(np.where(np.isnan(pinned), position, pinned))
                if np.isnan(pinned).any():
                    low, high = np.fmax(pinned, objective.low), np.fmin(pinned, objective.high)
                    wide = max(radius, float(np.linalg.norm(moved)))
                    moved = self._within(surfaces, wide, moved, low - 1e-9, high + 1e-9)
                candidates.append(moved)
        return min([*filter(self._has_values_near, candidates), sampled], key=surfaces.rank)

    def _has_values_near(self, z: FloatArray) -> bool:
        """Whether z is far from the points that had no finite values, where the fit is blind."""
        nearest = [
            np.linalg.norm(x - z, axis=1).min(initial=np.inf)
            for x in (self._z, self._without_values)
        ]
        return bool(2 * nearest[0] < nearest[1])

    def _multipliers(self, noise: FloatArray) -> FloatArray:
        """How much an error in the cost, or in each margin, changes the optimum."""
        margins, slopes = self._fitted.values(self._best)[1:], self._fitted.slopes(self._best)
        if self.violation:
            return np.append(0, margins < 0).astype(float)
        # A step on a whole axis may leave a margin that its next value would not have.
        reach = np.linalg.norm(slopes[1:], axis=1) * any(
            x.axis.whole and x.has_range for x in self._objective.scales
        )
        active = np.flatnonzero(margins < _ACTIVE_ERRORS * noise[1:] + _ROUNDING + reach)
        is_at_bound = (self.optimum == self._objective.low) | (self.optimum == self._objective.high)
        normals = np.concatenate([slopes[1:][active], self._region.shape[is_at_bound]])
        weights = np.append(1, np.zeros(margins.size))
        if active.size:
            weights[active + 1] = abs(np.linalg.lstsq(normals.T, slopes[0])[0][: active.size])
        return weights

    def next_region(self, bend: float, is_misfit: bool, has_arrived: bool) -> TrustRegion:
        """The next region: centred on the optimum, and sized for the surfaces to bend by `bend`."""
        total = np.zeros(self._fitted.bends.shape[1:])
        for weight, bends in zip(self._weights, self._fitted.bends, strict=True):
            values, vectors = np.linalg.eigh(bends)
            total += weight * (vectors * abs(values)) @ vectors.T
        values, vectors = np.linalg.eigh(total)
        most = _SHRINKING_AT_A_MISFIT if is_misfit else 1 if has_arrived else _GROWTH
        if self._without_values.size:
            most = min(most, 0.8)
        factors = np.clip(np.sqrt(bend / np.maximum(values, 1e-30)), _MOST_SHRINKING, most)
        shape = self._region.shape @ vectors * factors
        return TrustRegion(self._objective, self.optimum, shape).with_whole_neighbours()

    def error_of_optimum(self, measured: Points, rng: np.random.Generator) -> float:
        """How far the true optimum may lie from the true objective at `optimum`, in its units.

        The error grows if the surfaces miss what was `measured` there by more than chance would.
        """
        observed, noise = self._relative(measured)
        missed = abs(observed[0] - self._fitted.values(self._best)) - 1.5 * noise[0]
        surprise = self._weights @ np.maximum(missed, 0)
        errors, gaps = np.hypot(self._errors, self._misfits), []
        for _ in range(_RESAMPLINGS):
            coefficients = self._coefficients + self._solver @ rng.normal(0, errors)
            other = _Quadratics(coefficients, self._region.dimensions)
            gaps.append(other.values(self._best)[0] - other.values(self._solved(other, 1.3))[0])
        relative = math.hypot(
            math.sqrt(np.mean(np.square(gaps))), self.misfit, self.gain_beyond, surprise
        )
        return relative / self._scale.slope(self.cost)
