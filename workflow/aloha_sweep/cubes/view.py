"""A dataset for our own use: its axes sorted and in order, whatever xarray has done to it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray

from aloha_sweep.base.axes import AXES, Axis
from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.base.units import coordinate
from aloha_sweep.cubes.grid import DECLARATIONS, Grid, Layout
from aloha_sweep.model.family import Family
from aloha_sweep.model.variable import Variable
from aloha_sweep.quantities.registry import FAMILY_OF

_RECORD = "record"


def _plain(axis: Axis, values: np.ndarray) -> np.ndarray:
    """Coordinates as we write them. Saving may have turned 20 into 20.0, or 0.1 into a float32."""
    if values.dtype.kind == "f":
        # Through text, a float32 gives the decimal that it was made from.
        values = np.vectorize(coordinate, [float])(values.astype(str).astype(float))
        is_whole = axis.dtype is int and np.isfinite(values).all() and (values % 1 == 0).all()
        return values.astype(int) if is_whole else values
    return values.astype(axis.dtype) if values.dtype.kind in "iu" and axis.limits else values


def _as_slice(index: Any) -> Any:
    """Turn consecutive positions into a slice, which xarray reads far faster."""
    if isinstance(index, slice) or not (np.diff(index) == 1).all():
        return index
    return slice(int(index[0]), int(index[-1]) + 1)


def _without_lone_records(dataset: xarray.Dataset) -> xarray.Dataset:
    """Drop or number the `record` dimension, along which NCO's ncecat stacks files."""
    if _RECORD not in dataset.dims or _RECORD in dataset.variables:
        return dataset
    if dataset.sizes[_RECORD] == 1:
        return dataset.isel({_RECORD: 0})
    for name in AXES.keys() & dataset.variables.keys():  # it stacks the axes of names too
        found = dataset.variables[name]
        if _RECORD in found.dims and (found == found.isel({_RECORD: 0})).all():
            dataset = dataset.assign_coords({name: found.isel({_RECORD: 0})})
    return dataset.assign_coords({_RECORD: np.arange(dataset.sizes[_RECORD])})


def _with_plain_coordinate(dataset: xarray.Dataset, axis: Axis) -> xarray.Dataset:
    name, found = axis.name, dataset.variables[axis.name]
    values = _plain(axis, found.values)
    is_plain = found.dtype == values.dtype and np.array_equal(values, found.values)
    is_indexed = name in (dataset.indexes if found.dims == (name,) else dataset.coords)
    if not (is_plain and is_indexed):
        dataset = dataset.assign_coords({name: xarray.Variable(found.dims, values, found.attrs)})
    if found.dims == (name,) and axis.limits and (values[1:] < values[:-1]).any():
        return dataset.sortby(name)
    return dataset


def _declared_grids(attributes: Mapping[str, Any]) -> list[Grid]:
    """The grids of a sweep that declares axes or variables. Empty if attributes are missing."""
    with suppress(ValueError, TypeError, AttributeError, LookupError):
        record = {DECLARATIONS: attributes[DECLARATIONS]}
        sweep = json.loads(attributes["sweep"])
        known = record | sweep.get("simulation", {})
        return [Grid.from_written(file, sweep, known) for file in json.loads(known[DECLARATIONS])]
    return []


class View:
    """A dataset in our order. `axes` has every axis with coordinates, even one cut to a point."""

    def __init__(self, dataset: xarray.Dataset, file: str, path: Any) -> None:
        self.file, self.path = file, path
        self.axes: dict[str, list[Any]] = {}
        dataset = _without_lone_records(dataset)
        self._declared = _declared_grids(dataset.attrs)
        self._known_axes = dict(AXES)
        for grid in self._declared:
            self._known_axes |= grid.known_axes
        for name in (name for name in self._known_axes if name in dataset.variables):
            dims = dataset.variables[name].dims
            if set(dims) & self._known_axes.keys() - {name}:
                continue  # a user's own variable, such as load = n * q0
            dataset = _with_plain_coordinate(dataset, self._known_axes[name])
            if dims in ((), (name,)):
                self.axes[name] = np.atleast_1d(dataset[name].values).tolist()
        self.dataset = dataset

    def axis(self, name: str) -> Axis:
        """The declaration of a dimension: ours or its sweep's, or else what its coordinate says."""
        if name in self._known_axes:
            return self._known_axes[name]
        found = self.dataset[name]
        long_name, units = found.attrs.get("long_name", name), found.attrs.get("units", "1")
        limits = (-np.inf, np.inf) if found.dtype.kind in "iuf" else None
        return Axis(name, str(long_name), str(units), limits=limits)

    def origin_of(self, name: str) -> "View":
        """The view of the file that a variable comes from."""
        return self

    def applies(self, name: str, positions: Mapping[str, Any]) -> np.ndarray:
        """A mask of the positions at which the variable's model applies."""
        return np.array(True)

    def family_of(self, name: str) -> Family | None:
        """The family that declares a variable, or None for a variable that was made in xarray."""
        file = self.origin_of(name).file
        own = (f for grid in self._declared if grid.file == file for f in grid.families)
        holders = (f for f in own if any(variable.name == name for variable in f.variables))
        return next(holders, None) or FAMILY_OF.get((file, name))

    def variable(self, name: str) -> Variable | None:
        """The declaration of the variable, if it has one."""
        family = self.family_of(name)
        return next(x for x in family.variables if x.name == name) if family else None

    def declared_axes(self, name: str) -> list[str]:
        """Every axis that the variable can have.

        A variable that was made in xarray can have any.
        """
        if not (family := self.family_of(name)):
            return list(self._known_axes)
        grids = [grid for grid in self._declared if family in grid.families]
        axes = [x.name for x in family.axes if x.name in AXES or any(g.has(x) for g in grids)]
        return list(dict.fromkeys([*axes, *(dim for grid in grids for dim in grid.dims(family))]))

    def dims(self, name: str) -> tuple[str, ...]:
        """The variable's dimensions: declared ones, even if cut to a point, then the user's own."""
        if name not in self.dataset.data_vars:
            known = map(str, self.dataset.data_vars)
            raise InputError(f"{self.path}: {unknown('variable', name, known)}")
        found = self.dataset.variables[name].dims
        points = [axis for axis in self.axes if axis not in self.dataset.dims]
        first = [axis for axis in self.declared_axes(name) if axis in found or axis in points]
        return (*first, *(str(axis) for axis in found if axis not in first))

    def positions(self, labels: Mapping[str, Sequence[Any]]) -> dict[str, list[int]]:
        """The positions of these values on their axes, as `take` wants them."""
        found = {}
        for axis, values in labels.items():
            place = {value: index for index, value in enumerate(self.axes[axis])}
            found[axis] = [place[value] for value in values]
        return found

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
