"""All that we use of xarray beyond its manual. If a release lacks it, we do without."""

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any


def netcdf_lock() -> AbstractContextManager[Any]:
    """The lock under which xarray calls netCDF4, which is not thread-safe.

    A user's other threads may be reading files through xarray while we read a cube. Without this
    lock, our own calls still take turns with each other.
    """
    backend = sys.modules.get("xarray.backends.netCDF4_")  # if it is not loaded, none is reading
    return getattr(backend, "NETCDF4_PYTHON_LOCK", nullcontext())
