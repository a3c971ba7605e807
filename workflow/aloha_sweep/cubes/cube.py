"""A cube for our own use: its axes sorted and in order, whatever xarray has done to it."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from aloha_sweep.base.axes import AXES, Axis
from aloha_sweep.base.errors import InputError, printable, quoted, unknown
from aloha_sweep.base.units import coordinate
from aloha_sweep.cubes.dataset import as_dataset
from aloha_sweep.cubes.header import Header
from aloha_sweep.model.families import FAMILY_OF
from aloha_sweep.model.kinds import Family

_QUICK_TO_READ_BYTES = 2**27


def _plain(axis: Axis, values: np.ndarray) -> np.ndarray:
    """Coordinates as we write them. Saving may have made 20 a 20.0, and 0.1 a float32."""
    if values.dtype.kind == "f":
        # Through text, a float32 gives the decimal that it was made from.
        values = np.vectorize(coordinate, [float])(values.astype(str).astype(float))
        is_whole = axis.dtype is int and np.isfinite(values).all() and (values % 1 == 0).all()
        return values.astype(int) if is_whole else values
    return values.astype(axis.dtype) if values.dtype.kind in "iu" and axis.limits else values


def _as_slice(index: Any) -> Any:
    """Where it can be one, which xarray reads far sooner."""
    if isinstance(index, slice) or not (np.diff(index) == 1).all():
        return index
    return slice(int(index[0]), int(index[-1]) + 1)


class Cube(Header):
    """`axes` has every axis with coordinates, even one that was cut to a single point."""

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        dataset = as_dataset(self, cache=False)
        self.axes: dict[str, list[Any]] = {}
        for name, axis in AXES.items():
            if name in dataset.variables:
                found = dataset.variables[name]
                values = _plain(axis, found.values)
                if found.dtype != values.dtype or not np.array_equal(values, found.values):
                    found = xarray.Variable(found.dims, values, found.attrs)
                dataset = dataset.assign_coords({name: found})
                if found.dims == (name,) and axis.limits and (values[1:] < values[:-1]).any():
                    dataset = dataset.sortby(name)
                if found.dims in ((), (name,)):
                    self.axes[name] = np.atleast_1d(dataset[name].values).tolist()
        self.dataset = dataset

    def dims(self, name: str) -> tuple[str, ...]:
        """In the declared order, with those cut to a point, and then any that the user added."""
        if name not in self.dataset.data_vars:
            known = map(str, self.dataset.data_vars)
            raise InputError(f"{self.path}: {unknown('variable', name, known)}")
        found, declared = self.dataset[name].dims, FAMILY_OF.get((self.file, name))
        points = [axis for axis in self.axes if axis not in self.dataset.dims]
        ours = [axis.name for axis in declared.axes] if declared else list(AXES)
        first = [axis for axis in ours if axis in found or axis in points]
        return (*first, *(str(axis) for axis in found if axis not in first))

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
        return next(filter(None, (self._flaw(AXES[name]) for name in wanted)), None)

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

    def select(self, name: str, **at: Any) -> np.ndarray:
        """The variable at one label of each of its axes in `at`, and all along the others."""
        dims, array = self.dims(name), self.dataset[name]
        array = array.sel({axis: at[axis] for axis in at if axis in array.dims})
        return self._arranged(array.variable, [axis for axis in dims if axis not in at])

    def take(self, name: str, positions: Mapping[str, Any]) -> np.ndarray:
        """The variable at lists of positions, with one dimension for each, in that order."""
        cuts = {dim: _as_slice(index) for dim, index in positions.items()}
        variable = self.dataset.variables[name].isel(cuts, missing_dims="ignore")
        return self._arranged(variable, list(positions))

    @staticmethod
    def _arranged(variable: xarray.Variable, dims: Sequence[str]) -> np.ndarray:
        return variable.compute().set_dims(dims).values

    def has(self, name: str, at: Mapping[str, Any]) -> bool:
        """Whether the variable is here, at exactly these coordinates."""
        return name in self.dataset.data_vars and all(
            at[axis] in self.axes.get(axis, ()) for axis in self.dims(name) if axis in at
        )

    def point(self, family: Family, at: Mapping[str, Any]) -> dict[str, float] | None:
        if self.lack(family) or not self.has(family.stored[0].name, at):
            return None
        found = {
            variable.name: self.select(variable.name, **at).item() for variable in family.stored
        }
        return None if math.isnan(found[family.stored[0].name]) and len(found) > 1 else found

    def labels(self, dim: str) -> list[Any]:
        values = np.atleast_1d(self.dataset[dim].values)
        return (values if values.dtype.kind in "biufO" else values.astype(str)).tolist()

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
    def strangers(self) -> str:
        """What it has that was never computed, if anything."""
        for name, values in self.axes.items():
            known = set(self.recorded.axes.get(name, values))
            for value in (value for value in values if value not in known):
                return f"{name} = {printable(value)} was not in its sweep"
        present = (f for f in self.recorded.families if f.stored[0].name in self.dataset.data_vars)
        return next(filter(None, map(self.lack, present)), "")
