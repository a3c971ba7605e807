"""Cubes as xarray datasets, whose values are read from a snapshot when first used."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from aloha_sweep.cubes.header import Header
from aloha_sweep.cubes.slabs import SLAB_CELLS
from aloha_sweep.cubes.snapshot import Snapshot, is_text, read_text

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
        text = np.asarray(read_text(stored), str)
        return xarray.Variable(stored.dimensions[: text.ndim], text, attributes, {"dtype": "S1"})
    encoding = {key: value for key, value in (stored.filters() or {}).items() if key in _FILTERS}
    if isinstance(chunks := stored.chunking(), list):
        encoding |= {"chunksizes": tuple(chunks), "original_shape": stored.shape}
    values = indexing.LazilyIndexedArray(_Values(snapshot, stored))
    return xarray.Variable(stored.dimensions, values, attributes, encoding)


class _Backend(BackendEntrypoint):
    def open_dataset(self, header: Any, *, drop_variables: Any = None) -> xarray.Dataset:
        with header.snapshot.opened() as file:
            variables = {name: _variable(header.snapshot, v) for name, v in file.variables.items()}
        raw = xarray.Dataset(variables, attrs=header.attributes)
        dataset = xarray.decode_cf(raw, decode_timedelta=False, concat_characters=False)
        dataset.encoding["source"] = str(header.path.absolute())
        dataset.set_close(header.snapshot.close)
        return dataset


def as_dataset(header: Header, cache: bool = True) -> xarray.Dataset:
    """With `cache`, a variable that has been read whole stays in memory."""
    source: Any = header
    return xarray.open_dataset(source, engine=_Backend, cache=cache)


def open_cube(path: str | Path) -> xarray.Dataset:
    """Open a cube or a simulation: a file, a sweep's folder, "atlas" or "atlas_exact".

    Values are read when first used, from the file as it is now. A damaged, foreign or newer file
    raises ValueError.
    """
    return as_dataset(Header(path))
