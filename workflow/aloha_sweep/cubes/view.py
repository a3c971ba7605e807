"""A dataset for our own use: its axes sorted and in order, whatever xarray has done to it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray

from aloha_sweep.base.axes import AXES, Axis
from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.base.units import coordinate
from aloha_sweep.cubes.grid import Layout
from aloha_sweep.model.families import FAMILY_OF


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


class View:
    """`axes` has every axis with coordinates, even one that was cut to a single point."""

    def __init__(self, dataset: xarray.Dataset, file: str, path: Any) -> None:
        self.file, self.path = file, path
        self.axes: dict[str, list[Any]] = {}
        for name, axis in AXES.items():
            if name in dataset.variables:
                found = dataset.variables[name]
                values = _plain(axis, found.values)
                if found.dtype != values.dtype or not np.array_equal(values, found.values):
                    found = xarray.Variable(found.dims, values, found.attrs)
                if name not in dataset.coords or found is not dataset.variables[name]:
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

    def labels(self, dim: str) -> list[Any]:
        values = np.atleast_1d(self.dataset[dim].values)
        return (values if values.dtype.kind in "biufO" else values.astype(str)).tolist()

    def layout(self, names: Iterable[Any]) -> Layout:
        dims = {str(name): self.dims(name) for name in names}
        used = {dim for found in dims.values() for dim in found if dim in self.dataset.coords}
        return Layout(dims, {dim: self.axes.get(dim) or self.labels(dim) for dim in used})
