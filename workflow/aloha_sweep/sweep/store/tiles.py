"""Tile files: the results of one task, kept from the moment that it ends.

A tile is a line of magic, a checksum, a line of JSON that lists its boxes, and then their values,
raw. Its name ends with the format's version; a tile of another version is left alone.
"""

import hashlib
import json
import zlib
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from aloha_sweep.cubes.atomic import replacing
from aloha_sweep.sweep.store.blocks import Block, Box, Positions

SUFFIX = ".tile1"
_MAGIC = b"aloha-sweep tile\n"


class DamagedTileError(Exception):
    pass


def _header(boxes: Sequence[Box]) -> bytes:
    return json.dumps([list(vars(box).values()) for box in boxes]).encode() + b"\n"


def tile_path(folder: Path, boxes: Sequence[Box]) -> Path:
    return folder / (hashlib.sha256(_header(boxes)).hexdigest()[:24] + SUFFIX)


def write_tile(folder: Path, results: Sequence[tuple[Box, np.ndarray]]) -> None:
    boxes = [box for box, _ in results]
    arrays = [np.ascontiguousarray(values, box.dtype) for box, values in results]
    header, checksum = _header(boxes), 0
    for array in arrays:
        checksum = zlib.crc32(array.data, checksum)
    with replacing(tile_path(folder, boxes)) as draft, draft.open("wb") as stream:
        stream.write(_MAGIC + b"%08x %08x\n" % (zlib.crc32(header), checksum) + header)
        for array in arrays:
            stream.write(array.data)


def _read(path: Path, offset: int, box: Box, positions: Positions) -> np.ndarray:
    shape = len(box.family.stored), *box.shape
    values = np.memmap(path, box.dtype, "r", offset, shape)
    return np.asarray(values[np.ix_(np.arange(len(values)), *positions)])


def read_tile(path: Path) -> list[Block]:
    """The tile's blocks. Their values are checked when one of them is first verified."""
    with path.open("rb") as stream:
        magic, checksums, header = stream.readline(64), stream.readline(64), stream.readline(2**27)
        body = stream.tell()
    if magic != _MAGIC or checksums[:8] != b"%08x" % zlib.crc32(header):
        raise DamagedTileError(path)

    @cache
    def verify() -> None:
        with path.open("rb") as stream:
            stream.seek(body)
            if checksums[9:17] != b"%08x" % zlib.crc32(stream.read()):
                raise DamagedTileError(path)

    blocks, offset = [], body
    for family, receiver, fingerprint, axes, *draws in json.loads(header):
        coordinates = tuple(
            tuple(map(tuple, axis) if isinstance(axis[0], list) else axis) for axis in axes
        )
        box = Box(family, receiver, fingerprint, coordinates, *draws)
        blocks.append(Block(box, path, partial(_read, path, offset, box), verify))
        offset += box.bytes
    return blocks
