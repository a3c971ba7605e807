"""The objective and the limits of one problem, at any points on the searched axes."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.axes import PRECISION, Axis, N, NumberSpec
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.progress import report_if_due
from aloha_sweep.model.family import Family
from aloha_sweep.model.simulated_families import Simulation
from aloha_sweep.optimization.problem import AT_LEAST, Problem
from aloha_sweep.optimization.scales import DECIBELS_IN_A_STEP, Scale
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.simulation.counts import Draws

_LINEAR_SHARE = 0.05  # of a typical value, below which `RelativeScale` is linear
_EQUALITY = 1e-9  # the relative slack that is allowed where a lower and an upper limit are equal


class RelativeScale(NamedTuple):
    """A nearly logarithmic scale for a variable, on which differences are relative ones."""

    unit: float
    is_decibels: bool

    @classmethod
    def near(cls, spec: NumberSpec, typical: float) -> Self:
        return cls(_LINEAR_SHARE * abs(typical) or 1.0, spec.units == "dB")

    def of(self, values: Any) -> Any:
        with np.errstate(over="ignore"):
            return (
                values / DECIBELS_IN_A_STEP if self.is_decibels else np.arcsinh(values / self.unit)
            )

    def value_at(self, relative: float) -> float:
        return relative * DECIBELS_IN_A_STEP if self.is_decibels else self.unit * np.sinh(relative)

    def slope(self, values: Any) -> Any:
        if self.is_decibels:
            return np.full(np.shape(values), 1 / DECIBELS_IN_A_STEP)
        return 1 / np.hypot(values, self.unit)


class Points(NamedTuple):
    """Evaluated points. Each array has a row for each of them."""

    positions: FloatArray  # on the scale of each searched axis
    cost: FloatArray  # the objective, with the sign that makes the least the best
    margins: FloatArray  # the relative amount by which each limit is met
    violation: FloatArray  # the most by which a limit is missed; inf if any value is not finite
    values: FloatArray  # the objective, and then each limit's variable
    errors: FloatArray  # the standard errors of `values`, if they are simulated

    def take(self, rows: Any) -> "Points":
        return Points(*(array[rows] for array in self))

    def order(self) -> IntArray:
        """The rows from best to worst. A feasible point goes before any infeasible one."""
        return np.lexsort((self.cost, self.violation))

    def best(self) -> "Points":
        return self.take(self.order()[:1])

    def beats(self, other: "Points", by: float = 0) -> bool:
        """Whether its first point is better than the other's, by more than this share."""
        if self.violation[0] or other.violation[0]:
            return bool(self.violation[0] < other.violation[0] * (1 - by))
        return bool(self.cost[0] < other.cost[0] - by * abs(other.cost[0]))


def concatenate_points(parts: Sequence[Points]) -> Points:
    return Points(*map(np.concatenate, zip(*parts, strict=True)))


class Objective:
    """Evaluates a problem at points, for one receiver, with its other axes and limits fixed."""

    def __init__(
        self, problem: Problem, receiver: Receiver, cell: Mapping[str, np.ndarray]
    ) -> None:
        question, self.problem, self.receiver = problem.question, problem, receiver
        self.scales = [
            Scale(axis, *question.bounds_of(axis, receiver)) for axis in problem.searched
        ]
        self.low, self.high = np.array([scale.ends for scale in self.scales]).T
        self.sign = -1.0 if question.is_maximum else 1.0
        names = [question.objective, *(limit.variable for limit in question.limits)]
        self.specs = [problem.sources[name].spec for name in names]
        limit_names = [limit.name for limit in question.limits]
        self.fixed = {name: value for name, value in cell.items() if name not in limit_names}
        self._limits = np.array([cell[name] for name in limit_names], float)
        self._senses = np.array([1.0 if x.key == AT_LEAST else -1.0 for x in question.limits])
        pairs = list(zip(names[1:], self._limits, strict=True))
        is_equality = np.array([pairs.count(pair) > 1 for pair in pairs], bool)
        self._limits -= (
            is_equality * self._senses * _EQUALITY * (abs(self._limits) + (self._limits == 0))
        )
        self.limit_scales = [*map(RelativeScale.near, self.specs[1:], self._limits)]
        self._families = list(dict.fromkeys(x for f in problem.families for x in f.with_needs))
        self._axes = {axis.name: axis for family in self._families for axis in family.axes}
        self._remembered: dict[tuple[Any, ...], list[float]] = {}

    def holding_whole_axes(self, position: FloatArray) -> Self:
        """A copy in which each integer axis is held at its value in this position."""
        held = copy.copy(self)
        held.scales = [
            replace(scale, held_at=float(scale.value(u))) if scale.axis.whole else scale
            for scale, u in zip(self.scales, position, strict=True)
        ]
        held.low, held.high = np.array([scale.ends for scale in held.scales]).T
        return held

    def is_like(self, axis: Axis, ours: Axis) -> bool:
        """Whether `axis` is the built-in axis `ours`, or a group's own version of it."""
        is_setting = axis.name.endswith(f"_{ours.name}") and axis.name in self._axes
        return axis.name == ours.name or is_setting

    def values_like(self, ours: Axis, searched: Fields) -> list[np.ndarray]:
        known = self.fixed | searched
        return [
            known[x] for x, axis in self._axes.items() if self.is_like(axis, ours) and x in known
        ]

    @property
    def most_nodes(self) -> float:
        return max(np.sum(sum(self.values_like(N, self.coordinates(self.high[None])))), 1)

    def coordinates(self, positions: FloatArray) -> Fields:
        return {
            scale.axis.name: scale.value(column).astype(scale.axis.dtype)
            for scale, column in zip(self.scales, positions.T, strict=True)
        }

    def slots_problem(self, positions: FloatArray, slots: int) -> str | None:
        """Why this many slots cannot be simulated at these points, or None if they can."""
        axes = {name: [x.item()] for name, x in self.fixed.items()}
        axes |= {name: values.tolist() for name, values in self.coordinates(positions).items()}
        simulations = (family for family in self._families if isinstance(family, Simulation))
        return next(filter(None, (x.budget_problem(axes, slots) for x in simulations)), None)

    def _analysed(self, family: Family, cells: Cells) -> Fields:
        """Evaluate an analytic family. One that lacks a searched axis has its values cached."""
        own = {axis.name for axis in family.axes}
        searched = [x for x in self.problem.searched if x.name in own or x.name not in self._axes]
        if not family.has_tiles or len(searched) == len(self.scales):
            return family.evaluate(self.receiver, cells)
        columns = [[family.name] * cells.size, *(cells[axis.name].tolist() for axis in searched)]
        keys = list(zip(*columns, strict=True))
        if new := {key: row for row, key in enumerate(keys) if key not in self._remembered}:
            found = family.evaluate(self.receiver, cells.subset(np.array([*new.values()])))
            rows = np.transpose([found[variable.name] for variable in family.stored])
            self._remembered.update(zip(new, rows.tolist(), strict=True))
        table = np.array([self._remembered[key] for key in keys]).T
        return {variable.name: row for variable, row in zip(family.stored, table, strict=True)}

    def __call__(self, positions: FloatArray, draws: Draws | None = None) -> Points:
        """Evaluate these positions, after clipping them to the bounds and rounding integer axes."""
        report_if_due()
        positions = np.minimum(np.maximum(positions, self.low), self.high)
        at = self.coordinates(positions)
        for column, scale in enumerate(self.scales):
            if scale.axis.whole:
                positions[:, column] = scale.position(at[scale.axis.name])
        if draws and PRECISION.name in self._axes:  # a search within this one takes as many slots
            at[PRECISION.name] = np.array(np.clip(draws.stop**-0.5, *PRECISION.limits or ()))
        cells, found = Cells(**self.fixed | at), Fields()
        for family in self._families:
            needed = {name: found[name] for name in family.names_read if name in found}
            own = cells.replace(**needed) if needed else cells
            if draws and family.nature.is_simulated:
                found |= family.all_variables(self.receiver, own, draws)
            else:
                found |= self._analysed(family, own)
        cells = cells.replace(**found)
        values = np.array([cells[x.name] for x in self.specs], float).T
        errors = np.zeros(values.shape)
        for column, spec in enumerate(self.specs if draws else ()):
            if f"{spec.name}_stderr" in cells:
                errors[:, column] = cells[f"{spec.name}_stderr"]
        return self._as_points(positions, values, errors)

    def _as_points(self, positions: FloatArray, values: FloatArray, errors: FloatArray) -> Points:
        has_values = np.isfinite(values).all(axis=1)
        margins = np.empty((len(values), len(self._limits)))
        for k, (scale, limit) in enumerate(zip(self.limit_scales, self._limits, strict=True)):
            margins[:, k] = self._senses[k] * (scale.of(values[:, k + 1]) - scale.of(limit))
        # Rounding on the relative scale must not hide that a limit is missed.
        is_missed = self._senses * (values[:, 1:] - self._limits) < 0
        missed_by = np.where(is_missed, np.maximum(-margins, np.finfo(float).eps), 0)
        violation = np.where(has_values, missed_by.max(axis=1, initial=0), np.inf)
        cost = np.where(has_values, self.sign * values[:, 0], np.inf)
        return Points(positions, cost, margins, violation, values, errors)
