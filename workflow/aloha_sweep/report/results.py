"""A cube and the simulation beside it, read one curve at a time."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from aloha_sweep.base.errors import InputError
from aloha_sweep.cubes import schema
from aloha_sweep.cubes.reading import CubeFile


def sweep_yaml(cube: CubeFile) -> str:
    """A sweep file that gives this cube."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(cube.sweep, Dumper=dumper, default_flow_style=None, sort_keys=False, width=90)


class Results(ExitStack):
    def __init__(self, path: Path | str) -> None:
        super().__init__()
        self.cube = self.enter_context(CubeFile(path))
        if not all(self.cube.holds(schema.FAMILIES[f]) for f in ("optimum", "rho0", "capacity")):
            self.close()
            raise InputError(f"{self.cube.path}: not a whole cube. Name the sweep's cube.nc.")
        where, self.axes = self.cube.path.absolute(), self.cube.axes
        self.name = where.parent.name if where.name == schema.CUBE_FILE else where.stem
        self.simulation: CubeFile | None = None
        beside = where.with_name(schema.SIMULATION_FILE)
        if "simulation" in self.cube.sweep and beside.is_file():
            simulation = self.enter_context(CubeFile(beside))
            self.simulation = simulation if simulation.sweep == self.cube.sweep else None

    def get(self, name: str, **at: Any) -> Any:
        return self.cube.select(name, at)

    def simulated(self, name: str, along: str, **at: Any) -> list[np.ndarray] | None:
        """The coordinates, estimates and errors of one curve, if it was simulated."""
        simulation = self.simulation
        if not simulation or name not in simulation.variables or not simulation.has(name, at):
            return None
        values = [simulation.select(variable, at) for variable in (name, f"{name}_stderr")]
        return [np.array(simulation.axes[along]), *values]
