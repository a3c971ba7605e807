"""An optimum as a family of variables: its value, where it lies, and how its limits are met."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from aloha_sweep.base.axes import AXES, PRECISION, Q0, RECEIVER, Axis, Coordinates, NumberSpec
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.errors import InputError
from aloha_sweep.base.progress import with_progress
from aloha_sweep.model.family import Family
from aloha_sweep.model.metrics import in_declared_order
from aloha_sweep.model.nature import SIMULATED, OperatingPoint, nature_of_all
from aloha_sweep.model.simulated_families import SimulatedSearch
from aloha_sweep.model.variable import Variable, anywhere
from aloha_sweep.optimization.idle import idle_axes
from aloha_sweep.optimization.objective import Objective, Points
from aloha_sweep.optimization.problem import AT_LEAST, Limit, Problem
from aloha_sweep.optimization.scales import Scale
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.simulation.counts import Draws

# `NAME_on_bound` is 0 inside the bounds, 1 on a bound that is an ordinary answer, and else one of
# these. An idle axis is a searched one on which nothing depends.
AT_END_OF_RANGE, HAS_IDLE_AXIS = 2, 3
_ONLY_CELL = Axis("only_cell", "", limits=(0, 0), baseline=0.0)  # stored cells need some axis
_PLACE_TOLERANCE = 1e-2  # a peak is flat, so its place is far less certain than its height
# A search's rough cost for each searched axis: the points that it evaluates, and its overhead.
_POINTS, _SIMULATED_POINTS, _OWN_SECONDS = 12, 60, 0.03


def _is_at_end_of_range(objective: Objective, at: Fields) -> bool:
    """Whether the optimum is at an end of an axis's own range, as opposed to the user's bounds.

    q0 = 1 does not count, since it is an ordinary answer.
    """
    for scale in (scale for scale in objective.scales if scale.axis.name in at):
        axis, value = scale.axis, at[scale.axis.name][0]
        is_ordinary = objective.is_like(axis, Q0) and value == 1
        is_ours = objective.problem.question.over[axis.name] is None
        if is_ours and not is_ordinary and value in (scale.low, scale.high):
            return True
    return False


def _answer(objective: Objective, best: Points, idle: list[str]) -> list[float]:
    """The optimum's variables, in the order of `_variables`, and then whether each axis is idle."""
    at, problem = objective.coordinates(best.positions), objective.problem
    is_on_bound = any(at[x.axis.name][0] in (x.low, x.high) for x in objective.scales)
    # A group that never sends is an ordinary answer too, and its other settings cannot matter.
    chances = (x.axis.name for x in objective.scales if objective.is_like(x.axis, Q0))
    silent = tuple(x.removesuffix(Q0.name) for x in chances if x != Q0.name and at[x][0] == 0)
    idle = [name for name in idle if not name.startswith(silent)]
    active = {name: at[name] for name in at if name not in idle and not name.startswith(silent)}
    on_bound = HAS_IDLE_AXIS if idle else int(is_on_bound)
    if _is_at_end_of_range(objective, active):
        on_bound = AT_END_OF_RANGE
    measured = {
        spec.name: (value, error)[: 1 + problem.is_simulated]
        for spec, value, error in zip(objective.specs, best.values[0], best.errors[0], strict=True)
    }
    value, *others = measured.values()
    limited = [x for name, x in zip([*measured][1:], others, strict=True) if name not in at]
    stored = [*value, *(x[0] for x in at.values()), *(y for x in limited for y in x), on_bound]
    return stored + [name in idle for name in at]


def _solve(problem: Problem, receiver: Receiver, cells: Cells, *draws: Draws) -> list[list[float]]:
    from aloha_sweep.optimization.analytic import analytic_optimum
    from aloha_sweep.optimization.simulated import simulated_optimum

    answers = []
    for row in with_progress(range(cells.size)):
        cell = {name: cells[name][row : row + 1].reshape(()) for name in cells.names}
        objective = Objective(problem, receiver.with_cache(), cell)
        if problem.is_simulated:
            best, idle = simulated_optimum(objective, float(cell[PRECISION.name]), draws[0].seed)
        else:
            best = analytic_optimum(objective)
            idle = idle_axes(objective, best.positions[0], objective) if best else []
        answers.append(_answer(objective, best, idle) if best else [])
    return answers


@dataclass(frozen=True, eq=False)
class Optimum(Family):
    """The family that solves one problem at each of its cells."""

    problem: Problem = field(kw_only=True)

    searched = property(lambda self: self.problem.families)
    searched_axes = property(lambda self: tuple(self.problem.question.over))

    @property
    def by_rule(self) -> bool:
        reads_formula = any(x.per_receiver and not x.by_rule for x in self.searched)
        return self.nature.is_simulated and not reads_formula

    @property
    def functions(self) -> list[Any]:
        return [code for family in self.searched for code in family.functions]

    def with_functions(self, others: Mapping[Any, Any]) -> "Optimum":
        problem = self.problem.with_functions(others)
        return replace(self, problem=problem, seconds=partial(_seconds, problem))

    def evaluate(self, receiver: Receiver, cells: Cells, *draws: Draws) -> Fields:
        """Its stored variables, and under "idle AXIS" a 1 where nothing depends on that axis."""
        names = [*(x.name for x in self.stored), *(f"idle {x}" for x in self.searched_axes)]
        table = np.full((cells.size, len(names)), np.nan)
        for row, answer in zip(
            table, self.compute(self.problem, receiver, cells, *draws), strict=True
        ):
            row[: len(answer)] = answer
        return dict(zip(names, table.T, strict=True))

    def cautions(self, values: Fields) -> list[str]:
        name, on_bound = self.stored[0].name, values[self.stored[-1].name]
        end = "runs to the end of an axis's range, so it may be badly posed. Give bounds or a limit"
        idle = "does not depend on an axis that it searches, whose best value is then arbitrary"
        causes = {
            "has nothing feasible, and is NaN": np.isnan(on_bound).any(),
            f"{end}. {self.stored[-1].name} is 2 there": (on_bound == AT_END_OF_RANGE).any(),
            f"{idle}. {self.stored[-1].name} is 3 there": (on_bound == HAS_IDLE_AXIS).any(),
        }
        return [f"In some cells {name} {cause}." for cause, is_so in causes.items() if is_so]


@dataclass(frozen=True, eq=False)
class SimulatedOptimum(Optimum, SimulatedSearch):
    def thresholds_sharing_draws(self, axes: Coordinates) -> int:
        return 1


def _seconds(problem: Problem, receiver: Receiver, axes: Coordinates, _: int) -> float:
    """Estimate a search's CPU time from the cost of one typical point in each cell."""
    families = dict.fromkeys(x for family in problem.families for x in family.with_needs)
    at, dimensions = dict(axes), len(problem.searched)
    for axis in problem.searched:
        scale = Scale(axis, *problem.question.bounds_of(axis, receiver))
        middle = np.dot(scale.ends, (0.5, 0.5) if scale.low else (0.03, 0.97))
        at[axis.name] = [axis.dtype(scale.value(middle))]
    cells = math.prod(map(len, axes.values()))
    slots, points = 1, _POINTS * 2**dimensions * dimensions
    if problem.is_simulated:
        slots, points = int(axes[PRECISION.name][0] ** -2), _SIMULATED_POINTS * dimensions
    total = _OWN_SECONDS * dimensions * cells * (1 + 5 * problem.is_simulated)
    for family in families:
        own = {axis.name: at[axis.name] for axis in family.cell_axes}
        total += (
            points
            * family.seconds(receiver, own, slots)
            * cells
            / math.prod(map(len, own.values()))
        )
    return total


def _words(spec: NumberSpec) -> str:
    """What a variable or an axis is called within the name of an optimum or a limit."""
    return (spec.label or spec.long_name).removeprefix("simulated ")


def _as_variable(spec: NumberSpec, name: str, long_name: str, label: str, **more: Any) -> Variable:
    return Variable(
        name,
        long_name,
        spec.units,
        spec.symbol,
        label,
        log=spec.log,
        absent=anywhere,
        if_absent="infeasible",
        is_signed=spec.units == "dB",
        **more,
    )


def _variables(label: str, problem: Problem, limit_axes: Sequence[Axis]) -> list[Variable]:
    question, simulated = problem.question, "simulated " * problem.is_simulated

    def with_error(variable: Variable) -> list[Variable]:
        return [variable, replace(variable.stderr, may_be_infinite=True)][
            : 1 + problem.is_simulated
        ]

    goal = problem.sources[question.objective].spec
    best = f"{'largest' if question.is_maximum else 'least'} {_words(goal)}"
    others = ", ".join(name for name in question.over if name != question.objective)
    long_name = f"{simulated}{best}" + f" over {others}" * bool(others)
    for limit, axis in zip(question.limits, limit_axes, strict=True):
        if axis.baseline is not None:  # a single limit is no dimension, so nothing else shows it
            long_name += f", {limit.variable} {limit.key.replace('_', ' ')} {axis.baseline:.12g}"
    found = with_error(_as_variable(goal, label, long_name, best, tolerance=1e-6))
    there = partial(_as_variable, tolerance=_PLACE_TOLERANCE)
    for axis in problem.searched:
        long_name = f"{_words(axis)} at the optimum {label}"
        found.append(there(axis, f"{label}_{axis.name}", long_name, f"best {_words(axis)}"))
    for name in question.limited_variables:
        spec = problem.sources[name].spec
        long_name = f"{simulated}{_words(spec)} at the optimum {label}"
        found += with_error(there(spec, f"{label}_{name}", long_name, _words(spec)))
    meaning = f"1 where {label} is on a bound, 2 where that is the end of an axis's own range, "
    meaning += "and 3 where a searched axis changes nothing"
    on_bound = NumberSpec("", "")
    return [
        *found,
        _as_variable(on_bound, f"{label}_on_bound", meaning, "on a bound", python_type=int),
    ]


def limit_axis(limit: Limit, spec: NumberSpec) -> Axis:
    if limit.name in AXES:
        raise InputError(
            f"a limit on {limit.variable} would have the name of our axis {limit.name}"
        )
    return Axis(
        limit.name,
        f"{'least' if limit.key == AT_LEAST else 'largest'} {_words(spec)} allowed",
        spec.units,
        limits=(-1e300, 1e300),
        in_file_names=limit.name + "{:.6g}",
    )


def optimum_family(label: str, problem: Problem, limit_axes: Sequence[Axis]) -> Optimum:
    """The family that solves this problem. The names of its variables begin with `label`."""
    question = problem.question
    axes = [RECEIVER, *(axis for family in problem.families for axis in family.axes)]
    axes = [x for x in axes + [PRECISION] * problem.is_simulated if x.name not in question.over]
    natures = [x.family.nature_of(x.spec) for x in problem.sources.values() if x.family]  # type: ignore[arg-type]
    nature = nature_of_all(natures + [SIMULATED] * problem.is_simulated)
    asked = (
        question.objective,
        question.is_maximum,
        [*question.over.items()],
        [*map(tuple, question.limits)],
    )
    digest = hashlib.sha256(repr((asked, sorted(x.name for x in problem.families))).encode())
    return (SimulatedOptimum if problem.is_simulated else Optimum)(
        f"optimize {label} {digest.hexdigest()[:12]}",
        (*in_declared_order(axes), *limit_axes, *[_ONLY_CELL] * (len({*axes, *limit_axes}) == 1)),
        tuple(_variables(label, problem, limit_axes)),
        _solve,
        nature=replace(nature, point=OperatingPoint.OPTIMUM)
        if nature.point is OperatingPoint.GIVEN
        else nature,
        seconds=partial(_seconds, problem),
        problem=problem,
    )
