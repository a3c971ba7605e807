"""What a variable's numbers are, in the words of its declaration.

Legends, captions, tables, exports and the explorer all take their words from here.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from aloha_sweep.base.axes import AXES, RECEIVER, NumberSpec
from aloha_sweep.cubes.view import View
from aloha_sweep.model.family import SIMULATION_FILE
from aloha_sweep.model.nature import EXACT, SIMULATED, Method, Nature, OperatingPoint
from aloha_sweep.model.variable import UPPER_BOUND, Variable
from aloha_sweep.quantities.registry import VARIABLES
from aloha_sweep.receivers.registry import SHARED, receiver_in_cube
from aloha_sweep.report import words
from aloha_sweep.report.edits import Edits

_EDITED, _MISSING, _OUTSIDE = "edited since it was computed", "missing", "no analysis"
_ERROR = "_stderr"


_DECLARED = (*VARIABLES.values(), *AXES.values())


def described_by_user(view: View, name: str) -> NumberSpec:
    """A variable or coordinate that was made in xarray, with the attributes that are its own.

    Arithmetic copies an operand's long name and units, which are then false. So a long name counts
    only if nothing before it has the same one, and units of ours count only beside such a name.
    """
    variables = view.dataset.variables
    given, earlier = variables[name].attrs, list(variables)[: list(variables).index(name)]
    others = [variables[x].attrs for x in variables if x in earlier or x in view.axes if x != name]
    long_name, units = str(given.get("long_name", "")), str(given.get("units", "")) or "1"
    taken = {x.long_name for x in _DECLARED} | {str(x.get("long_name")) for x in others}
    is_inherited = long_name in taken
    if is_inherited or not long_name:
        known = {x.units for x in _DECLARED} | {str(x.get("units")) for x in others}
        return NumberSpec(name, name, "1" if units in known else units)
    # Units that were copied are still the very string that one of our variables holds.
    ours = [x.attrs for key, x in variables.items() if key in view.axes or view.family_of(str(key))]
    is_copied = any(x.get("units") is given.get("units") for x in ours)
    return NumberSpec(name, long_name, "1" if is_copied else units)


def _edited(declared: NumberSpec, attributes: Mapping[str, Any]) -> NumberSpec:
    """For values that a user changed. Only the attributes that they changed too still hold."""
    long_name, units = (str(attributes.get(key, "")) for key in ("long_name", "units"))
    if long_name in ("", *(x.long_name for x in _DECLARED)):
        long_name = f"{words.short_name(declared)}, edited"
    units = "1" if units in ("", declared.units) else units
    return NumberSpec(declared.name, long_name, units, log=declared.log)


class Meaning:
    """Of one variable in one file. `at` narrows the cells in which edits are looked for."""

    def __init__(
        self,
        view: View,
        name: str,
        edits: Edits | None = None,
        at: Mapping[str, Sequence[Any]] | None = None,
    ) -> None:
        self.name, self._view, self._at = name, view, at or {}
        self._origin = view.origin_of(name)
        self._edits = edits or Edits(self._origin)
        self._declared, family = self._origin.variable(name), self._origin.family_of(name)
        self._nature = family.nature_of(self._declared) if family and self._declared else None
        # A formula and its exact twin then share their cells, as they do not at each one's optimum.
        self.is_by_rule = bool(family and family.by_rule)

    @cached_property
    def is_edited(self) -> bool:
        return self._edits.differs(self.name, self._at)

    @property
    def is_in_doubt(self) -> bool:
        return self._edits.is_in_doubt(self.name)

    @property
    def spec(self) -> NumberSpec:
        if not (declared := self._declared):
            return described_by_user(self._origin, self.name)
        attributes = self._origin.dataset[self.name].attrs
        return _edited(declared, attributes) if self.is_edited else declared

    @property
    def is_in_simulation_file(self) -> bool:
        return self._origin.file == SIMULATION_FILE

    @property
    def is_simulated(self) -> bool:
        """That file also holds exact values that have the axes of a scenario."""
        return self._nature.is_simulated if self._nature else self.is_in_simulation_file

    @property
    def is_simulated_optimum(self) -> bool:
        return bool(
            self.nature and self.nature.is_simulated and self.nature.point is OperatingPoint.OPTIMUM
        )

    @property
    def nature(self) -> Nature | None:
        """None for a user's own values, of which nothing can be promised."""
        return None if self.is_edited else self._nature

    def under(self, receiver: str | None) -> Nature | None:
        return self.nature and self.nature.under(receiver_in_cube(receiver or SHARED.name))

    def mark(self, receiver: str | None) -> str:
        """Such as " (approx.)". A user's own variable is as true as the file that it is in."""
        nature = self._nature or (SIMULATED if self.is_simulated else EXACT)
        return words.mark(receiver, nature, self._origin.axes.get(RECEIVER.name, ()))

    def receiver_label(self, receiver: str) -> str:
        return words.receiver_name(receiver) + self.mark(receiver)

    def sentence(self, receivers: Iterable[str]) -> str:
        """Such as "exact for capture; approximation (...) for ordered_sic"."""
        if self.nature is None:
            return _EDITED * self.is_edited
        has_receiver = "receiver" in self._origin.declared_axes(self.name)
        said = self.nature.for_receivers(receivers if has_receiver else ())
        return said + ", but from an edited file" * self.is_in_doubt

    def unless_marked(self, receivers: Iterable[str]) -> str:
        """In few words, beside receivers' labels that mark the approximations."""
        if self.nature is None:
            return ""
        has_receiver = "receiver" in self._origin.declared_axes(self.name)
        found = {self.under(name) for name in receivers if has_receiver} or {self.nature}
        if self.nature.method is not Method.EXACT:
            return self.nature.explained
        shared = dict.fromkeys(nature.words for nature in found if nature)
        if len(shared) > 1 and self.nature in found:
            return f"{self.nature.words}, unless marked"
        return " or ".join(sorted(shared))

    @cached_property
    def _remarked(self) -> Variable | None:
        """The variable whose cells may need words. A standard error has its estimate's."""
        name = self.name.removesuffix(_ERROR)
        found = self._origin.variable(name)
        return found if found and found.remarks and name in self._origin.dataset else None

    @property
    def has_remarks(self) -> bool:
        return self._remarked is not None

    @property
    def verdicts(self) -> list[str]:
        """The reasons for which a simulation may give no value."""
        return [said for *_, said in self._remarked.absent_when] if self._remarked else []

    @property
    def is_unbounded(self) -> bool:
        """Whether a value that is not given is one that grows without limit."""
        return self._remarked is not None and self._remarked.may_be_infinite

    @cached_property
    def _may_have_holes(self) -> bool:
        return self._edits.may_have_holes(self.name.removesuffix(_ERROR), self._at)

    def remarks(self, positions: Mapping[str, Any]) -> np.ndarray:
        """Words for the cells that hold no plain number, such as "infeasible", and else ""."""
        view, variable = self._view, self._remarked
        values = view.take(self.name, positions)
        found = np.full(values.shape, "", object)
        if variable is None:
            return found

        def sibling(name: str) -> np.ndarray:
            return (view if name in view.dataset else self._origin).take(name, positions)

        values = sibling(variable.name).astype(float)
        if variable.if_infinite != Variable.if_infinite:
            found[np.isposinf(values)] = variable.if_infinite
        if variable.is_bound_at_zero:
            error = variable.stderr.name  # which is 0 as well where the event cannot happen
            is_possible = sibling(error) != 0 if error in self._origin.dataset else True
            found[(values == 0) & is_possible] = UPPER_BOUND
        if (is_absent := np.isnan(values)).any():
            if variable.if_absent != Variable.if_absent:
                found[is_absent] = variable.if_absent + f" or {_MISSING}" * self._may_have_holes
            for verdict, value, said in reversed(variable.absent_when):
                if verdict in self._origin.dataset:
                    found[is_absent & (sibling(verdict) == value)] = said
            found[is_absent & ~view.applies(self.name, positions)] = _OUTSIDE
        return found


def reading(value: float, error: float | None = None, remark: str = "", digits: int = 5) -> str:
    """A cell as a page shows it."""
    if remark == UPPER_BOUND:
        return f"< {error:.2g}" if error else "none seen"
    if remark or not np.isfinite(value):
        return remark or ("none" if np.isnan(value) else words.number(value))
    shown = f"{value:,.0f}" if 1e4 <= value < 1e8 else f"{value:.{digits}g}"
    return shown if error is None or np.isnan(error) else f"{shown} ± {error:.2g}"
