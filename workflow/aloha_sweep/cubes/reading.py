"""Opening a cube with netCDF4 alone, which is quick to load, and checking that it is one."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np

from aloha_sweep.base.errors import InputError
from aloha_sweep.cubes import bundle, schema, stuck
from aloha_sweep.cubes.slabs import SLAB_CELLS, slabs

_CHUNK_CACHE_BYTES = 2**22


class DamagedCubeError(InputError):
    """A file that cannot be read, as opposed to a whole one that is not ours."""


def locate(path: str | Path) -> Path:
    """The cube that `path` names: a file, a sweep's folder, or one of the atlas by its name."""
    found = Path(path).expanduser()
    if found.is_dir():
        found /= schema.CUBE_FILE
    if found.is_file():
        return found
    for cube in bundle.atlas_cubes():
        if cube.stem == str(path):
            return cube
    raise InputError(f"{found}: no such cube")


class CubeFile:
    """A cube or a simulation, open for reading."""

    def __init__(self, path: str | Path) -> None:
        self.path = locate(path)
        self.path.open("rb").close()  # a file that we may not read is not damaged
        with self.reporting_damage(), stuck.watched(self.path):
            self._file = netCDF4.Dataset(self.path.absolute())
        try:
            with self.reporting_damage(), stuck.watched(self.path):
                self._file.set_auto_mask(False)
                self._read_header()
        except InputError:
            self.close()
            raise

    def _read_header(self) -> None:
        self.attributes: dict[str, Any] = self._file.__dict__
        if not {"format_version", "sweep", "model_fingerprints"} <= self.attributes.keys():
            raise InputError(f"{self.path}: a netCDF file, but not an aloha-sweep cube")
        version = int(self.attributes["format_version"])
        if version > schema.FORMAT_VERSION:
            raise InputError(
                f"{self.path}: format version {version} is newer than this aloha-sweep reads "
                f"({schema.FORMAT_VERSION}). Upgrade aloha-sweep."
            )
        self.sweep: dict[str, Any] = dict(json.loads(self.attributes["sweep"]))
        by_receiver = dict(json.loads(self.attributes["model_fingerprints"]))
        self.fingerprints = {receiver: dict(found) for receiver, found in by_receiver.items()}
        self.axes: dict[str, list[Any]] = {
            name: self._file[name][:].tolist()
            for name in schema.AXES
            if name in self._file.dimensions
        }

    @contextmanager
    def reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise DamagedCubeError(f"{self.path}: damaged, or not a cube ({cause})") from None

    def close(self) -> None:
        if self._file.isopen():
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def variables(self) -> dict[str, Any]:
        found = {name: v for name, v in self._file.variables.items() if name not in schema.AXES}
        if self._file.data_model == "NETCDF4":
            for variable in found.values():
                variable.set_var_chunk_cache(size=_CHUNK_CACHE_BYTES)
        return found

    def holds(self, family: schema.Family) -> bool:
        """Whether the family's variables are all here, laid out as we write them."""
        return family.simulated == ("slots" in self.attributes) and all(
            name in self.variables and self.variables[name].dimensions == family.dims
            for name in family.stored
        )

    def read(self, name: str, indices: Sequence[Sequence[int] | np.ndarray]) -> np.ndarray:
        """The outer product of one list of positions on each dimension."""
        wanted = [np.asarray(index) for index in indices]
        bounds = [slice(int(index.min()), int(index.max()) + 1) for index in wanted]
        spans = [bound.stop - bound.start for bound in bounds]
        if math.prod(spans) > 2 * max(SLAB_CELLS, math.prod(map(len, wanted))):
            # A sparse choice from a large cube: halve it rather than read all that lies between.
            axis = next(axis for axis, span in enumerate(spans) if span > 1)
            halves = np.array_split(wanted[axis], 2)
            parts = [self.read(name, [*wanted[:axis], h, *wanted[axis + 1 :]]) for h in halves]
            return np.concatenate(parts, axis=axis)
        with self.reporting_damage():
            block = self.variables[name][tuple(bounds)]
        for axis, (index, bound) in enumerate(zip(wanted, bounds, strict=True)):
            if not np.array_equal(index, np.arange(bound.start, bound.stop)):
                block = block.take(index - bound.start, axis=axis)
        return block

    def has(self, name: str, at: Mapping[str, Any]) -> bool:
        """Whether the variable is here, at exactly these coordinates."""
        return name in self.variables and all(
            at[axis] in self.axes[axis] for axis in self.variables[name].dimensions if axis in at
        )

    def select(self, name: str, at: Mapping[str, Any]) -> Any:
        """The variable at one coordinate of each of its axes in `at`, and all along the others."""
        dims = self.variables[name].dimensions
        indices = [
            [self.axes[d].index(at[d])] if d in at else range(len(self.axes[d])) for d in dims
        ]
        values = self.read(name, indices).reshape([len(self.axes[d]) for d in dims if d not in at])
        return values if values.ndim else values.item()

    def verify(self, names: Sequence[str]) -> None:
        """Read these variables through, so that a bad checksum or a hole shows."""
        for name in names:
            variable = self.variables[name]
            for slab in slabs(variable.shape):
                with self.reporting_damage():
                    values = variable[slab]
                if (np.isnan(values) & ~self._may_be_nan(name, slab)).any():
                    raise DamagedCubeError(f"{self.path}: damaged ({name} has holes)")

    def _may_be_nan(self, name: str, slab: tuple[slice, ...]) -> np.ndarray:
        dims = self.variables[name].dimensions
        if name not in schema.MAY_BE_NAN:
            return np.array(False)
        at = dict(
            zip(
                dims,
                np.ix_(*(self.axes[d][cut] for d, cut in zip(dims, slab, strict=True))),
                strict=True,
            )
        )
        if "root" in at:
            return at["root"] > 0
        return (at["n"] == 1) | np.isin(at["receiver"], schema.WITHOUT_MU0)
