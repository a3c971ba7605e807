"""Stamps: records of which files we made, and from what. File times cannot tell us that."""

import zlib
from contextlib import suppress
from pathlib import Path

from aloha_sweep.base.files import write_text

_FOLDER = ".made"


def checksum(path: Path) -> str:
    total = 0
    with path.open("rb") as stream:
        while piece := stream.read(2**20):
            total = zlib.crc32(piece, total)
    return f"{total:08x}"


class Stamps:
    """One line of text for each file that we made, looked up by its path within `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._stamps = folder, folder / _FOLDER

    def read(self, name: str) -> str:
        with suppress(OSError):
            return (self._stamps / name).read_text(errors="replace")
        return ""

    def write(self, name: str, text: str) -> None:
        write_text(self._stamps / name, text)

    def names(self, subfolder: str) -> list[str]:
        return sorted(f"{subfolder}/{p.name}" for p in (self._stamps / subfolder).glob("[!.]*"))

    def remove_with_file(self, name: str) -> None:
        for folder in (self.folder, self._stamps):
            (folder / name).unlink(missing_ok=True)
