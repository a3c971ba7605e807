"""File systems that ignore case, as a Mac's does. There two names can be one file."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from aloha_sweep.base.errors import InputError, quoted


def folded(name: str) -> str:
    """A form of the name that is equal for all spellings that such a file system confuses."""
    return unicodedata.normalize("NFD", name).casefold()


def _names_in(folder: Path) -> set[str]:
    """The folder's names in composed form, since some systems list an accent as a character."""
    with suppress(OSError):
        return {unicodedata.normalize("NFC", path.name) for path in folder.iterdir()}
    return set()


def ignores_case(folder: Path) -> bool:
    """Whether the folder's file system ignores case. The folder need not exist.

    This looks up the nearest existing name with its case swapped, so nothing is written.
    """
    for place in (folder.absolute(), *folder.absolute().parents):
        names = _names_in(place)
        for other in {name.swapcase() for name in names if name.isascii()} - names:
            return (place / other).exists()
    return False


def refuse_one_file_for_two(names: Iterable[str], folder: Path, things: str) -> None:
    """Raise if two names would be one file here. `things` is their plural, for the message."""
    first_spellings: dict[str, str] = {}
    for name in names:
        first = first_spellings.setdefault(folded(name), name)
        if first != name and ignores_case(folder):
            raise InputError(
                f"{folder}: the {things} {quoted(first)} and {quoted(name)} would share their "
                "files, since this file system ignores case. Rename one."
            )


def refuse_other_spelling(folder: Path) -> None:
    """Raise if the folder exists in another case: Mine.yaml must not overwrite mine.yaml's."""
    name, listed = unicodedata.normalize("NFC", folder.name), _names_in(folder.parent)
    if name not in listed and folder.exists():
        alike = [other for other in listed if folded(other) == folded(name)]
        refuse_one_file_for_two([*alike, name], folder.parent, "sweeps")
