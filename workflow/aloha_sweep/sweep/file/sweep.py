"""A checked sweep, with every default filled in."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from aloha_sweep.base.axes import CHANNEL
from aloha_sweep.cubes.grid import Grid, Layout
from aloha_sweep.plugins.channels import coordinate_of
from aloha_sweep.plugins.functions import UserFunction
from aloha_sweep.plugins.parameters import functions_of
from aloha_sweep.plugins.registry import as_receiver
from aloha_sweep.quantities.registry import DEFAULT
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.sweep.file.charts import Chart


def _with_functions(grid: Grid, others: Mapping[UserFunction, UserFunction]) -> Grid:
    families = tuple(family.with_functions(others) for family in grid.declared.families)
    grid = replace(grid, declared=replace(grid.declared, families=families))
    if CHANNEL.name not in grid.definitions:
        return grid
    channels = {
        name: x if name == CHANNEL.baseline else coordinate_of(others[x.code])
        for name, x in grid.definitions[CHANNEL.name].items()
    }
    return replace(grid, definitions=grid.definitions | {CHANNEL.name: channels})


@dataclass(frozen=True)
class Sweep:
    source: str  # where it was written, for messages
    analysis: Grid
    simulation: Grid | None
    receivers: dict[str, Receiver]
    reuse: tuple[Path, ...]
    remarks: tuple[str, ...] = ()
    plugins: tuple[str, ...] = ()  # the files' names, without their folders
    figures: dict[str, Chart] = field(default_factory=dict)  # no part of the cubes
    # The keys that declare its own axes and variables, as a sweep file has them.
    declaring_keys: dict[str, Any] = field(default_factory=dict)

    @property
    def grids(self) -> list[Grid]:
        return [self.analysis, self.simulation] if self.simulation else [self.analysis]

    @property
    def layouts(self) -> tuple[Layout, Layout]:
        return self.analysis.layout, self.simulation.layout if self.simulation else Layout()

    @property
    def functions(self) -> list[UserFunction]:
        """The user's functions that the sweep uses: receivers, channels and metrics."""
        metrics = (x for grid in self.grids for f in grid.declared.families for x in f.functions)
        owners = *self.receivers.values(), *self._channels.values()
        return [*functions_of(*owners), *dict.fromkeys(metrics)]

    @property
    def _channels(self) -> dict[str, Any]:
        return self.simulation.definitions.get(CHANNEL.name, {}) if self.simulation else {}

    def with_functions(self, others: Mapping[UserFunction, UserFunction]) -> "Sweep":
        """A copy in which each of its `functions` is replaced by its entry in `others`."""
        own = {name: as_receiver(others[x.code]) for name, x in self.receivers.items() if x.code}
        analysis = _with_functions(self.analysis, others)
        simulation = self.simulation and _with_functions(self.simulation, others)
        return replace(
            self, receivers=self.receivers | own, analysis=analysis, simulation=simulation
        )

    def as_written(self) -> dict[str, Any]:
        """The content of a sweep file that gives the same cubes."""
        written: dict[str, Any] = {"plugins": list(self.plugins)} if self.plugins else {}
        if self.analysis.variables != (DEFAULT,):
            written["variables"] = list(self.analysis.variables)
        written |= self.analysis.as_written()
        for axis in written.keys() & self.analysis.definitions.keys():
            written[axis] = {name: list(x) for name, x in self.analysis.definitions[axis].items()}
        written |= {"simulation": self.simulation.as_written()} if self.simulation else {}
        for key, value in self.declaring_keys.items():
            written[key] = written[key] | value if key in written else value
        return written
