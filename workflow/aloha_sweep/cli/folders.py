"""The commands that work on whole folders: `init`, `clean`, and `info` on a folder of sweeps."""

import json
import uuid
from contextlib import suppress
from pathlib import Path

from aloha_sweep.base import bundle
from aloha_sweep.base.errors import InputError, printable
from aloha_sweep.base.files import user_path
from aloha_sweep.base.wording import size_text
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.pipeline.lock import FolderLock
from aloha_sweep.pipeline.run import RECORD, clear_leftovers
from aloha_sweep.sweep.store import tiles

_SHIPPED = {"sweeps": bundle.SWEEPS, "examples": bundle.EXAMPLES, "profiles": bundle.PROFILES}
_SHIPPED_SUFFIXES = ("yaml", "py", "ipynb")


def _is_sweep(folder: Path) -> bool:
    with suppress(OSError):
        return any((folder / name).is_file() for name in (CUBE_FILE, SIMULATION_FILE, RECORD))
    return False


def holds_no_cube(path: str) -> bool:
    folder = user_path(path)
    return folder.is_dir() and not any((folder / x).exists() for x in (CUBE_FILE, SIMULATION_FILE))


def sweeps_in(path: str | Path) -> list[Path]:
    folder = user_path(path)
    if _is_sweep(folder):
        return [folder]
    if found := sorted(filter(_is_sweep, folder.iterdir())):
        return found
    raise InputError(f"{folder}: no such cube, and no sweep's results in this folder")


def _bytes(*paths: Path) -> int:
    sizes = {}
    for file in (file for path in paths for file in (path, *path.rglob("*"))):
        with suppress(OSError):  # a run may be at work
            sizes[file.lstat().st_ino] = file.lstat().st_size * file.is_file()
    return sum(sizes.values())


def list_sweeps(folder: str) -> None:
    rows = [["sweep", "last run", "cubes", "tiles", "in all"]]
    for sweep in sweeps_in(folder):
        status = "unknown"
        with suppress(OSError, ValueError, LookupError, TypeError):
            status = json.loads((sweep / RECORD).read_bytes())["status"]
        parts = [sweep / CUBE_FILE, sweep / SIMULATION_FILE], [sweep / tiles.FOLDER], [sweep]
        rows.append(
            [*map(printable, (sweep.name, status)), *(size_text(_bytes(*x)) for x in parts)]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        print(name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")


def clean(folder: Path) -> None:
    from aloha_sweep.sweep.store.tile_cleanup import free_tiles

    refusals = []
    for sweep in sweeps_in(folder):
        try:
            lock = FolderLock(sweep, uuid.uuid4().hex)
            try:
                before = _bytes(sweep)
                clear_leftovers(sweep)
                free_tiles(sweep)
                freed, left = before - _bytes(sweep), _bytes(sweep / tiles.FOLDER)
            finally:
                lock.release()
        except InputError as error:
            refusals.append(str(error))
            continue
        kept = f" Kept {size_text(left)} of tiles that its cubes do not hold." * bool(left)
        print(f"{sweep}: freed {size_text(max(freed, 0))}.{kept}")
    if refusals:
        raise InputError("\n".join(refusals))


def init(folder: Path) -> None:
    """Copy the shipped sweeps, examples and profiles there, for the user to edit."""
    for name, shipped in _SHIPPED.items():
        for source in sorted(
            x for suffix in _SHIPPED_SUFFIXES for x in shipped.rglob(f"*.{suffix}")
        ):
            copy = user_path(folder) / name / source.relative_to(shipped)
            copy.parent.mkdir(parents=True, exist_ok=True)
            try:
                with copy.open("xb") as stream:
                    stream.write(source.read_bytes())
                print(f"wrote {copy}")
            except FileExistsError:
                print(f"kept  {copy}, which was already there")
