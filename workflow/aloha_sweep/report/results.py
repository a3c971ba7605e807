"""A cube and the simulation beside it, read one curve at a time."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray
import yaml

from aloha_sweep.base.axes import AXES
from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.cubes.grid import Layout
from aloha_sweep.cubes.view import View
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


def _simulation_beside(path: Any, sweep: Any) -> Cube | None:
    beside = Path(path).absolute().with_name(SIMULATION_FILE)
    if isinstance(sweep, str) and '"simulation"' in sweep and beside.is_file():
        simulation = Cube(beside)
        return simulation if simulation.attributes["sweep"] == sweep else None
    return None


class Source:
    """What a figure is drawn from: an analysis, a simulation, or both."""

    def __init__(self, given: View, beside: Cube | None, layout: Layout) -> None:
        self.analysis: View | None = given
        self.simulation: View | None = beside
        self.layouts = layout, beside.whole_layout if beside else Layout()
        if given.file == SIMULATION_FILE:
            self.analysis, self.simulation, self.layouts = None, given, (Layout(), layout)

    @classmethod
    def of(cls, cube: Any) -> "Source":
        """From a path, or from xarray, with whatever variables it has."""
        if isinstance(cube, xarray.DataArray):
            cube = cube.to_dataset(name=cube.name or "values")
        if isinstance(cube, xarray.Dataset):
            file = SIMULATION_FILE if "slots" in cube.attrs else CUBE_FILE
            view = View(cube, file, cube.encoding.get("source", "the cube"))
        elif isinstance(cube, str | os.PathLike):
            view = Cube(os.fspath(cube))
        else:
            raise InputError(f"a cube is a path or an xarray dataset, not {quoted(cube)}")
        has_file = isinstance(view, Cube) or "source" in view.dataset.encoding
        sweep = view.dataset.attrs.get("sweep") if has_file and view.file == CUBE_FILE else None
        numbers = [name for name, x in view.dataset.data_vars.items() if x.dtype.kind in "biuf"]
        return cls(view, _simulation_beside(view.path, sweep), view.layout(numbers))

    def curve(
        self, name: str, along: str, at: Mapping[str, Any], simulated: bool = False
    ) -> np.ndarray | None:
        """At every value of `along`, if the file has this variable at these coordinates."""
        view, layout = (self.analysis, self.simulation)[simulated], self.layouts[simulated]
        positions: dict[str, Any] = {along: slice(None)}
        for axis in set(layout.dims.get(name, ())) - {along}:
            if (
                value := at.get(axis, getattr(AXES.get(axis), "usual", None))
            ) not in layout.axes.get(axis, ()):
                return None
            positions[axis] = [layout.axes[axis].index(value)]
        if view is None or name not in layout.dims:
            return None
        values = view.take(name, positions).astype(float).ravel()
        return np.broadcast_to(values, len(layout.axes[along]))


class Results(Source):
    """A cube that is whole enough for a report."""

    def __init__(self, path: Path | str) -> None:
        self.cube = cube = Cube(path)
        for cause in filter(None, map(cube.lack, (OPTIMUM, RHO0, CAPACITY))):
            cure = "`plot --y` draws any one variable."
            raise InputError(f"{cube.path}: not a whole cube: {cause}. {cure}")
        where, self.axes = cube.path.absolute(), cube.whole_layout.axes
        self.name = where.parent.resolve().name if where.name == CUBE_FILE else where.stem
        self.beside = _simulation_beside(where, cube.attributes["sweep"])
        super().__init__(cube, self.beside, cube.whole_layout)

    def get(self, name: str, **at: Any) -> Any:
        values = self.cube.select(name, **at)
        return values if values.ndim else values.item()
