"""Creating a netCDF file at any path.

netCDF rewrites a backslash in a path, takes some paths for URLs, and refuses bytes that are not
UTF-8. So it gets such a file through a link with a plain name. /dev/fd would not serve: it needs
/proc on Linux, and on macOS and the BSDs it shares one descriptor between all who open it.
"""

import re
import tempfile
from pathlib import Path

import netCDF4

_PLAIN_PATH = re.compile(r"[\w ./+-]+", re.ASCII)


def create_netcdf(path: Path) -> netCDF4.Dataset:
    """A new netCDF-4 file, open for writing."""
    path = path.absolute()
    path.write_bytes(b"")  # netCDF would report any failure as "Permission denied"
    if _PLAIN_PATH.fullmatch(str(path)):
        return netCDF4.Dataset(path, "w")
    parent = None if _PLAIN_PATH.fullmatch(tempfile.gettempdir()) else "/tmp"
    with tempfile.TemporaryDirectory(prefix="aloha-sweep-", dir=parent) as folder:
        link = Path(folder, "new.nc")
        link.symlink_to(path)
        return netCDF4.Dataset(link, "w")
