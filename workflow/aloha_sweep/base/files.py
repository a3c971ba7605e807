"""Files that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PATTERN = ".unfinished-*.part"


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[Path]:
    """A path beside `path` to write to. It takes the place of `path` if the block succeeds.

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
    """With a leading ~ as a shell would read it, unless a file really has that name."""
    path = Path(os.fsdecode(given))
    return path if os.path.lexists(path) else Path(os.path.expanduser(path))  # noqa: PTH111


def cache_root() -> Path:
    """Where the user keeps caches. A Python that cannot find a home must still start."""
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
    """Clear what killed writers left. Only the holder of the folder's lock may call this."""
    for draft in [path for depth in range(3) for path in folder.glob("*/" * depth + _PATTERN)]:
        draft.unlink(missing_ok=True)
