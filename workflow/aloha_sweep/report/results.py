"""A cube and the simulation beside it, read one curve at a time."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from aloha_sweep.base.axes import AXES, MU, RECEIVER, SLOTS, Axis, N, NumberSpec
from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.cubes.folder import Folder, cube_beside
from aloha_sweep.cubes.grid import Layout, decoding_rules
from aloha_sweep.cubes.view import View
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.quantities.registry import VARIABLES
from aloha_sweep.report.axis_values import axis_named, declared_axes, typical
from aloha_sweep.report.edits import Edits
from aloha_sweep.report.meaning import Meaning, described_by_user

_CURE = "`plot --y` draws any one variable."


def _file_of(dataset: xarray.Dataset) -> str:
    """A variable that was taken out of its dataset has only its own attributes to say so."""
    for name, found in dataset.data_vars.items():
        simulated = VARIABLES.get((SIMULATION_FILE, str(name)))
        if (
            "sweep" not in dataset.attrs
            and simulated
            and (found.attrs.get("long_name") == simulated.long_name)
        ):
            return SIMULATION_FILE
    return SIMULATION_FILE if SLOTS.name in dataset.attrs else CUBE_FILE


def _numbers_in(view: View) -> Layout:
    variables = view.dataset.data_vars
    return view.layout(name for name in variables if variables[name].dtype.kind in "biuf")


class _MadeInXarray(View):
    """An array that has lost its file's encoding, as in any arithmetic. Its name proves nothing."""

    def family_of(self, name: str) -> None:
        return None


class Source:
    """What a figure is drawn from: an analysis, a simulation, or both."""

    def __init__(self, given: View, beside: Cube | None, layout: Layout) -> None:
        self.analysis: View | None = given
        self.simulation: View | None = beside
        self.layouts = layout, beside.whole_layout if beside else Layout()
        if given.file == SIMULATION_FILE:
            self.analysis, self.simulation, self.layouts = None, given, (Layout(), layout)
        where = Path(given.path).absolute()
        self.name = where.parent.resolve().name if where.name == given.file else where.stem
        self.edits = {view.file: Edits(view) for view in (given, beside) if view}

    @classmethod
    def of(cls, cube: Any) -> "Source":
        """From a path, or from xarray, with whatever variables it has."""
        if isinstance(cube, str | bytes | os.PathLike):
            folder = Folder(cube)
            return cls(folder.cube, folder.beside, _numbers_in(folder.cube))
        kind = View
        if isinstance(cube, xarray.DataArray):
            kind = View if cube.encoding else _MadeInXarray
            cube = cube.to_dataset(name=cube.name or "values")
        if not isinstance(cube, xarray.Dataset):
            raise InputError(f"a cube is a path or an xarray dataset, not {quoted(cube)}")
        view, beside = kind(cube, _file_of(cube), cube.encoding.get("source", "the cube")), None
        if "source" in cube.encoding and view.file == CUBE_FILE:
            beside = cube_beside(view.path, SIMULATION_FILE, cube.attrs.get("sweep"))
        return cls(view, beside, _numbers_in(view))

    @property
    def receivers(self) -> list[str]:
        """Of both files."""
        return list(
            dict.fromkeys(x for each in self.layouts for x in each.axes.get(RECEIVER.name, ()))
        )

    def view(self, simulated: bool) -> View:
        """The simulation or the analysis, which must be there."""
        found = self.simulation if simulated else self.analysis
        assert found is not None
        return found

    def axis(self, name: str) -> Axis:
        """The declaration of an axis, from the first file that has it."""
        views = (x for x in (self.analysis, self.simulation) if x and name in x.dataset.coords)
        if (view := next(views, None)) is None:
            return axis_named(name)
        if name in AXES or name in view.axes:
            return view.axis(name)
        own = described_by_user(view, name)  # it may be a coordinate that was made in xarray
        return replace(view.axis(name), long_name=own.long_name, units=own.units)

    def spec(
        self, name: str, simulated: bool = False, at: Mapping[str, Sequence[Any]] | None = None
    ) -> NumberSpec:
        """How a variable is labelled: as in the file that is asked for, if that has it."""
        simulated = simulated if name in self.layouts[simulated].dims else not simulated
        return self.meaning(name, simulated, at).spec

    def _value_if_unnamed(self, axis: str, at: Mapping[str, Any], simulated: bool) -> Any:
        """A scenario axis has the paper's value. Only a user's rule or channel reads a parameter
        that the analysis lacks, so any value of it serves the other receivers."""
        values = self.layouts[simulated].axes.get(axis, ())
        if not (simulated and values and declared_axes([axis])) or axis in self.layouts[0].axes:
            return self.axis(axis).baseline
        is_read = at.get(RECEIVER.name) in decoding_rules(*self.layouts)
        return None if is_read and len(values) > 1 else values[0]

    def meaning(
        self, name: str, simulated: bool, at: Mapping[str, Sequence[Any]] | None = None
    ) -> Meaning:
        view = self.view(simulated)
        return Meaning(view, name, self.edits[view.file], at)

    def positions(
        self, name: str, along: str, at: Mapping[str, Any], simulated: bool
    ) -> dict[str, Any] | None:
        """Of a curve, if the file has this variable at these coordinates."""
        if name not in (layout := self.layouts[simulated]).dims:
            return None
        positions: dict[str, Any] = {along: slice(None)}
        for axis in set(layout.dims[name]) - {along}:
            value = at[axis] if axis in at else self._value_if_unnamed(axis, at, simulated)
            if value not in layout.axes.get(axis, ()):
                return None
            positions[axis] = [layout.axes[axis].index(value)]
        return positions

    def curve(
        self, name: str, along: str, at: Mapping[str, Any], simulated: bool = False
    ) -> np.ndarray | None:
        """At every value of `along`."""
        view, positions = (
            (self.analysis, self.simulation)[simulated],
            self.positions(name, along, at, simulated),
        )
        if view is None or positions is None:
            return None
        values = view.take(name, positions).astype(float).ravel()
        return np.broadcast_to(values, len(self.layouts[simulated].axes[along]))


class Results(Source):
    """A cube that is whole enough for a report."""

    def __init__(self, path: Path | str) -> None:
        folder = Folder(path)
        self.cube = cube = folder.cube
        if cube.file != CUBE_FILE:
            raise InputError(f"{cube.path}: not a whole cube: it holds only a simulation. {_CURE}")
        # The page's summary reads the optima, so those that its sweep has must be there.
        summary = [
            family
            for family in cube.recorded.families
            if MU not in family.axes and N in family.axes
        ]
        for cause in filter(None, map(cube.why_missing, summary)):
            raise InputError(f"{cube.path}: not a whole cube: {cause}. {_CURE}")
        self.axes = cube.axes | dict(cube.whole_layout.axes)
        self.beside = folder.beside
        super().__init__(cube, self.beside, cube.whole_layout)

    def typical_point(self, *axes: str) -> dict[str, Any]:
        """A typical value on each of these axes, and on each that the sweep declares."""
        names = [*axes, *declared_axes(self.layouts[0].axes)]
        return {axis: typical(axis, self.axes[axis]) for axis in names}

    def has(self, *names: str) -> bool:
        return self.layouts[0].dims.keys() >= set(names)

    def get(self, name: str, **at: Any) -> Any:
        values = self.cube.select(name, **at)
        return values if values.ndim else values.item()
