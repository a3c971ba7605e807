"""Cubes as xarray datasets, whose values are read from a snapshot when first used."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from aloha_sweep.base.axes import AXES
from aloha_sweep.base.errors import InputError
from aloha_sweep.cubes.header import Header, locate
from aloha_sweep.cubes.slabs import SLAB_CELLS
from aloha_sweep.cubes.snapshot import Snapshot, is_text
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE

_FILTERS = ("zlib", "complevel", "shuffle", "fletcher32")


class _Values(BackendArray):
    def __init__(self, snapshot: Snapshot, variable: Any) -> None:
        self.snapshot, self.name = snapshot, variable.name
        self.shape, self.dtype = variable.shape, variable.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._select)

    def _select(self, key: tuple[Any, ...]) -> np.ndarray:
        positions = [np.arange(size)[index] for size, index in zip(self.shape, key, strict=True)]
        shape = [index.size for index in positions if index.ndim]
        if not math.prod(shape):
            return np.empty(shape, self.dtype)
        return self._read([np.atleast_1d(index) for index in positions]).reshape(shape)

    def _read(self, wanted: list[np.ndarray]) -> np.ndarray:
        """netCDF4 reads a list of positions one by one, so read what spans them instead."""
        bounds = [slice(int(index.min()), int(index.max()) + 1) for index in wanted]
        spans = [bound.stop - bound.start for bound in bounds]
        if math.prod(spans) > 2 * max(SLAB_CELLS, math.prod(map(len, wanted))):
            # A sparse choice from a large cube: halve it rather than read all that lies between.
            axis = next(axis for axis, span in enumerate(spans) if span > 1)
            halves = np.array_split(wanted[axis], 2)
            parts = [self._read([*wanted[:axis], half, *wanted[axis + 1 :]]) for half in halves]
            return np.concatenate(parts, axis=axis)
        with self.snapshot.opened() as file:
            block = np.asarray(file[self.name][tuple(bounds) or ...])
        for axis, (index, bound) in enumerate(zip(wanted, bounds, strict=True)):
            if not np.array_equal(index, np.arange(bound.start, bound.stop)):
                block = block.take(index - bound.start, axis=axis)
        return block


def _variable(snapshot: Snapshot, stored: Any) -> xarray.Variable:
    attributes = {key: value for key, value in stored.__dict__.items() if key != "_Encoding"}
    if is_text(stored):  # saved again as characters, which HDF5 handles safely
        text = _text(stored)
        attributes.pop("_FillValue", None)
        return xarray.Variable(stored.dimensions[: text.ndim], text, attributes, {"dtype": "S1"})
    encoding = {key: value for key, value in (stored.filters() or {}).items() if key in _FILTERS}
    if isinstance(chunks := stored.chunking(), list):
        encoding |= {"chunksizes": tuple(chunks), "original_shape": stored.shape}
    values = indexing.LazilyIndexedArray(_Values(snapshot, stored))
    return xarray.Variable(stored.dimensions, values, attributes, encoding)


def _text(stored: Any) -> np.ndarray:
    """Decode a variable that is stored as strings, or as characters along an extra dimension."""
    values = np.asarray(stored[...])
    if stored.dtype is str:
        return values.astype(str)
    if values.ndim and stored.dimensions[-1] not in AXES:
        rows = values.reshape(math.prod(values.shape[:-1]), values.shape[-1])
        values = np.array([row.tobytes() for row in rows], bytes).reshape(values.shape[:-1])
    return np.asarray(np.char.decode(values, getattr(stored, "_Encoding", "utf-8"), "replace"), str)


def _decoded(raw: xarray.Dataset) -> xarray.Dataset:
    decode = partial(xarray.decode_cf, raw, decode_timedelta=False, concat_characters=False)
    try:
        return decode()
    except ValueError:  # another tool's time, in units that xarray cannot read
        return decode(decode_times=False)


class _Backend(BackendEntrypoint):
    def open_dataset(self, header: Any, *, drop_variables: Any = None) -> xarray.Dataset:
        with header.snapshot.opened() as file:
            variables = {name: _variable(header.snapshot, v) for name, v in file.variables.items()}
        dataset = _decoded(xarray.Dataset(variables, attrs=header.attributes))
        dataset.encoding["source"] = str(header.path.absolute())
        dataset.set_close(header.snapshot.close)
        return dataset


def as_dataset(header: Header, cache: bool = True) -> xarray.Dataset:
    """Open the cube lazily. With `cache`, a variable that has been read whole stays in memory."""
    source: Any = header
    return xarray.open_dataset(source, engine=_Backend, cache=cache)


def open_cube(path: str | Path) -> xarray.Dataset:
    """Open a sweep's stored analysis.

    Parameters
    ----------
    path : str or path
        A sweep's folder, a netCDF file, or one of the shipped "atlas" and "atlas_exact". The file
        of a simulation opens too.

    Returns
    -------
    xarray.Dataset
        An array for each variable, labelled with the sweep's axes. Values are read when first
        used, from the file as it is now. A variable's ``comment`` says for which receivers it is
        exact, and for which an approximation.

    Raises
    ------
    ValueError
        If the file is missing, damaged, foreign, or from a newer version.

    See Also
    --------
    open_simulation : The simulated values of the same sweep.

    Examples
    --------
    >>> import aloha_sweep
    >>> cube = aloha_sweep.open_cube("atlas")
    >>> round(cube.max_sum_rate.sel(receiver="ordered_sic", n=20, rho_db=20).item(), 4)
    3.0036
    """
    return as_dataset(Header(path))


def open_simulation(path: str | Path) -> xarray.Dataset:
    """Open a sweep's stored simulation.

    Parameters
    ----------
    path : str or path
        The sweep's folder, or its ``simulation.nc`` under any name. Its ``cube.nc`` stands for the
        folder.

    Returns
    -------
    xarray.Dataset
        Simulated estimates, their standard errors as ``NAME_stderr``, and the counts that they
        come from. ``best_sum_rate`` is the simulated maximum. ``max_sum_rate`` here is the rate
        at the analysis's optimum, and no maximum.

    Raises
    ------
    ValueError
        If the sweep has no simulation, or its file is damaged, foreign or from a newer version.

    Examples
    --------
    >>> sweep = {"receivers": "capture", "n": 2, "rho_db": 10, "mu": 1, "q0": 1}
    >>> sweep["simulation"] = {"slots": 10_000}
    >>> _ = run(sweep, name="pair", report=False, progress=False)
    >>> round(open_simulation("results/pair").throughput.item(), 1)
    0.9
    """
    header = Header(locate(path, (SIMULATION_FILE, CUBE_FILE)))
    if header.file == SIMULATION_FILE:
        return as_dataset(header)
    if "simulation" not in header.sweep:
        cure = "Add one, such as simulation: {slots: 100000}, and run it again."
        raise InputError(f"{header.path}: its sweep has no simulation. {cure}")
    beside = header.path.with_name(SIMULATION_FILE)
    if beside.is_file() and (simulation := Header(beside)).sweep == header.sweep:
        return as_dataset(simulation)
    raise InputError(f"{header.path}: the {SIMULATION_FILE} of its sweep is not beside it")
