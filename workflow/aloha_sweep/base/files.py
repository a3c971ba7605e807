"""File helpers: atomic writes, so that no reader sees half a file, and the user's folders."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PATTERN = ".unfinished-*.part"


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it to `path` if the block succeeds.

    A reader that has the old file open keeps it. With `durable`, the bytes reach the disk first.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(_PATTERN.replace("*", uuid.uuid4().hex))
    try:
        yield draft
        if durable:
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
        draft.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def user_path(given: str | bytes | os.PathLike) -> Path:
    """The path with a leading ~ expanded as a shell would, unless a file really has that name."""
    path = Path(os.fsdecode(given))
    return path if os.path.lexists(path) else Path(os.path.expanduser(path))  # noqa: PTH111


def cache_root() -> Path:
    """The user's folder for caches, or the null device if there is no home to put it in."""
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    path = os.path.expanduser(chosen)  # noqa: PTH111
    return Path(os.devnull if path.startswith("~") else path).absolute()


def cache_folder() -> Path:
    return cache_root() / "aloha-sweep"


def link_or_copy(source: Path, path: Path) -> None:
    with replacing(path) as draft:
        try:
            os.link(source, draft)
        except OSError:
            shutil.copyfile(source, draft)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def remove_unfinished(folder: Path) -> None:
    """Delete the drafts that killed writers left. The caller must hold the folder's lock."""
    for draft in [path for depth in range(3) for path in folder.glob("*/" * depth + _PATTERN)]:
        draft.unlink(missing_ok=True)
