"""A sweep's `optima`: named problems, each solved at every value of the other axes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from aloha_sweep.base.axes import AXES, Axis, Limits, parameter_axis
from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.catalogue import Catalogue
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.model.records import as_json
from aloha_sweep.optimization.family import Optimum, limit_axis, optimum_family
from aloha_sweep.optimization.problem import (
    AT_LEAST,
    AT_MOST,
    Limit,
    NotAvailableError,
    Problem,
    Question,
    limit_text,
    pose,
    refuse_crossed_limits,
)
from aloha_sweep.plugins.functions import UserFunction
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.sweep.file.axes import read_axis, read_number
from aloha_sweep.sweep.file.document import Node

OPTIMA = "optima"
_MAXIMIZE, _MINIMIZE, _OVER = "maximize", "minimize", "over"
_MOST_OPTIMA, _LONGEST_NAME = 100, 60


@dataclass
class Optima:
    families: list[Optimum] = field(default_factory=list)  # analytic, and simulated
    limits: dict[Axis, tuple[float, ...]] = field(default_factory=dict)  # those that are lists
    written: dict[str, Any] = field(default_factory=dict)  # as a sweep file has them


def _variable_name(node: Node, catalogue: Catalogue) -> str:
    with node.locating_errors():
        return catalogue.name_of(node.value or node.as_text("a variable's name"))


def _bounds(name: str, node: Node) -> Limits | None:
    if node.is_blank:
        return None
    if len(items := node.as_list()) != 2:
        raise node.error(f"the bounds of {name} must be two numbers, such as [1, 10]")
    low, high = (float(read_number(x, AXES.get(name, parameter_axis(name)))) for x in items)
    return low, high


def _over(node: Node) -> dict[str, Limits | None]:
    if node.entries is not None:
        return {name: _bounds(name, bounds) for name, bounds in node.entries.items()}
    texts = (item.as_text("the name of an axis") for item in node.as_values(_OVER))
    return dict.fromkeys(name.strip() for text in texts for name in text.split(","))


def read_question(node: Node, catalogue: Catalogue) -> tuple[Question, dict[Limit, Node]]:
    """Read one optimum's question, and return it with the unread values of its limits."""
    entries = node.as_mapping("an optimum", (_MAXIMIZE, _MINIMIZE, _OVER, AT_LEAST, AT_MOST))
    if len(goals := entries.keys() & {_MAXIMIZE, _MINIMIZE}) != 1 or _OVER not in entries:
        raise node.error(f"an optimum needs {_OVER}, and one of {_MAXIMIZE} and {_MINIMIZE}")
    limits = {
        Limit(_variable_name(entries[key].keys[name], catalogue), key): values
        for key in (AT_LEAST, AT_MOST)
        if key in entries
        for name, values in entries[key].as_mapping(f"{key}, such as {{p_success: 0.9}},").items()
    }
    objective = _variable_name(entries[goals.pop()], catalogue)
    return Question(objective, _MAXIMIZE in entries, _over(entries[_OVER]), (*limits,)), limits


def _posed(
    question: Question, catalogue: Catalogue, functions: Sequence[UserFunction], has_precision: bool
) -> list[Problem]:
    """Pose the question for the analysis and for the simulation, wherever it can be solved."""
    problems, errors = [], []
    for is_simulated in (False, True)[: 1 + has_precision]:
        try:
            problems.append(pose(question, catalogue, functions, is_simulated))
        except NotAvailableError as error:
            errors.append(error)
    if not problems:
        raise errors[-1]
    return problems


def _limit_values(node: Node, axis: Axis, problem: Problem, limit: Limit) -> tuple[float, ...]:
    """Read a limit's values, which for a probability may be written in per cent."""
    is_percent = any((item.text or "").endswith("%") for item in node.as_list())
    spec = problem.sources[limit.variable].spec
    limits = spec.limits if is_percent else None
    node = replace(node, text=limit_text(node.text, spec)) if node.text else node
    return read_axis(node, replace(axis, limits=limits or axis.limits), ())


def _add(
    optima: Optima, label: str, problems: Sequence[Problem], limits: Mapping[Limit, Node]
) -> None:
    question, axes, values = problems[0].question, [], {}
    over = {name: as_json(bounds) for name, bounds in question.over.items()}
    written: dict[str, Any] = {
        _MAXIMIZE if question.is_maximum else _MINIMIZE: question.objective,
        _OVER: over if any(over.values()) else list(over),
    }
    for limit, node in limits.items():
        axis = limit_axis(limit, problems[0].sources[limit.variable].spec)
        values[limit] = found = _limit_values(node, axis, problems[0], limit)
        is_list = node.text is None or len(found) > 1
        axis = next((x for x in optima.limits if x.name == axis.name), axis)
        if is_list and optima.limits.setdefault(axis, found) != found:
            raise node.error(f"two optima share the axis {axis.name}, so they need the same list")
        axes.append(axis if is_list else replace(axis, baseline=found[0]))
        written.setdefault(limit.key, {})[limit.variable] = list(found) if is_list else found[0]
    refuse_crossed_limits(values)
    optima.families += (optimum_family(label, problem, axes) for problem in problems)
    optima.written[label] = written


def read_optima(
    node: Node | None,
    catalogue: Catalogue,
    receivers: Collection[Receiver],
    functions: Sequence[UserFunction],
    has_precision: bool,
) -> Optima:
    """Read a sweep's `optima`. `functions` are its own receivers and channels."""
    optima = Optima()
    if node is None:
        return optima
    entries = node.as_mapping(f"{OPTIMA}, such as {{frugal: {{minimize: ..., over: ...}}}},")
    if len(entries) > _MOST_OPTIMA:
        raise node.error(f"{OPTIMA} has more than the limit of {_MOST_OPTIMA} problems")
    for label in sorted(entries):
        question, limits = read_question(entries[label], catalogue)
        with node.keys[label].locating_errors():
            problem = catalogue.name_problem(label) or "is too long" * (len(label) > _LONGEST_NAME)
            if problem:
                raise InputError(f"the optimum {quoted(label)} has a name that {problem}")
            searching = catalogue.for_search(question.over, receivers, catalogue.nodes)
            problems = _posed(question, searching, functions, has_precision)
        _add(optima, label, problems, limits)
    return optima


def refuse_taken_names(node: Node, grids: Sequence[Grid]) -> None:
    """No variable of an optimum may have the name of another variable or axis of the sweep."""
    families = [family for grid in grids for family in grid.families]
    for label, key in node.keys.items():
        own = [x for x in families if x.searched_axes and x.stored[0].name == label]
        taken = {x.name for family in families if family not in own for x in family.variables}
        taken.update(*(grid.known_axes for grid in grids))
        for name in (x.name for family in own for x in family.stored if x.name in taken):
            cause = f"the optimum {label} would have a variable {name}, and that name is taken"
            raise key.error(f"{cause}. Rename it.")
