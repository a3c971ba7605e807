"""The variables that a sweep or a call can name: ours, and users' metrics of them."""

import keyword
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from aloha_sweep.api.groups import NodeSettings
from aloha_sweep.base.axes import AXES, MAX_ATTEMPTS, RESERVED_NAMES, Axis
from aloha_sweep.base.errors import FormulaError, InputError, unknown
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE, Family
from aloha_sweep.model.metrics import Metric, has_error, metric_family
from aloha_sweep.model.variable import Variable, anywhere
from aloha_sweep.plugins.functions import UserFunction
from aloha_sweep.plugins.metrics import UsersMetric, defined_metrics, find_metric, metric_values
from aloha_sweep.quantities.node_families import has_formula_for, node_families, sum_rate_at_q0
from aloha_sweep.quantities.registry import DEFAULT, FAMILY_OF
from aloha_sweep.receivers.base import Receiver

ByFile = dict[str, Family]  # the families that hold one variable, by the file that each goes to
_NEEDED_KEYS = {
    "drop_rate": ["max_attempts"],
    "deadline_miss": ["deadline", "arrival_rate"],
    "fairness": ["groups"],
}
_NO_SETTINGS = NodeSettings(frozenset())


def is_of_axes_alone(family: Family) -> bool:
    """Whether it is a metric of axes alone. That holds in any scenario, and so in a simulation."""
    return all(isinstance(each, Metric) for each in family.with_needs)


class Catalogue:
    """Finds the families that compute a variable, given the variable's name."""

    def __init__(
        self,
        metrics: Mapping[str, UserFunction] = {},
        nodes: NodeSettings = _NO_SETTINGS,
        is_analysed: bool = True,
    ) -> None:
        """`metrics` are those that the sweep's plug-in files define.

        The `nodes` bring families of their own, which take precedence over built-in ones with the
        same variables. With groups there are no other families, and there is an analysis only if
        `is_analysed`.
        """
        self._metrics, self._in_progress, self.nodes = dict(metrics), set[str](), nodes
        self._found: dict[str, ByFile] = {}
        self.node_families = node_families(nodes, is_analysed)
        families = *self.node_families, *sum_rate_at_q0(self.node_families)
        own = {(f.file, variable.name): f for f in families for variable in f.variables}
        for (file, name), family in (own if nodes.has_groups else FAMILY_OF | own).items():
            if not (family.assumes_no_drops and MAX_ATTEMPTS.name in nodes.shared):
                self._found.setdefault(name, {})[file] = family
        self._declared_axes = {axis.name: axis for axis in nodes.own_axes}
        self.our_names = frozenset({*self._found, *(name for _, name in FAMILY_OF)})

    def for_search(
        self, over: Collection[str], receivers: Iterable[Receiver], nodes: NodeSettings
    ) -> "Catalogue":
        """The catalogue for a search over these axes, which the nodes need not have yet."""
        nodes = nodes.for_search(over)
        if nodes.has_groups and (problem := nodes.problem):
            raise InputError(problem)
        is_analysed = all(has_formula_for(nodes, x) for x in receivers if x.has_analysis)
        return Catalogue(self._metrics, nodes, is_analysed)

    @property
    def names(self) -> list[str]:
        """The names of all variables. A user's metric is listed even if it would not work."""
        return list(dict.fromkeys([*self._found, *self._metrics, *defined_metrics()]))

    def name_of(self, given: Any) -> str:
        """The name of a variable, which the user gave by name or as the metric's function."""
        if isinstance(given, UsersMetric):
            if (other := self._metrics.setdefault(given.name, given.code)) is not given.code:
                raise InputError(f"{other} and {given.code} have the same name")
            self.refuse_name_of(given.code)
            return given.name
        if callable(given):
            raise InputError(f"to use {given!r} as a variable, mark it with @aloha_sweep.metric")
        return str(given)

    def name_problem(self, name: str) -> str | None:
        """Why a user's variable cannot have this name, or None if it can."""
        if name in (*self.our_names, *RESERVED_NAMES, DEFAULT):
            return "is one of our own names"
        if name.endswith("_stderr"):
            return "ends in _stderr, which is kept for standard errors"
        return None if name.isidentifier() and not keyword.iskeyword(name) else "is no plain name"

    def refuse_name_of(self, code: UserFunction) -> None:
        if problem := self.name_problem(code.name):
            raise FormulaError(f"the metric {code} has a name that {problem}. Rename it.")

    def unknown(self, name: str, others: Iterable[str] = ()) -> str:
        """The message for a name that is not a variable here, with the likely reason."""
        offered = [x for x in self.names if not x.startswith("count_") and "_stderr" not in x]
        if self.nodes.has_groups and name in self.our_names:
            cause = f"{name} is a variable of nodes that are alike, and not of these groups"
            return f"{cause}. They have {', '.join(offered) or 'only optima'}."
        if name in self.our_names:
            return f"{name} is of queues that drop no packet, and so cannot go with max_attempts"
        for key in _NEEDED_KEYS.get(name.removeprefix("group_"), ()):
            if not (self.nodes.has_groups if key == "groups" else self.nodes.groups_with(key)):
                return f"{name} needs {key}"
        return unknown("variable", name, [*others, *offered])

    def families_of(self, name: str) -> ByFile:
        """The families that hold this variable, by file. Empty if there is no such variable."""
        if name not in self._found:
            metric_name = name.removesuffix("_stderr")
            if metric_name not in self._found and (code := find_metric(metric_name, self._metrics)):
                self._add_metric(code)
        return self._found.get(name, {})

    def _inputs(self, code: UserFunction) -> dict[str, ByFile]:
        """The families of each variable that a metric reads. Its other inputs are axes."""
        found = {}
        for name in code.signature.inputs:
            if name in AXES and not AXES[name].limits:
                raise FormulaError(f"{code} reads {name}, which holds names and not numbers")
            if name in self._in_progress:
                raise FormulaError(f"{code} reads {name}, and so in the end its own value")
            if name not in AXES and not self.declared_axis(name):
                if not (families := self.families_of(name)):
                    cure = "A parameter goes after a * among its arguments."
                    raise FormulaError(f"{code} reads an {self.unknown(name, AXES)} {cure}")
                found[name] = families
        return found

    def declared_axis(self, name: str) -> Axis | None:
        """The axis of a group's own setting, if this name is one."""
        return self._declared_axes.get(name)

    def _add_metric(self, code: UserFunction) -> None:
        self.refuse_name_of(code)
        self._in_progress.add(code.name)
        inputs = self._inputs(code)
        self._in_progress.remove(code.name)
        analysed = {name: x[CUBE_FILE] for name, x in inputs.items() if CUBE_FILE in x}
        simulated = {name: x for name, x in analysed.items() if is_of_axes_alone(x)}
        simulated |= {
            name: x[SIMULATION_FILE]
            for name, x in inputs.items()
            if SIMULATION_FILE in x and has_error(name, x[SIMULATION_FILE])
        }
        for name in sorted(inputs.keys() - analysed - simulated.keys()):
            cause = "has neither an analysis nor a standard error"
            raise FormulaError(f"{code} reads {name}, which {cause}. A metric cannot read it.")
        if len(inputs) not in (len(analysed), len(simulated)):
            raise FormulaError(
                f"{code} reads {min(inputs.keys() - analysed)}, which has no analysis, and "
                f"{min(inputs.keys() - simulated)}, which has no simulated value with an error. "
                "A metric's inputs must all be analysed, or all be simulated."
            )
        label = code.signature.label
        variable = Variable(
            code.name,
            label or code.name,
            code.signature.units,
            label=label,
            may_be_infinite=True,
            absent=anywhere,
            is_signed=True,
        )
        for needs in (x.values() for x in (analysed, simulated) if len(x) == len(inputs)):
            family = metric_family(f"metric {code.name}", variable, metric_values, [*needs], code)
            for each in family.variables:
                self._found.setdefault(each.name, {}).setdefault(family.file, family)
