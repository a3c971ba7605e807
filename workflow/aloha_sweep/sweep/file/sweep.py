"""A checked sweep, with every default filled in."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from aloha_sweep.cubes import schema


@dataclass(frozen=True)
class Grid:
    """The axes of one output file. Those that no variable would use are left out."""

    axes: dict[str, tuple[Any, ...]]
    backoff: dict[str, tuple[float, ...]]
    slots: int | None = None  # for a simulation
    seed: int = 0

    @property
    def file_name(self) -> str:
        return schema.SIMULATION_FILE if self.slots else schema.CUBE_FILE

    @property
    def families(self) -> list[schema.Family]:
        return [
            family
            for family in schema.FAMILIES.values()
            if family.simulated == bool(self.slots) and set(family.axes) <= self.axes.keys()
        ]

    def size(self, family: schema.Family) -> int:
        return math.prod(len(self.axes[name]) for name in family.dims)

    @property
    def cells(self) -> int:
        return sum(map(self.size, self.families))

    @property
    def bytes(self) -> int:
        """Before compression."""
        return sum(8 * self.size(f) * len(schema.describe(f)) for f in self.families)

    def identities(self, axis: str) -> tuple[Any, ...]:
        """What decides a cell's value along this axis: for a backoff its chances, not its name."""
        if axis == "backoff":
            return tuple(self.backoff[name] for name in self.axes[axis])
        return self.axes[axis]

    def as_written(self) -> dict[str, Any]:
        written: dict[str, Any] = {
            "receivers" if name == "receiver" else name: list(values)
            for name, values in self.axes.items()
            if name != "root"
        }
        if self.slots:
            return {"slots": self.slots, "seed": self.seed, **written}
        if "backoff" in written:
            written["backoff"] = {name: list(q) for name, q in self.backoff.items()}
        return written


def can_have_several_roots(q: tuple[float, ...]) -> bool:
    return any(later > earlier for earlier, later in pairwise(q))


@dataclass(frozen=True)
class Sweep:
    path: Path
    analysis: Grid
    simulation: Grid | None
    reuse: tuple[Path, ...]
    remarks: tuple[str, ...] = ()

    @property
    def grids(self) -> list[Grid]:
        return [self.analysis, self.simulation] if self.simulation else [self.analysis]

    def as_written(self) -> dict[str, Any]:
        """The content of a sweep file that gives the same cubes."""
        simulation = {"simulation": self.simulation.as_written()} if self.simulation else {}
        return self.analysis.as_written() | simulation
