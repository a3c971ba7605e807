"""A cube and the simulation beside it, read one curve at a time."""

import copy
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from aloha_sweep.base.axes import AXES
from aloha_sweep.base.errors import InputError
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.model.families import CAPACITY, OPTIMUM, RHO0
from aloha_sweep.model.kinds import CUBE_FILE, SIMULATION_FILE


def sweep_yaml(cube: Cube) -> str:
    """A sweep file that gives this cube."""
    sweep = copy.deepcopy(cube.sweep)
    if cube.file == CUBE_FILE and not cube.is_as_written:  # a slice is given by a narrower sweep
        for name in cube.axes.keys() & cube.recorded.axes.keys():
            if (key := AXES[name].sweep_key) and AXES[name].defined_by:
                sweep[key] = {
                    x: chances for x, chances in sweep[key].items() if x in cube.axes[name]
                }
            elif key:
                sweep[key] = cube.axes[name]
        sweep.pop("simulation", None)
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(sweep, Dumper=dumper, default_flow_style=None, sort_keys=False, width=90)


class Results:
    def __init__(self, path: Path | str) -> None:
        self.cube = Cube(path)
        for cause in filter(None, map(self.cube.lack, (OPTIMUM, RHO0, CAPACITY))):
            raise InputError(f"{self.cube.path}: not a whole cube: {cause}.")
        where, self.axes = self.cube.path.absolute(), self.cube.axes
        self.name = where.parent.resolve().name if where.name == CUBE_FILE else where.stem
        self.simulation: Cube | None = None
        beside = where.with_name(SIMULATION_FILE)
        if "simulation" in self.cube.sweep and beside.is_file():
            simulation = Cube(beside)
            self.simulation = simulation if simulation.sweep == self.cube.sweep else None

    def get(self, name: str, **at: Any) -> Any:
        values = self.cube.select(name, **at)
        return values if values.ndim else values.item()

    def simulated(self, name: str, along: str, **at: Any) -> list[np.ndarray] | None:
        """The coordinates, estimates and errors of one curve, if it was simulated."""
        simulation = self.simulation
        if not simulation or not simulation.has(name, at):
            return None
        values = [simulation.select(variable, **at) for variable in (name, f"{name}_stderr")]
        return [np.array(simulation.axes[along]), *values]
