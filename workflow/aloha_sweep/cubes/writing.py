"""Laying out a new cube, to be filled slab by slab."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from aloha_sweep.cubes import schema
from aloha_sweep.cubes.slabs import chunk_shape

_TEXT, _WHOLE = {"receiver", "backoff"}, {"n", "i", "root"}


def create_cube(
    path: Path,
    axes: Mapping[str, Sequence[Any]],
    families: Sequence[schema.Family],
    attributes: Mapping[str, str | int],
) -> netCDF4.Dataset:
    cube = netCDF4.Dataset(path.absolute(), "w", format="NETCDF4")
    cube.setncatts({"format_version": np.int32(schema.FORMAT_VERSION), **attributes})
    for name, values in axes.items():
        cube.createDimension(name, len(values))
        if name in _TEXT:  # of variable length, so that no name is ever cut short
            axis: Any = cube.createVariable(name, str, (name,))
            axis[:] = np.array(values, dtype=object)
        else:
            kind = np.int64 if name in _WHOLE else np.float64
            axis = cube.createVariable(name, kind, (name,), fletcher32=True)
            axis[:] = values
        axis.long_name, axis.units = schema.AXES[name]

    for family in families:
        chunks = chunk_shape([len(axes[name]) for name in family.axes])
        for name, (long_name, units) in schema.describe(family).items():
            is_count = family.simulated and name in family.stored
            variable = cube.createVariable(
                name,
                np.int64 if is_count else np.float64,
                family.dims,
                compression="zlib",
                complevel=1,
                shuffle=True,
                fletcher32=True,
                chunksizes=(1, *chunks) if family.per_receiver else chunks,
                fill_value=None if is_count else np.nan,
            )
            variable.set_var_chunk_cache(size=2**20)
            variable.long_name, variable.units = long_name, units
    return cube
