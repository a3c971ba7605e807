"""A netCDF file as it was when we opened it. netCDF4 gets its bytes, and never its path.

That avoids several hazards at once. A later run cannot swap the file under a lazy variable. HDF5
takes no lock, mangles no name, and does not share state between two openings of one file, which
can crash it. And since netCDF4 is not thread-safe, every call into it holds one lock.
"""

import mmap
import os
import subprocess
import sys
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4

from aloha_sweep.base import bundle
from aloha_sweep.base.errors import DamagedError, InputError
from aloha_sweep.base.stamps import Stamps
from aloha_sweep.cubes.xarray_internals import netcdf_lock

_COPIED_BYTES = 2**22  # a larger file is mapped
_CHUNK_CACHE_BYTES = 2**22
_MOST_OPEN = 4
_HEADER_READ_BYTES = 8192  # netCDF-3 reads its header in pieces, which may pass the file's end
_PROBE_CPU_SECONDS = 4  # a header takes milliseconds; waiting for a slow disk does not count
_PROBE = f"""
import mmap, signal, netCDF4
signal.setitimer(signal.ITIMER_PROF, {_PROBE_CPU_SECONDS})
file = netCDF4.Dataset("probe", memory=mmap.mmap(0, 0, access=mmap.ACCESS_READ))
file.__dict__, [(v.__dict__, v.dtype is str and v[...]) for v in file.variables.values()]
file.close()
"""

_lock = threading.Lock()
_open: dict["Snapshot", netCDF4.Dataset] = {}  # kept here, so that none is closed without the lock
_probed: set[tuple[int, ...]] = set()


def _version(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


class Snapshot:
    def __init__(self, path: Path, version: tuple[int, ...] | None = None) -> None:
        self.path, self._absolute = path, path.absolute()
        with path.open("rb", buffering=0) as file:
            status = os.fstat(file.fileno())
            self.version = _version(status)
            if version and version[1:] != self.version[1:]:
                raise self._changed()
            self._bytes: Any = (
                file.read()
                if status.st_size <= _COPIED_BYTES
                else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            )
            if (key := (status.st_dev, status.st_ctime_ns, *self.version)) not in _probed:
                self._probe(file)
                _probed.add(key)

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, (self._absolute, self.version)

    def _changed(self) -> InputError:
        return InputError(f"{self.path}: the file has changed since it was opened. Open it again.")

    def damaged(self, cause: object) -> DamagedError:
        return DamagedError(f"{self.path}: damaged, or not a cube ({cause})")

    def _probe(self, file: Any) -> None:
        """Some damage sends HDF5 into an endless loop, or crashes it. Let another process try."""
        is_set_aside = self.path.name.startswith("earlier-")  # its name ends in its checksum
        stamp = self.path.stem if is_set_aside else Stamps(self.path.parent).read(self.path.name)
        if self._absolute.parent == bundle.ATLAS or (
            stamp and len(self._bytes) < 2**27 and stamp.endswith(f"{zlib.crc32(self._bytes):08x}")
        ):
            return
        command = [sys.executable, "-P", "-c", _PROBE]
        if subprocess.run(command, stdin=file, capture_output=True, check=False).returncode < 0:
            raise self.damaged("HDF5 cannot finish reading it")

    def _refuse_if_overwritten(self) -> None:
        """A mapping outlives renaming and deleting, but shows what is written into the file."""
        with suppress(OSError):
            now = _version(self._absolute.stat())
            if now[0] == self.version[0] and now != self.version:
                raise self._changed()
        if self._bytes.size() != len(self._bytes):
            raise self._changed()

    def _open_bytes(self) -> netCDF4.Dataset:
        try:
            file = netCDF4.Dataset("snapshot", memory=self._bytes)
        except PermissionError:
            file, twin = (
                netCDF4.Dataset("snapshot", memory=self._bytes[:] + filler * _HEADER_READ_BYTES)
                for filler in (b"\0", b"\1")
            )
            with twin:
                if any(
                    twin[name][...].tobytes() != file[name][...].tobytes()
                    for name in twin.variables
                ):
                    file.close()
                    raise self.damaged("it is cut short") from None
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        for variable in file.variables.values() if file.disk_format == "HDF5" else ():
            # After this call netCDF cannot read receiver(record, receiver), as NCO writes it.
            if variable.name not in file.dimensions:
                variable.set_var_chunk_cache(size=_CHUNK_CACHE_BYTES)
        return file

    @contextmanager
    def opened(self) -> Iterator[netCDF4.Dataset]:
        """Values come as they are stored. Keep nothing of netCDF4's beyond the block."""
        is_mapped = isinstance(self._bytes, mmap.mmap)
        if is_mapped:
            self._refuse_if_overwritten()
        with _only_thread():
            try:
                file = _open.pop(self, None)
                _open[self] = self._open_bytes() if file is None else file
                if len(_open) > _MOST_OPEN:
                    _open.pop(next(iter(_open))).close()
                yield _open[self]
            except InputError:
                raise
            except (OSError, RuntimeError, ValueError, LookupError, AttributeError) as error:
                raise self.damaged(getattr(error, "strerror", None) or error) from None
            finally:
                if is_mapped:  # or all that was ever read would count as our memory
                    self._bytes.madvise(mmap.MADV_DONTNEED)

    def close(self) -> None:
        """Free what HDF5 holds. A later read opens the same bytes again."""
        with _only_thread():
            if self in _open:
                _open.pop(self).close()


@contextmanager
def _only_thread() -> Iterator[None]:
    with _lock, netcdf_lock():
        yield


def is_text(variable: Any) -> bool:
    return variable.dtype is str or variable.dtype == "S1"
