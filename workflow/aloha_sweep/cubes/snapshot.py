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
_QUICK_TO_CHECK_BYTES, _START_BYTES = 2**27, 2**22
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
_probed: dict[tuple[int, ...], str] = {}  # the files that passed the probe, with their checksums


def _version(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _checksum(file: Any, size_bytes: int) -> str:
    """The checksum of the file's first bytes, in the form that a stamp has.

    The bytes are read and not mapped, since mapped pages would count as our memory.
    """
    total = 0
    for start in range(0, size_bytes, 2**20):
        total = zlib.crc32(os.pread(file.fileno(), min(2**20, size_bytes - start), start), total)
    return f"{total:08x}"


def _quick_checksum(file: Any, size_bytes: int) -> str:
    """The checksum of the whole file, or only of its start if it would take long to read."""
    return _checksum(file, size_bytes if size_bytes < _QUICK_TO_CHECK_BYTES else _START_BYTES)


class Snapshot:
    """The bytes of one file. For a copy, `earlier` is the original's version and checksum."""

    def __init__(self, path: Path, earlier: tuple[tuple[int, ...], str] | None = None) -> None:
        self.path, self._absolute = path, path.absolute()
        with path.open("rb", buffering=0) as file:
            status = os.fstat(file.fileno())
            self.version = _version(status)
            if earlier and not self._is_same_content(file, *earlier):
                raise self._changed()
            self._bytes: Any = (
                file.read()
                if status.st_size <= _COPIED_BYTES
                else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            )
            key = status.st_dev, status.st_ctime_ns, *self.version
            self._checksum = _probed.get(key) or _quick_checksum(file, status.st_size)
            if key not in _probed:
                self._probe(file)
                _probed[key] = self._checksum

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, (self._absolute, (self.version, self._checksum))

    def _is_same_content(self, file: Any, version: tuple[int, ...], checksum: str) -> bool:
        """Whether the bytes are unchanged. The date may differ, since Snakemake touches cubes."""
        _, size_bytes, date = _version(os.fstat(file.fileno()))
        if (size_bytes, date) == version[1:]:
            return True
        if size_bytes != version[1] or _quick_checksum(file, size_bytes) != checksum:
            return False
        stamp = Stamps(self._absolute.parent).read(self.path.name)
        return size_bytes < _QUICK_TO_CHECK_BYTES or stamp.endswith(_checksum(file, size_bytes))

    def _changed(self) -> InputError:
        return InputError(f"{self.path}: the file has changed since it was opened. Open it again.")

    def damaged(self, cause: object) -> DamagedError:
        return DamagedError(f"{self.path}: damaged, or not a cube ({cause})")

    def _probe(self, file: Any) -> None:
        """Read the file in another process first, since some damage hangs or crashes HDF5."""
        is_set_aside = self.path.name.startswith("earlier-")  # its name ends in its checksum
        stamp = self.path.stem if is_set_aside else Stamps(self.path.parent).read(self.path.name)
        is_as_written = len(self._bytes) < _QUICK_TO_CHECK_BYTES and stamp.endswith(self._checksum)
        if is_as_written or self._absolute.parent == bundle.ATLAS:
            return
        command = [sys.executable, "-P", "-c", _PROBE]
        if subprocess.run(command, stdin=file, capture_output=True, check=False).returncode < 0:
            raise self.damaged("HDF5 cannot finish reading it")

    def _refuse_if_overwritten(self) -> None:
        """Raise if the file was rewritten in place.

        A mapping survives only renaming and deleting.
        """
        with suppress(OSError):
            now = _version(self._absolute.stat())
            if now[0] == self.version[0] and now != self.version:
                with self._absolute.open("rb", buffering=0) as file:
                    if not self._is_same_content(file, self.version, self._checksum):
                        raise self._changed()
                self.version = now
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
        """Yield the open file, which gives raw values. Keep no netCDF4 object after the block."""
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
