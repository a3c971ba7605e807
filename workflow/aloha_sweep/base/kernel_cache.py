"""The disk cache of compiled kernels. A damaged or unwritable cache never makes a call fail.

numba's own cache raises on a damaged or full folder, runs whatever bytes it finds, and notices
edits to a kernel's own file only. Here each file has a checksum, and its path holds a hash of all
the code that the kernel can run.
"""

import fcntl
import hashlib
import os
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from aloha_sweep.base.files import cache_folder, replacing

_PATIENCE_SECONDS = 60  # the wait for another process that is compiling, or has been stopped
_SEAL_BYTES = 32
_locked: set[str] = set()


def _folders(make: bool) -> Iterator[Path]:
    """The user's cache folder, and then a fallback in the temporary folder."""
    yield cache_folder()
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"aloha-sweep-{os.getuid()}")
        if make:
            spare.mkdir(mode=0o700, exist_ok=True)
        # Machine code is loaded from here, so a folder that someone else made will not do.
        if spare.lstat().st_uid == os.getuid():
            yield spare


def file_for(code_hash: str, name: str, target: object) -> Path:
    """A kernel's place in the cache. `target` holds its types, the processor and the compiler."""
    digest = hashlib.sha256(repr(target).encode()).hexdigest()[:16]
    return Path(code_hash, f"{name}-{digest}.nbc")


def _seal(file: Path, content: bytes) -> bytes:
    return hashlib.sha256(bytes(file) + content).digest()


def _keep(file: Path, content: bytes, folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            with replacing(folder / file) as draft:
                draft.write_bytes(_seal(file, content) + content)
            return


def load(file: Path) -> bytes | None:
    """What was saved as `file`, if an undamaged copy is left."""
    for folder in _folders(make=False):
        with suppress(OSError):
            stored = (folder / file).read_bytes() if (folder / file).is_file() else b""
            seal, content = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
            if seal == _seal(file, content):
                if folder != cache_folder():
                    _keep(file, content, [cache_folder()])
                return content
    return None


def save(file: Path, content: bytes) -> None:
    _keep(file, content, _folders(make=True))


@contextmanager
def one_compiler_at_a_time(code_hash: str) -> Iterator[None]:
    """Make other processes wait, and load what this one compiles. Call it from one thread only."""
    with ExitStack() as stack:
        if code_hash not in _locked:
            _locked.add(code_hash)
            stack.callback(_locked.remove, code_hash)
            with suppress(OSError):  # without locks, each process compiles for itself
                (folder := cache_folder() / code_hash).mkdir(parents=True, exist_ok=True)
                lock = os.open(folder / "lock", os.O_RDWR | os.O_CREAT | os.O_NONBLOCK, 0o666)
                stack.callback(os.close, lock)
                deadline = time.monotonic() + _PATIENCE_SECONDS
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.01)
        yield
