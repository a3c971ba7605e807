"""Whether a file is a cube, and what it says of itself. This loads no xarray, and so is quick."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from aloha_sweep.base import bundle
from aloha_sweep.base.axes import SLOTS
from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.base.files import user_path
from aloha_sweep.cubes import FORMAT_VERSION
from aloha_sweep.cubes.grid import DECLARATIONS, Grid
from aloha_sweep.cubes.snapshot import Snapshot
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE, Family

_REQUIRED = ("format_version", "sweep", "model_fingerprints")


def locate(path: str | os.PathLike, files: Sequence[str] = (CUBE_FILE,)) -> Path:
    """Find a cube: a file, the first of `files` in a sweep's folder, or an atlas by its name."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"a cube is named by its path, not by {quoted(path)}")
    found = user_path(path)
    candidates = [found / name for name in files] if found.is_dir() else [found]
    candidates += [cube for cube in bundle.atlas_cubes() if cube.stem == os.fsdecode(path)]
    for candidate in filter(Path.is_file, candidates):
        return candidate
    raise InputError(f"{candidates[0]}: no such cube")


class Header:
    """A cube's attributes, checked and parsed. `recorded` is the grid that they describe."""

    def __init__(self, path: str | os.PathLike) -> None:
        self.path = locate(path)
        self.snapshot = Snapshot(self.path)
        with self.snapshot.opened() as file:
            self.attributes: dict[str, Any] = file.__dict__
        if missing := [name for name in _REQUIRED if name not in self.attributes]:
            raise InputError(
                f"{self.path}: a netCDF file, but not an aloha-sweep cube: it has no attribute "
                f"{missing[0]}. If xarray dropped the attributes, copy them from the cube's .attrs."
            )
        try:
            self._interpret(self.attributes)
        except InputError:
            raise
        except (ValueError, TypeError, AttributeError, LookupError) as error:
            raise self.snapshot.damaged(f"its attributes cannot be read: {error}") from None

    def _interpret(self, attributes: dict[str, Any]) -> None:
        self.version = int(attributes["format_version"])
        if self.version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: format version {self.version} is newer than this aloha-sweep reads "
                f"({FORMAT_VERSION}). Upgrade aloha-sweep."
            )
        self.sweep: dict[str, Any] = dict(json.loads(attributes["sweep"]))
        by_receiver = json.loads(attributes["model_fingerprints"])
        self.fingerprints = {receiver: dict(found) for receiver, found in by_receiver.items()}
        seals = json.loads(attributes.get("seals", "{}"))
        self.seals = {receiver: dict(found) for receiver, found in seals.items()}
        self.file = SIMULATION_FILE if SLOTS.name in attributes else CUBE_FILE
        self.recorded = Grid.from_written(self.file, self.sweep, attributes)

    def recorded_as(self, file: str) -> Grid:
        """The layout of its sweep's analysis or simulation, whichever this file is."""
        if file == self.file:
            return self.recorded
        attributes = {DECLARATIONS: self.attributes.get(DECLARATIONS, "{}")}
        return Grid.from_written(file, self.sweep, attributes | self.sweep.get("simulation", {}))

    def point(self, family: Family, at: Mapping[str, Any]) -> dict[str, float] | None:
        """The family's values at exactly these coordinates, or None. The file must be unedited."""
        axes = self.recorded.axes
        if family not in self.recorded.families:
            return None
        if not all(at[axis] in axes[axis] for axis in family.dims):
            return None
        index = tuple(axes[axis].index(at[axis]) for axis in family.dims)
        with self.snapshot.opened() as file:
            return {variable.name: file[variable.name][index].item() for variable in family.stored}
