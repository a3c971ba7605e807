"""Tile files: the results of one task, kept from the moment that it ends.

A tile is a line of magic, a checksum, a line of JSON that lists its regions, and then their values,
raw. Its name ends with the format's version; a tile of another version is left alone.
"""

import hashlib
import json
import zlib
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base.errors import DamagedError
from aloha_sweep.base.files import replacing
from aloha_sweep.model.records import family_record, from_json, recorded_family
from aloha_sweep.quantities.registry import FAMILIES
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.sweep.store.regions import CheckResult, Positions, Region, StoredRegion

FOLDER, SUFFIX, CHECKPOINT_SUFFIX = "tiles", ".tile1", ".search1"
_MAGIC = b"aloha-sweep tile\n"


def _entry(region: Region) -> list[Any]:
    """A region's entry in the header.

    Only a sweep's own families and parameters add a last item.
    """
    family, draws = region.family, (region.seed, region.start, region.stop)
    declared: dict[str, Any] = {"parameters": region.parameters} if region.parameters else {}
    declared |= {} if family.name in FAMILIES else {"family": family_record(family)}
    model = family.name, region.receiver.name, region.fingerprint
    return [*model, [*region.axes.values()], *draws, *filter(None, [declared])]


def _header(regions: Sequence[Region]) -> bytes:
    return json.dumps([*map(_entry, regions)]).encode() + b"\n"


def _region(entry: list[Any]) -> Region | None:
    """The region that a header's entry describes, or None for a family of a later version."""
    name, receiver, fingerprint, values, seed, start, stop = entry[:7]
    declared = entry[7] if len(entry) > 7 else {}
    family = recorded_family(declared["family"]) if "family" in declared else FAMILIES.get(name)
    if not family:
        return None
    parameters = declared.get("parameters", [])
    own = len(values) - len(parameters)
    values[own:own] = [[axis.baseline] for axis in family.cell_axes[own:]]  # newer than the tile
    names = [*(axis.name for axis in family.cell_axes), *parameters]
    axes = dict(zip(names, from_json(values, holds_numbers=False), strict=True))
    return Region(family, receiver_in_cube(receiver), fingerprint, axes, seed, start, stop)


def _stem(regions: Sequence[Region]) -> str:
    return hashlib.sha256(_header(regions)).hexdigest()[:24]


def checkpoint_name(cell: Region) -> str:
    """The file, among the tiles, from which the paused search for this cell resumes."""
    return _stem([cell]) + CHECKPOINT_SUFFIX


def write_tile(
    folder: Path, results: Sequence[tuple[Region, np.ndarray]], durable: bool = False
) -> Path:
    regions = [region for region, _ in results]
    arrays = [np.ascontiguousarray(values, region.dtype) for region, values in results]
    header, checksum = _header(regions), 0
    for array in arrays:
        checksum = zlib.crc32(array.data, checksum)
    path = folder / (_stem(regions) + SUFFIX)
    with replacing(path, durable) as draft, draft.open("wb") as stream:
        stream.write(_MAGIC + b"%08x %08x\n" % (zlib.crc32(header), checksum) + header)
        for array in arrays:
            stream.write(array.data)
    return path


def _read(path: Path, offset: int, region: Region, positions: Positions) -> np.ndarray:
    shape = len(region.family.stored), *region.shape
    values = np.memmap(path, region.dtype, "r", offset, shape)
    return np.asarray(values[np.ix_(np.arange(len(values)), *positions)])


def read_tile(path: Path) -> list[StoredRegion]:
    """The tile's regions. Their values are checked when one of them is first vetted."""
    with path.open("rb") as stream:
        magic, checksums, header = stream.readline(64), stream.readline(64), stream.readline(2**27)
        body = stream.tell()
    if magic != _MAGIC or checksums[:8] != b"%08x" % zlib.crc32(header):
        raise DamagedError(f"{path}: a damaged tile")

    @cache
    def verify() -> None:
        with path.open("rb") as stream:
            stream.seek(body)
            if checksums[9:17] != b"%08x" % zlib.crc32(stream.read()):
                raise DamagedError(f"{path}: a damaged tile")

    def vet(stored: StoredRegion, wanted: Region | None) -> CheckResult:
        verify()
        return CheckResult([stored])

    found, offset = [], body
    for entry in json.loads(header):
        if not (region := _region(entry)):  # its size is unknown, so the rest cannot be found
            break
        found.append(StoredRegion(region, path, partial(_read, path, offset, region), vet))
        offset += region.bytes
    return found
