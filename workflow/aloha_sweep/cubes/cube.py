"""A cube's file for our own use, and how far it still is as it was written."""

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
from aloha_sweep.model.kinds import Family
from aloha_sweep.receivers.registry import SHARED, receiver_in_cube

_QUICK_TO_READ_BYTES = 2**27


class Cube(Header, View):
    def __init__(self, path: str | Path) -> None:
        Header.__init__(self, path)
        View.__init__(self, as_dataset(self, cache=False), self.file, self.path)

    def lack(self, family: Family) -> str | None:
        """Why the family is not here as it was computed, with a value at each of some points."""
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
        """Of the variables that are laid out as they were computed."""
        whole = [family for family in self.recorded.families if not self.lack(family)]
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
        """None at a hole, such as merging leaves. A value that cannot exist is no hole."""
        if self.lack(family) or not self.has(family.stored[0].name, at):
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
        """Not packed, and not of a narrower type, when it was saved."""
        encoding, dtype = self.dataset[name].encoding, self.dataset[name].dtype
        return not {"scale_factor", "add_offset"} & encoding.keys() and (
            dtype.kind in "iu" or dtype.itemsize == 8
        )

    @property
    def is_quick_to_read(self) -> bool:
        return self.path.stat().st_size <= _QUICK_TO_READ_BYTES

    @cached_property
    def is_as_written(self) -> bool:
        """In its layout. Only seals can vouch for its values."""
        recorded = self.recorded
        layout = {v.name: recorded.dims(f) for f in recorded.families for v in f.variables}
        return layout == {name: found.dims for name, found in self.dataset.data_vars.items()} and {
            name: tuple(values) for name, values in self.axes.items()
        } == dict(self.recorded.axes)

    @cached_property
    def foreign_content(self) -> str:
        """What it has that was never computed, if anything."""
        for name, values in self.axes.items():
            known = set(self.recorded.axes.get(name, values))
            for value in (value for value in values if value not in known):
                return f"{name} = {printable(value)} was not in its sweep"
        present = (f for f in self.recorded.families if f.stored[0].name in self.dataset.data_vars)
        return next(filter(None, map(self.lack, present)), "")
