"""Where compiled kernels are kept. No state of the cache may cost an answer.

numba's own cache raises on a damaged or full folder, runs whatever bytes it finds, and notices
edits to a kernel's own file only. Here a file checks itself, and its name covers all its code.
"""

import fcntl
import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from aloha_sweep.base.files import cache_folder, replacing

_PATIENCE_SECONDS = 60  # with another process that is compiling, or has been stopped
_locked: set[str] = set()


def _folders(make: bool) -> Iterator[Path]:
    """Where the user points, and then a spare."""
    yield cache_folder()
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"aloha-sweep-{os.getuid()}")
        if make:
            spare.mkdir(mode=0o700, exist_ok=True)
        # Machine code is loaded from here, so a folder that someone else made will not do.
        if spare.lstat().st_uid == os.getuid():
            yield spare


class KernelCache(NullCache):
    def __init__(self, code_hash: str, name: str) -> None:
        self._code_hash, self._name = code_hash, name

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = str(signature), codegen.magic_tuple(), numba.__version__, sys.version
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return Path(self._code_hash, f"{self._name}-{digest}.nbc")

    @staticmethod
    def _seal(file: Path, content: bytes) -> bytes:
        return hashlib.sha256(bytes(file) + content).digest()

    def _keep(self, file: Path, content: bytes, folders: Iterator[Path]) -> None:
        for folder in folders:
            with suppress(OSError):
                with replacing(folder / file) as draft:
                    draft.write_bytes(self._seal(file, content) + content)
                return

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        file = self._file(signature, context.codegen())
        for index, folder in enumerate(_folders(make=False)):
            with suppress(Exception):
                stored = (folder / file).read_bytes() if (folder / file).is_file() else b""
                if stored[:32] == self._seal(file, stored[32:]):
                    if index:
                        self._keep(file, stored[32:], iter([cache_folder()]))
                    return CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if not compiled.library.has_dynamic_globals:
                file = self._file(signature, compiled.codegen)
                self._keep(file, dumps(compiled._reduce()), _folders(make=True))


@contextmanager
def one_compiler_at_a_time(code_hash: str) -> Iterator[None]:
    """Other processes wait, then load what the first has compiled."""
    with global_compiler_lock, ExitStack() as stack:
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
