"""A checked sweep, with every default filled in."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from aloha_sweep.base.axes import CHANNEL
from aloha_sweep.cubes.grid import Grid, Layout
from aloha_sweep.plugins.channels import coordinate_of
from aloha_sweep.plugins.functions import UserFunction
from aloha_sweep.plugins.registry import as_receiver
from aloha_sweep.quantities.registry import DEFAULT
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.sweep.file.charts import Chart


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

    @property
    def grids(self) -> list[Grid]:
        return [self.analysis, self.simulation] if self.simulation else [self.analysis]

    @property
    def layouts(self) -> tuple[Layout, Layout]:
        return self.analysis.layout, self.simulation.layout if self.simulation else Layout()

    @property
    def functions(self) -> list[UserFunction]:
        """The user's own."""
        owners = *self.receivers.values(), *self._channels.values()
        return [code for owner in owners if (code := getattr(owner, "code", None))]

    @property
    def _channels(self) -> dict[str, Any]:
        return self.simulation.definitions.get(CHANNEL.name, {}) if self.simulation else {}

    def with_functions(self, others: Mapping[UserFunction, UserFunction]) -> "Sweep":
        """With another in the place of each of its `functions`."""
        own = {name: as_receiver(others[x.code]) for name, x in self.receivers.items() if x.code}
        sweep = replace(self, receivers=self.receivers | own)
        if not (self.simulation and self._channels):
            return sweep
        channels = {
            name: x if name == CHANNEL.baseline else coordinate_of(others[x.code])
            for name, x in self._channels.items()
        }
        definitions = self.simulation.definitions | {CHANNEL.name: channels}
        return replace(sweep, simulation=replace(self.simulation, definitions=definitions))

    def as_written(self) -> dict[str, Any]:
        """The content of a sweep file that gives the same cubes."""
        written: dict[str, Any] = {"plugins": list(self.plugins)} if self.plugins else {}
        if self.analysis.variables != (DEFAULT,):
            written["variables"] = list(self.analysis.variables)
        written |= self.analysis.as_written()
        for axis in written.keys() & self.analysis.definitions.keys():
            written[axis] = {name: list(x) for name, x in self.analysis.definitions[axis].items()}
        return written | ({"simulation": self.simulation.as_written()} if self.simulation else {})
