"""Laying out a new cube, to be filled slab by slab."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from aloha_sweep.base.axes import AXES, RECEIVER
from aloha_sweep.cubes import FORMAT_VERSION
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.cubes.slabs import chunk_shape


def create_cube(path: Path, grid: Grid, attributes: Mapping[str, Any]) -> netCDF4.Dataset:
    cube = netCDF4.Dataset(path.absolute(), "w", format="NETCDF4")
    cube.setncatts({**attributes, "format_version": np.int32(FORMAT_VERSION)})
    for name, values in grid.axes.items():
        axis = AXES[name]
        cube.createDimension(name, len(values))
        if axis.limits:
            stored: Any = cube.createVariable(name, axis.dtype, (name,), fletcher32=True)
        else:  # of variable length, so that no name is ever cut short
            stored = cube.createVariable(name, str, (name,))
        stored[:] = np.array(values, axis.dtype)
        stored.long_name, stored.units = axis.long_name, axis.units

    for family in grid.families:
        shape = [1 if name == RECEIVER.name else len(grid.axes[name]) for name in family.dims]
        for variable in family.variables:
            stored = cube.createVariable(
                variable.name,
                np.int64 if variable.whole else np.float64,
                family.dims,
                compression="zlib",
                complevel=1,
                shuffle=True,
                fletcher32=True,
                chunksizes=chunk_shape(shape),
                fill_value=None if variable.whole else np.nan,
            )
            stored.set_var_chunk_cache(size=2**20)
            stored.long_name, stored.units = variable.long_name, variable.units
    return cube
