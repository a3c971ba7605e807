"""File systems that ignore case, as a Mac's does. There two names can be one file."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from aloha_sweep.base.errors import InputError, quoted


def folded(name: str) -> str:
    """The same for all names that such a file system takes for one."""
    return unicodedata.normalize("NFD", name).casefold()


def _names_in(folder: Path) -> set[str]:
    """Composed, since some file systems list an accent apart from its letter."""
    with suppress(OSError):
        return {unicodedata.normalize("NFC", path.name) for path in folder.iterdir()}
    return set()


def ignores_case(folder: Path) -> bool:
    """Told from the nearest name that has letters, so nothing is written. It need not exist."""
    for place in (folder.absolute(), *folder.absolute().parents):
        names = _names_in(place)
        for other in {name.swapcase() for name in names if name.isascii()} - names:
            return (place / other).exists()
    return False


def refuse_one_file_for_two(names: Iterable[str], folder: Path, things: str) -> None:
    """`things` says what the names are, in the plural."""
    first_spellings: dict[str, str] = {}
    for name in names:
        first = first_spellings.setdefault(folded(name), name)
        if first != name and ignores_case(folder):
            raise InputError(
                f"{folder}: the {things} {quoted(first)} and {quoted(name)} would share their "
                "files, since this file system ignores case. Rename one."
            )


def refuse_other_spelling(folder: Path) -> None:
    """Or a run of Mine.yaml would replace the results of mine.yaml."""
    name, listed = unicodedata.normalize("NFC", folder.name), _names_in(folder.parent)
    if name not in listed and folder.exists():
        alike = [other for other in listed if folded(other) == folded(name)]
        refuse_one_file_for_two([*alike, name], folder.parent, "sweeps")
