"""An optimisation problem as it is posed, and why a badly posed one is refused."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from aloha_sweep.api.groups import GROUP
from aloha_sweep.base.axes import (
    AXES,
    PRECISION,
    ROOT,
    SCENARIO,
    Axis,
    Limits,
    NumberSpec,
    fading_conflict,
)
from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.catalogue import Catalogue, is_of_axes_alone
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE, Family
from aloha_sweep.model.metrics import has_error
from aloha_sweep.model.variable import Variable, anywhere
from aloha_sweep.plugins.functions import UserFunction
from aloha_sweep.plugins.parameters import parameter_axis_for
from aloha_sweep.quantities.registry import simulated_twins
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.simulation.scenario import problem_with

MOST_SEARCHED_AXES = 10
AT_LEAST, AT_MOST = "at_least", "at_most"
_MOST_SUGGESTIONS = 6


class NotAvailableError(InputError):
    """One method, analysis or simulation, cannot solve the problem. The other perhaps can."""


class Limit(NamedTuple):
    """A limit on a variable. Its value is a coordinate, on the axis of this `name`."""

    variable: str
    key: str  # AT_LEAST or AT_MOST

    @property
    def name(self) -> str:
        return f"{'min' if self.key == AT_LEAST else 'max'}_{self.variable}"


@dataclass(frozen=True)
class Question:
    """What the user asks to optimise, before any of its names has been looked up."""

    objective: str
    is_maximum: bool
    over: Mapping[str, Limits | None]  # with the bounds that the user gave
    limits: tuple[Limit, ...]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([self.objective, *(limit.variable for limit in self.limits)]))

    @property
    def limited_variables(self) -> list[str]:
        """Those that have a limit, and are neither the objective nor a searched axis."""
        return [name for name in self.names[1:] if name not in self.over]

    def bounds_of(self, axis: Axis, receiver: Receiver) -> Limits:
        """The user's bounds, or else the whole range that the receiver serves."""
        return self.over[axis.name] or receiver.limits_of(axis)


class Source(NamedTuple):
    """Where the values of an objective or a limit come from."""

    spec: NumberSpec  # a variable, or a searched axis
    family: Family | None


@dataclass(frozen=True)
class Problem:
    """A question whose names have been found, either in the analysis or in the simulation."""

    question: Question
    searched: tuple[Axis, ...]
    sources: Mapping[str, Source]
    is_simulated: bool

    @property
    def families(self) -> tuple[Family, ...]:
        return tuple(dict.fromkeys(x.family for x in self.sources.values() if x.family))

    def with_functions(self, others: Mapping[Any, Any]) -> "Problem":
        families = {family: family.with_functions(others) for family in self.families}
        sources = {
            name: Source(spec, family and families[family])
            for name, (spec, family) in self.sources.items()
        }
        return replace(self, sources=sources)


def limit_text(text: str, spec: NumberSpec | None) -> str:
    """A limit as it was typed, except that a verdict's true and false become 1 and 0."""
    is_verdict = isinstance(spec, Variable) and spec.python_type is bool
    return {"true": "1", "false": "0"}.get(text.lower(), text) if is_verdict else text


def _source(name: str, catalogue: Catalogue, is_simulated: bool) -> Source:
    if not (families := catalogue.families_of(name)):
        raise InputError(catalogue.unknown(name))
    family = families.get(CUBE_FILE)
    if not is_simulated and not family:
        raise NotAvailableError(f"{name} has no analysis. Give a precision, to simulate it.")
    if is_simulated and not (family and is_of_axes_alone(family)):
        # Prefer the optimum that the simulator finds to its value at the formula's optimum.
        twins = {x: catalogue.families_of(x).get(SIMULATION_FILE) for x in simulated_twins(name)}
        found = [(twin, x) for twin, x in twins.items() if x and has_error(twin, x)]
        if not found:
            raise NotAvailableError(f"{name} has no simulated value with a standard error")
        name, family = found[0]
    assert family
    if GROUP in family.axes:
        own = name.replace(GROUP.name, catalogue.nodes.names[0], 1)
        raise InputError(f"{name} has a value for each group. Name one group's, such as {own}.")
    variable = next(x for x in family.variables if x.name == name)
    return Source(replace(variable, absent=anywhere), family)  # its own may not pickle


def _dependent_variables(axis: str, question: Question, catalogue: Catalogue) -> str:
    """A sentence for an error, which names some variables that do depend on this axis.

    Those come first whose names share the most words with the ones that were asked for.
    """
    words = {word for name in question.names for word in name.split("_")}

    def rank(name: str) -> tuple[int, int, str]:
        return -len(words.intersection(name.split("_"))), len(name), name

    names = [
        name
        for name in sorted(catalogue.our_names, key=rank)
        if not name.startswith("count_") and not name.endswith("_stderr")
        if any(x.name == axis for f in catalogue.families_of(name).values() for x in f.axes)
    ]
    return f" These do: {', '.join(names[:_MOST_SUGGESTIONS])}." * bool(names)


def not_depending(axis: str, question: Question) -> str:
    """The clause that says that the question's variables do not depend on this axis."""
    variables = [x for x in question.names if x not in question.over]
    subject = " and ".join(variables or question.names) + (" do" if variables[1:] else " does")
    return f"{subject} not depend on {axis}"


def refuse_unused_axis(name: str, question: Question, catalogue: Catalogue) -> None:
    """Raise the error for a given or searched axis that none of the problem's families has."""
    simulated = (catalogue.families_of(x).get(SIMULATION_FILE) for x in question.names)
    if any(axis.name == name for family in simulated if family for axis in family.axes):
        raise NotAvailableError(f"{name} has no analysis. Give a precision, to simulate it.")
    others = _dependent_variables(name, question, catalogue)
    raise InputError(f"{not_depending(name, question)}.{others}")


def _searched_axis(name: str, functions: Collection[UserFunction], catalogue: Catalogue) -> Axis:
    if axis := AXES.get(name) or catalogue.declared_axis(name):
        if not axis.limits or axis in (PRECISION, ROOT):
            raise InputError(f"{name} cannot be searched, since it is not a numeric axis")
        return axis
    taken = {
        x for code in functions for x in (*code.signature.parameters, *code.signature.constants)
    }
    if name not in taken:
        numeric = [x.name for x in AXES.values() if x.limits and x not in (PRECISION, ROOT)]
        raise InputError(unknown("axis", name, [*numeric, *sorted(taken)]))
    return parameter_axis_for(name, functions, catalogue.names)


def _refuse_bad_bounds(axis: Axis, bounds: Limits | None, is_parameter: bool) -> None:
    name = axis.name
    if bounds is None and is_parameter:
        cure = f"Give its bounds in over, such as {{{name}: [1, 10]}}."
        raise InputError(f"the parameter {name} has no range of its own. {cure}")
    for bound in bounds or ():
        if problem := axis.problem(bound):
            raise InputError(f"in the bounds of the search, {problem}")
        if math.isinf(bound):
            raise InputError(f"the bounds of {name} must be finite")
    if bounds and bounds[0] > bounds[1]:
        raise InputError(f"the bounds of {name} must be the lower and then the upper")


def pose(
    question: Question, catalogue: Catalogue, functions: Sequence[UserFunction], is_simulated: bool
) -> Problem:
    """Look up the question's names, and check that it is well posed.

    `functions` are the user's receivers and channels, whose parameters can be searched too.
    """
    if not 1 <= len(question.over) <= MOST_SEARCHED_AXES:
        count = len(question.over)
        raise InputError(f"over must name 1 to {MOST_SEARCHED_AXES} axes, and not {count}")
    sources = {}
    for name in (name for name in question.names if name not in question.over):
        if name in AXES or catalogue.declared_axis(name):
            raise InputError(
                f"{name} is an axis. To be an objective or have a limit, put it in over."
            )
        sources[name] = _source(name, catalogue, is_simulated)
    families = [source.family for source in sources.values() if source.family]
    functions = [*functions, *(code for family in families for code in family.functions)]
    used = {axis.name for family in families for axis in family.axes}
    searched = [_searched_axis(name, functions, catalogue) for name in question.over]
    for axis in searched:
        is_parameter = axis.name not in AXES and not catalogue.declared_axis(axis.name)
        _refuse_bad_bounds(axis, question.over[axis.name], is_parameter)
        if not families:
            raise InputError(f"{question.objective} is an axis, so it needs a limit on a variable")
        if not is_parameter and axis.name not in used:
            refuse_unused_axis(axis.name, question, catalogue)
    if is_simulated and all(x and x[0] == x[1] for x in question.over.values()):
        raise InputError("the bounds leave nothing to search. To simulate one point, use simulate.")
    sources |= {axis.name: Source(axis, None) for axis in searched if axis.name in question.names}
    return Problem(question, tuple(searched), sources, is_simulated)


def refuse_crossed_limits(values: Mapping[Limit, Iterable[float]]) -> None:
    for limit in (limit for limit in values if limit.key == AT_LEAST):
        upper = values.get(Limit(limit.variable, AT_MOST), [math.inf])
        if min(values[limit], default=0) > max(upper, default=math.inf):
            raise InputError(f"the lower limit on {limit.variable} is above its upper limit")


def refuse_unsupported_ranges(
    problem: Problem, receiver: Receiver, values: Mapping[str, Iterable[Any]]
) -> None:
    """Raise if the receiver cannot serve the searched ranges, or the other axes' `values`."""
    ranges = {x.name: problem.question.over[x.name] or x.limits or () for x in problem.searched}
    if problem.is_simulated:
        scenario = {x.name: y for x in SCENARIO if (y := ranges.get(x.name, values.get(x.name)))}
        if cause := fading_conflict(scenario) or problem_with(receiver.rule, scenario):  # type: ignore[arg-type]
            raise InputError(cause)
    for axis in problem.searched if not problem.is_simulated else ():
        for bound in problem.question.over[axis.name] or ():
            if cause := receiver.problem(axis, bound):
                raise InputError(f"in the bounds of the search, {cause}")
