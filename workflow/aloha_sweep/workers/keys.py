"""The file that takes a run's TLS key to its batch jobs, and that must not outlive the run.

Its writer holds a lock on it, which the system drops when the writer dies. A note in the run's
logs says where it is, so that a run on any host can clear it while holding those results.
"""

import errno
import fcntl
import hashlib
import os
import socket
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from aloha_sweep.base.errors import InputError, printable

_PREFIX = ".aloha-sweep-key-"
_NOTE_SUFFIX = ".where"


def _prefix_of_this_host() -> str:
    """A file system may keep its locks for each host separately."""
    return _PREFIX + hashlib.sha256(os.fsencode(socket.gethostname())).hexdigest()[:8]


def _remove_unless_held(path: Path, is_known_dead: bool) -> bool:
    """Returns whether the file is gone."""
    try:
        with path.open("r+b") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                is_left = is_known_dead or bool(file.read(1))  # an empty one awaits its lock
            except OSError as error:  # any other error: this file system has no locks
                is_left = is_known_dead and error.errno not in (errno.EAGAIN, errno.EACCES)
        if is_left:
            path.unlink()
        return is_left
    except OSError as error:
        return isinstance(error, FileNotFoundError)


def _clear_folder(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.glob(f"{_prefix_of_this_host()}-*.pem"):
            _remove_unless_held(path, is_known_dead=False)


def clear_keys(log_folder: Path) -> None:
    """Remove those of dead runs. Only the holder of these results' lock may call this."""
    for note in log_folder.glob(f"{_PREFIX}*{_NOTE_SUFFIX}"):
        with suppress(OSError, ValueError):
            folder = Path(os.fsdecode(note.read_bytes()))
            if _remove_unless_held(folder / f"{note.stem}.pem", is_known_dead=True):
                note.unlink()
    with suppress(RuntimeError):  # no home folder
        _clear_folder(Path.home())


@contextmanager
def key_file(pem: str, folder: Path, log_folder: Path) -> Iterator[Path]:
    """A file in `folder` that holds `pem` for the length of the block, for its owner alone."""
    cure = "Set shared_temp_directory to a folder that the compute nodes see."
    if "\n" in str(folder):  # dask would take the path for the key itself
        raise InputError(f"{printable(folder)}: the run's key cannot be kept there. {cure}")
    _clear_folder(folder)
    name = f"{_prefix_of_this_host()}-{uuid.uuid4().hex}"
    path, note = folder / f"{name}.pem", log_folder / f"{name}{_NOTE_SUFFIX}"
    with ExitStack() as stack:
        stack.callback(note.unlink, missing_ok=True)
        note.write_bytes(os.fsencode(folder))
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
        except OSError as error:
            cause = f"the run's key cannot be written there ({error.strerror})"
            raise InputError(f"{folder}: {cause}. {cure}") from None
        stack.callback(path.unlink, missing_ok=True)
        file = stack.enter_context(os.fdopen(descriptor, "w"))  # NFS keeps a file that is open
        with suppress(OSError):  # shared, since on some shares a locked file cannot be read
            fcntl.flock(file, fcntl.LOCK_SH)
        file.write(pem)
        file.flush()
        os.fsync(descriptor)
        yield path
