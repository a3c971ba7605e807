"""The layout of one file: its axes, and so its families."""

import math
from dataclasses import dataclass, field
from typing import Any

from aloha_sweep.base.axes import AXES, Axis
from aloha_sweep.model.families import families_in
from aloha_sweep.model.kinds import Family


@dataclass(frozen=True)
class Grid:
    file: str
    axes: dict[str, tuple[Any, ...]]
    definitions: dict[str, dict[str, tuple[float, ...]]]  # what the names on an axis stand for
    settings: dict[str, Any] = field(default_factory=dict)  # such as a simulation's slots

    @property
    def families(self) -> list[Family]:
        return [family for family in families_in(self.file) if set(family.dims) <= self.axes.keys()]

    def shape(self, family: Family) -> tuple[int, ...]:
        return tuple(len(self.axes[name]) for name in family.dims)

    @property
    def cells(self) -> int:
        return sum(math.prod(self.shape(family)) for family in self.families)

    @property
    def bytes(self) -> int:
        """Before compression."""
        return sum(8 * math.prod(self.shape(f)) * len(f.variables) for f in self.families)

    def coordinates(self, axis: Axis) -> tuple[Any, ...]:
        """What decides a cell along this axis: for a backoff its chances, and not its name."""
        labels = self.axes[axis.name]
        return tuple(self.definitions[axis.name][x] for x in labels) if axis.defined_by else labels

    def as_written(self) -> dict[str, Any]:
        """In the keys of a sweep file, without the definitions."""
        keys = {name: AXES[name].sweep_key for name in self.axes}
        return self.settings | {key: list(self.axes[name]) for name, key in keys.items() if key}
