"""Cubes as xarray datasets."""

from pathlib import Path

import xarray

from aloha_sweep.cubes.reading import CubeFile


def open_cube(path: str | Path) -> xarray.Dataset:
    """Open a cube or a simulation: a file, a sweep's folder, "atlas" or "atlas_exact".

    Values are read when first used. A damaged, foreign or newer file raises ValueError.
    """
    with CubeFile(path) as cube, cube.reporting_damage():
        cube.close()
        return xarray.open_dataset(cube.path.absolute(), engine="netcdf4", decode_timedelta=False)
