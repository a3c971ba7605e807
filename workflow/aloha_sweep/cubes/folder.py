"""A sweep's analysis and simulation together, so that a variable is found in either file."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from aloha_sweep.base.axes import SCENARIO
from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.cubes.header import locate
from aloha_sweep.cubes.view import View
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.quantities.registry import needs_precision, simulated_twins


def cube_beside(path: Any, file: str, sweep: Any) -> Cube | None:
    """The file of that name in the same folder, if the same sweep gave it."""
    beside = Path(path).absolute().with_name(file)
    if not (isinstance(sweep, str) and beside.is_file()):
        return None
    if file == SIMULATION_FILE and '"simulation"' not in sweep:
        return None
    cube = Cube(beside)
    return cube if cube.attributes["sweep"] == sweep else None


class _SideBySide(View):
    """A view of variables from both files, on the simulation's cells.

    The analysis covers only the paper's model, so its variables are NaN in every other scenario.
    """

    def __init__(self, analysis: View, simulation: View, files: dict[str, str]) -> None:
        self._origins = {name: analysis for name in files if files[name] == CUBE_FILE}
        self._simulation = simulation
        dataset = simulation.dataset[[x for x in files if files[x] == SIMULATION_FILE]]
        scenario = [axis for axis in SCENARIO if axis.name in dataset.dims]
        for name in (name for name in files if files[name] == CUBE_FILE):
            values = analysis.dataset[name].reset_coords(drop=True)
            points = [axis for axis in analysis.dims(name) if axis not in values.dims]
            values = values.expand_dims({axis: analysis.axes[axis] for axis in points})
            values = values.reindex({x: dataset[x] for x in values.dims if x in dataset.dims})
            for axis in scenario:
                values = values.where(dataset[axis.name] == axis.baseline)
            dataset = xarray.merge([dataset, values], join="exact", compat="override")
        super().__init__(dataset, SIMULATION_FILE, simulation.path)

    def origin_of(self, name: str) -> View:
        return self._origins.get(name, self._simulation)

    def applies(self, name: str, positions: Mapping[str, Any]) -> np.ndarray:
        found = xarray.Variable((), True)
        for axis in (x for x in SCENARIO if name in self._origins and x.name in positions):
            is_baseline = [value == axis.baseline for value in self.axes[axis.name]]
            found = found & xarray.Variable(axis.name, is_baseline)[positions[axis.name]]
        return self._arranged(found, list(positions))


class Folder:
    """A sweep's files. `cube` is the one that was named, or a folder's analysis if it has one."""

    def __init__(self, path: Any) -> None:
        self.cube = Cube(locate(path, (CUBE_FILE, SIMULATION_FILE)))

    @cached_property
    def beside(self) -> Cube | None:
        """The simulation that belongs to the analysis."""
        if self.cube.file != CUBE_FILE:
            return None
        return cube_beside(self.cube.path, SIMULATION_FILE, self.cube.attributes["sweep"])

    @property
    def files(self) -> list[Cube]:
        return [self.cube, self.beside] if self.beside else [self.cube]

    @property
    def decoding_rules(self) -> tuple[str, ...]:
        """The receivers that only the simulation beside it has."""
        return self.beside.recorded.without_analysis if self.beside else ()

    def view_with(
        self, names: Sequence[str], axes: Collection[str] = (), wants_rule: bool = False
    ) -> tuple[View, list[str]]:
        """A view that has these variables, and their names in it.

        A name that both files have is taken from the analysis, with three exceptions that only the
        simulation can serve: its standard error is among `names`, `axes` has an axis of a scenario,
        or a user's decoding rule is wanted.
        """
        in_cube = self.cube.dataset.data_vars
        has_scenario = wants_rule or any(axis.name in axes for axis in SCENARIO)
        if (all(name in in_cube for name in names) and not has_scenario) or not self.beside:
            return self.cube, list(names)
        simulated, files = [*map(str, self.beside.dataset.data_vars)], {}
        for name in names:
            twins = [twin for twin in simulated_twins(name) if twin in simulated]
            if name in simulated and (name not in in_cube or f"{name}_stderr" in names):
                files[name] = SIMULATION_FILE
            elif name in in_cube and has_scenario and (cure := needs_precision(name, simulated)):
                if twins:
                    cure += f" The {name} of {SIMULATION_FILE} is only at the formula's optimum."
                raise InputError(f"{self.cube.path}: {cure}")
            elif name in in_cube and has_scenario and twins:
                files[twins[0]] = SIMULATION_FILE
            elif name in in_cube:
                files[name] = CUBE_FILE
            else:
                known = dict.fromkeys([*map(str, in_cube), *simulated])
                raise InputError(f"{self.cube.path}: {unknown('variable', name, known)}")
        if len(set(files.values())) == 2:
            return _SideBySide(self.cube, self.beside, files), list(files)
        return self.cube if CUBE_FILE in files.values() else self.beside, list(files)
