"""A cube as our own code reads it, with checks of whether it was edited since it was written."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from aloha_sweep.base.axes import RECEIVER, Axis
from aloha_sweep.base.errors import printable, quoted
from aloha_sweep.cubes.dataset import as_dataset
from aloha_sweep.cubes.grid import Layout
from aloha_sweep.cubes.header import Header
from aloha_sweep.cubes.view import View
from aloha_sweep.model.family import Family
from aloha_sweep.receivers.registry import SHARED, receiver_in_cube

_QUICK_TO_READ_BYTES = 2**27


class Cube(Header, View):
    def __init__(self, path: str | Path) -> None:
        Header.__init__(self, path)
        View.__init__(self, as_dataset(self, cache=False), self.file, self.path)

    def why_missing(self, family: Family) -> str | None:
        """Why the file lacks the family, or has it in another layout than ours.

        None if all is well.
        """
        wanted = self.recorded.dims(family)
        for variable in family.stored:
            if family.file != self.file or variable.name not in self.dataset.data_vars:
                return f"it has no variable {variable.name}"
            if (dims := self.dims(variable.name)) != wanted:
                return f"{variable.name} is on ({', '.join(dims)}), not ({', '.join(wanted)})"
            if self.dataset[variable.name].dtype.kind not in "iuf":
                return f"{variable.name} does not hold numbers"
        return next(filter(None, (self._flaw(self.axis(name)) for name in wanted)), None)

    @cached_property
    def whole_layout(self) -> Layout:
        """The layout of the variables whose dimensions are still as we wrote them."""
        whole = [family for family in self.recorded.families if not self.why_missing(family)]
        found = [
            (f, v.name) for f in whole for v in f.variables if v.name in self.dataset.data_vars
        ]
        return self.layout(x for f, x in found if self.dims(x) == self.recorded.dims(f))

    def _flaw(self, axis: Axis) -> str | None:
        values = self.axes.get(axis.name)
        if not values:
            return f"its {axis.name} axis {'has no coordinates' if values is None else 'is empty'}"
        if len(set(values)) < len(values):
            return f"its {axis.name} axis repeats a value"
        for value in values:
            if not isinstance(value, int | float if axis.limits else str):
                return f"its {axis.name} axis holds {quoted(value)}"
            if not isinstance(value, str) and (message := axis.problem(value)):
                return message
        return None

    def point(self, family: Family, at: Mapping[str, Any]) -> dict[str, float] | None:
        """The family's values at one point, or None if the cube lacks them.

        A NaN that merging left counts as lacking. A NaN for a value that cannot exist does not.
        """
        if self.why_missing(family) or not self.has(family.stored[0].name, at):
            return None
        if not set(self.recorded.dims(family)) <= at.keys():
            return None
        receiver = receiver_in_cube(at.get(RECEIVER.name, SHARED.name))
        found = {
            v.name: self.select(v.name, **at).item()
            for v in family.variables
            if v.name in self.dataset
        }
        for variable in family.stored:
            if math.isnan(found[variable.name]) and not variable.absent(receiver, dict(at)):
                return None
        return found

    def is_unrounded(self, name: str) -> bool:
        """Whether the variable was saved with all its digits: not packed, nor in a narrow type."""
        encoding, dtype = self.dataset[name].encoding, self.dataset[name].dtype
        return not {"scale_factor", "add_offset"} & encoding.keys() and (
            dtype.kind in "iu" or dtype.itemsize == 8
        )

    @property
    def is_quick_to_read(self) -> bool:
        return self.path.stat().st_size <= _QUICK_TO_READ_BYTES

    @cached_property
    def is_as_written(self) -> bool:
        """Whether the layout is still as we wrote it. Only seals can vouch for the values."""
        recorded = self.recorded
        layout = {v.name: recorded.dims(f) for f in recorded.families for v in f.variables}
        return layout == {name: found.dims for name, found in self.dataset.data_vars.items()} and {
            name: tuple(values) for name, values in self.axes.items()
        } == dict(self.recorded.axes)

    @cached_property
    def foreign_content(self) -> str:
        """A description of something in the file that its sweep never computed, or else ""."""
        for name, values in self.axes.items():
            known = set(self.recorded.axes.get(name, values))
            for value in (value for value in values if value not in known):
                return f"{name} = {printable(value)} was not in its sweep"
        present = (f for f in self.recorded.families if f.stored[0].name in self.dataset.data_vars)
        return next(filter(None, map(self.why_missing, present)), "")
