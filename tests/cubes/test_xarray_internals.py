"""What we use of xarray beyond its manual is still there, and we can do without it."""

from concurrent.futures import ThreadPoolExecutor, wait

import xarray

import aloha_sweep
from aloha_sweep.base import bundle
from aloha_sweep.cubes.xarray_internals import netcdf_lock


def test_xarray_waits_for_the_lock_that_we_take(tmp_path):
    xarray.Dataset({"x": ("row", [1, 2])}).to_netcdf(tmp_path / "own.nc", engine="netcdf4")
    with xarray.open_dataset(tmp_path / "own.nc", engine="netcdf4") as own:
        with ThreadPoolExecutor(1) as pool, netcdf_lock():
            reading = pool.submit(lambda: own.x.values.tolist())
            assert not wait([reading], timeout=0.5).done
        assert reading.result() == [1, 2]


def test_a_cube_opens_without_that_lock(monkeypatch):
    with xarray.open_dataset(bundle.ATLAS / "atlas.nc", engine="netcdf4") as plain:
        expected = plain.n.values.tolist()
    monkeypatch.delattr("xarray.backends.netCDF4_.NETCDF4_PYTHON_LOCK")
    assert aloha_sweep.open_cube("atlas").n.values.tolist() == expected
