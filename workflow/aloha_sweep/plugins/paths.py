"""Telling a user's own files from those of Python, its libraries and the system."""

import hashlib
import os
import site
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from aloha_sweep.base.files import cache_folder

_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", "/lib", "/System")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages", "__pycache__"}


def _installed() -> tuple[str, ...]:
    folders = [
        *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
        Path(sys.base_prefix, "lib"),
        Path(__file__).parents[1],
        cache_folder(),
        os.environ.get("MPLCONFIGDIR") or cache_folder(),
        *_SYSTEM,
    ]
    return tuple({f"{x}/" for folder in folders for x in (folder, Path(folder).resolve())})


# Found now: sysconfig imports a module, and the hooks that ask would then be asked again.
_INSTALLED = _installed()


def is_users_path(path: str) -> bool:
    return not f"{path}/".startswith(_INSTALLED) and _LIBRARY_FOLDERS.isdisjoint(path.split("/"))


def absolute(path: str | bytes | os.PathLike) -> str:
    """Links stay, since a program finds its files from where it seems to be."""
    return os.path.abspath(os.fsdecode(path))  # noqa: PTH100


def is_file(path: str) -> bool:
    with suppress(OSError, ValueError):
        return Path(path).is_file()
    return False


def source_of(module: object) -> str:
    """The path of a user's own Python module. Empty for any other."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    is_source = isinstance(file, str) and file.endswith(".py")
    return absolute(str(file)) if is_source and is_users_path(absolute(str(file))) else ""


def is_users_module(module: object) -> bool:
    """Such a module, or a plain folder of them."""
    if not isinstance(module, ModuleType) or vars(module).get("__file__"):
        return bool(source_of(module))
    with suppress(Exception):  # some libraries keep odd things there
        return any(is_users_path(absolute(x)) for x in vars(module).get("__path__", ()))
    return False


def users_search_path() -> tuple[str, ...]:
    return tuple(filter(is_users_path, map(absolute, sys.path)))


def shown(path: str) -> str:
    """From the working folder, if it lies under that."""
    with suppress(OSError, ValueError):
        return str(Path(path).relative_to(Path.cwd()))
    return path


def file_digest(path: str) -> str:
    """Empty if it cannot be read."""
    with suppress(OSError), Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
    return ""
