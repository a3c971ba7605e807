"""Metrics: variables that a function, ours or a user's, works out from other variables.

A metric is analysed where its inputs are analysed, and simulated where they are simulated.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import AXES, Axis
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.family import DerivedFamily, Family
from aloha_sweep.model.nature import nature_of_all
from aloha_sweep.model.variable import Variable, anywhere
from aloha_sweep.plugins.signatures import signature_of
from aloha_sweep.receivers.base import Receiver

# To find a metric's error, each input is moved by this many standard errors. The same number of the
# metric's errors then covers the truth, even where the metric is far from linear.
_ERRORS = 3


@dataclass(frozen=True, eq=False)
class Metric(DerivedFamily):
    """A family of one variable, which `compute` works out from the variables and axes `inputs`."""

    inputs: tuple[str, ...] = ()
    code: Any = None  # the user's function, which `compute` then takes first

    @property
    def functions(self) -> list[Any]:
        return [*super().functions, *filter(None, [self.code])]

    def with_functions(self, others: Mapping[Any, Any]) -> "Metric":
        needs = tuple(need.with_functions(others) for need in self.needs)
        return replace(self, needs=needs, code=others.get(self.code)) if self.functions else self

    def _input_variables(self) -> dict[str, Variable]:
        return {variable.name: variable for need in self.needs for variable in need.variables}

    def _values(self, cells: Cells) -> FloatArray:
        verdicts = [x.name for x in self._input_variables().values() if x.python_type is bool]
        inputs = [cells[name].astype(bool if name in verdicts else float) for name in self.inputs]
        if not self.code:
            with np.errstate(all="ignore"):  # an infinite value is a true one
                return self.compute(*inputs)
        found = np.empty(cells.size)
        names = [
            x for x in self.code.signature.parameters if x in cells and x not in self.names_read
        ]
        for values, members in cells.groups(*names) if names else [((), np.arange(cells.size))]:
            code = self.code.with_parameters(dict(zip(names, values, strict=True)))
            found[members] = self.compute(code, [each[members] for each in inputs])
        return found

    def _errors(self, cells: Cells, values: FloatArray) -> FloatArray:
        """The metric's standard error, as the sum of the effects of its inputs' errors.

        That is right if the inputs are fully correlated, and too large otherwise.
        """
        total, variables = np.zeros(cells.size), self._input_variables()
        for name in (name for name in self.inputs if f"{name}_stderr" in variables):
            variable, reach = variables[name], _ERRORS * cells[f"{name}_stderr"]
            limits = variable.limits or (-np.inf if variable.is_signed else 0, np.inf)
            with np.errstate(invalid="ignore"):
                ends = [np.clip(cells[name] + step, *limits) for step in (-reach, reach)]
                moved = [self._values(cells.replace(**{name: end})) for end in ends]
                change = np.where(np.equal(moved, values), 0, abs(moved - values)).max(axis=0)
            total += np.where(np.isnan(change), np.inf, change) / _ERRORS
        return np.where(np.isnan(values), np.nan, np.where(np.isinf(values), np.inf, total))

    def evaluate(self, receiver: Receiver, cells: Cells, *draws: Any) -> Fields:
        cells = self.add_needed_variables(receiver, cells, *draws)
        found = [self._values(cells)]
        if self.nature.is_simulated:
            found.append(self._errors(cells, found[0]))
        return {variable.name: x for variable, x in zip(self.stored, found, strict=True)}


def in_declared_order(axes: Iterable[Axis]) -> tuple[Axis, ...]:
    """These axes without repeats: the built-in ones in their order, and then a sweep's own."""
    found = {axis.name: axis for axis in axes}
    return tuple(found[name] for name in dict.fromkeys([*AXES, *found]) if name in found)


def metric_family(
    name: str,
    variable: Variable,
    compute: Callable[..., Any],
    needs: Sequence[Family],
    code: Any = None,
) -> Metric:
    """Declare a metric. The function's arguments name the variables and axes that it reads.

    The variables are those of `needs`, and the metric is simulated if they are. For a user's
    metric, `code` is the user's function, and `compute` is given it to call.
    """
    inputs = (code.signature if code else signature_of(compute)).inputs
    natures = [f.nature_of(x) for f in needs for x in f.variables if x.name in inputs]
    nature, stored = nature_of_all(natures), [variable]
    if nature.is_simulated:
        long_name = f"simulated {variable.long_name}"
        stored = [replace(variable, long_name=long_name, absent=anywhere)]
        stored.append(replace(stored[0].stderr, may_be_infinite=True, is_signed=False))
    axes = [axis for need in needs for axis in need.axes]
    axes += [AXES[each] for each in inputs if each in AXES]
    return Metric(
        f"simulated_{name}" if nature.is_simulated else name,
        in_declared_order(axes),
        tuple(stored),
        compute,
        nature=nature,
        needs=tuple(dict.fromkeys(needs)),
        seconds=_no_seconds,
        inputs=inputs,
        code=code,
    )


def _no_seconds(*_: Any) -> float:
    return 0.0


def has_error(name: str, family: Family) -> bool:
    """Whether a simulated variable has a standard error, or is a verdict, which needs none."""
    variables = {variable.name: variable for variable in family.variables}
    return f"{name}_stderr" in variables or variables[name].python_type is bool


def simulated_twin(metric: Metric, simulated: Mapping[str, Family]) -> Metric | None:
    """The same metric of simulated variables, or None unless all its inputs are in `simulated`."""
    read = [name for name in metric.inputs if name not in AXES]
    is_simulated = all(name in simulated and has_error(name, simulated[name]) for name in read)
    if not is_simulated or metric.stored[0].name in simulated:
        return None
    return metric_family(
        metric.name, metric.stored[0], metric.compute, [simulated[x] for x in read]
    )
