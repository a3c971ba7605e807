"""Telling a user's own files from those of Python, its libraries and the system."""

import hashlib
import os
import site
import sys
import sysconfig
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from types import ModuleType

from aloha_sweep.base.files import cache_folder
from aloha_sweep.plugins.program import SearchPath

_SYSTEM = ("/proc", "/sys", "/dev/fd", "/etc", "/usr/lib", "/usr/share", "/lib", "/System")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages", "__pycache__"}


def _with_links_resolved(*folders: str | Path) -> set[str]:
    return {str(x) for folder in folders for x in (folder, Path(folder).resolve())}


# These are found at import: sysconfig imports a module, which the file tracker would ask about.
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_PYTHONS_OWN = _with_links_resolved(
    _STANDARD_LIBRARY,
    sysconfig.get_path("platstdlib"),
    Path(_STANDARD_LIBRARY, "lib-dynload"),
    Path(_STANDARD_LIBRARY).with_name("python{}{}.zip".format(*sys.version_info)),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
_OTHER_INSTALLED = Path(sys.base_prefix, "lib"), Path(__file__).parents[1], cache_folder(), *_SYSTEM
_INSTALLED = tuple(f"{x}/" for x in _PYTHONS_OWN | _with_links_resolved(*_OTHER_INSTALLED))


def is_users_path(path: str) -> bool:
    return not f"{path}/".startswith(_INSTALLED) and _LIBRARY_FOLDERS.isdisjoint(path.split("/"))


def absolute(path: str | bytes | os.PathLike) -> str:
    """Links are not resolved, since a program finds its files from where it seems to be."""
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
    """Whether it is one of the user's modules, or a plain folder of them."""
    if not isinstance(module, ModuleType) or vars(module).get("__file__"):
        return bool(source_of(module))
    with suppress(Exception):  # some libraries keep odd things there
        return any(is_users_path(absolute(x)) for x in vars(module).get("__path__", ()))
    return False


def users_search_path(*first: str) -> SearchPath:
    """`first`, and all of `sys.path` but Python's own folders, which another host has elsewhere."""
    folders = list(dict.fromkeys(map(absolute, [*first, *sys.path])))
    before = list(takewhile(lambda folder: folder not in _PYTHONS_OWN, folders))
    after = [folder for folder in folders[len(before) :] if folder not in _PYTHONS_OWN]
    return SearchPath(tuple(before), tuple(after))


def path_for_message(path: str) -> str:
    """The path for a message: relative to the working folder, if it lies under that."""
    with suppress(OSError, ValueError):
        return str(Path(path).relative_to(Path.cwd()))
    return path


def file_digest(path: str) -> str:
    """The SHA-256 of a file, or an empty string if it cannot be read."""
    with suppress(OSError), Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
    return ""
