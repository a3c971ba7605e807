"""Creating a cube's file with its axes and empty variables, to be filled slab by slab."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.base.version import VERSION
from aloha_sweep.cubes import FORMAT_VERSION
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.cubes.slabs import chunk_shape
from aloha_sweep.model.family import CUBE_FILE
from aloha_sweep.receivers.registry import approximation_note

# What tools for the CF conventions read. We name no `Conventions`, since UDUNITS knows neither "dB"
# nor "packets/slot". The history has no time, so that a sweep always gives the same cube.
_DESCRIPTION = {
    "source": f"aloha-sweep {VERSION}",
    "history": "Written by aloha-sweep run, from the sweep in the attribute of that name.",
    "references": 'Yitong Li and Lin Dai, "Maximum Sum Rate of Slotted Aloha with Successive '
    'Interference Cancellation"',
}


_PLAIN_PATH = re.compile(r"[\w ./+-]+", re.ASCII)


def create_netcdf(path: Path) -> netCDF4.Dataset:
    """Create a netCDF-4 file at any path, and open it for writing.

    netCDF rewrites a backslash in a path, takes some paths for URLs, and refuses bytes that are not
    UTF-8. So it gets such a file through a link with a plain name. /dev/fd would not serve: it
    needs /proc on Linux, and on macOS and the BSDs it shares one descriptor between all who open
    it.
    """
    path = path.absolute()
    path.write_bytes(b"")  # netCDF would report any failure as "Permission denied"
    if _PLAIN_PATH.fullmatch(str(path)):
        return netCDF4.Dataset(path, "w")
    parent = None if _PLAIN_PATH.fullmatch(tempfile.gettempdir()) else "/tmp"
    with tempfile.TemporaryDirectory(prefix="aloha-sweep-", dir=parent) as folder:
        link = Path(folder, "new.nc")
        link.symlink_to(path)
        return netCDF4.Dataset(link, "w")


@contextmanager
def create_cube(path: Path, grid: Grid, attributes: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    with create_netcdf(path) as cube:
        cube.setncatts({**attributes, **_DESCRIPTION, "format_version": np.int32(FORMAT_VERSION)})
        _define_axes(cube, grid)
        _define_variables(cube, grid)
        yield cube


def _define_axes(cube: netCDF4.Dataset, grid: Grid) -> None:
    for name, values in grid.axes.items():
        axis = grid.axis(name)
        cube.createDimension(name, len(values))
        if axis.limits:
            stored: Any = cube.createVariable(name, axis.dtype, (name,), fletcher32=True)
            stored[:] = np.array(values, axis.dtype)
        else:  # HDF5 can crash on strings of variable length, in a file that is opened twice
            text = np.array([value.encode() for value in values])
            length = cube.createDimension(f"{name}_characters", text.itemsize)
            stored = cube.createVariable(name, "S1", (name, length.name), fletcher32=True)
            stored[:] = text.view("S1").reshape(len(values), -1)
            stored.setncattr("_Encoding", "utf-8")
        stored.long_name, stored.units = axis.long_name, axis.units
        if axis is RECEIVER and grid.file == CUBE_FILE and (note := approximation_note(values)):
            stored.comment = note


def _define_variables(cube: netCDF4.Dataset, grid: Grid) -> None:
    for family in grid.families:
        shape = [1 if name == RECEIVER.name else len(grid.axes[name]) for name in grid.dims(family)]
        for variable in family.variables:
            stored = cube.createVariable(
                variable.name,
                np.int64 if variable.whole else np.float64,
                grid.dims(family),
                compression="zlib",
                complevel=1,
                shuffle=True,
                fletcher32=True,
                chunksizes=chunk_shape(shape),
                fill_value=None if variable.whole else np.nan,
            )
            stored.set_var_chunk_cache(size=2**20)
            stored.long_name, stored.units = variable.long_name, variable.units
            if (error := variable.stderr.name) in (each.name for each in family.variables):
                stored.ancillary_variables = error
            receivers = grid.axes[RECEIVER.name] if family.per_receiver else ()
            stored.comment = "; ".join(
                [family.nature_of(variable).for_receivers(receivers), *variable.remarks]
            )
