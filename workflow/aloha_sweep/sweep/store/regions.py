"""Regions: rectangular sets of cells. Sweeps want them, tiles compute them, files hold them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from operator import methodcaller
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aloha_sweep.base.arrays import BoolArray, IntArray
from aloha_sweep.base.axes import AXES, CHANNEL
from aloha_sweep.base.cells import Cells, Fields, as_objects
from aloha_sweep.model.family import SIMULATION_FILE, Family
from aloha_sweep.model.fingerprints import canonical_receiver, fingerprint_of
from aloha_sweep.model.records import family_record, recorded_family
from aloha_sweep.model.simulated_families import Simulation
from aloha_sweep.plugins import interpreters
from aloha_sweep.plugins.functions import RUNNING, UserFunction
from aloha_sweep.plugins.parameters import functions_of
from aloha_sweep.plugins.program import Program
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import SHARED, receiver_in_cube
from aloha_sweep.simulation.counts import Draws

_NUMPY_SLOWDOWN = 4  # how many times slower a user's channel or rule is than our kernels

Positions = Sequence[Any]  # a list of positions, or a slice, on each axis


@dataclass(frozen=True)
class Region:
    """Every combination of the values on `axes`, for one family and receiver.

    A simulated region holds slots start ... stop - 1 of one seed. Any other has the span (0, 1).
    The axes are the family's, and then any parameters of users' functions that the sweep names.
    """

    family: Family
    receiver: Receiver
    fingerprint: str
    axes: dict[str, tuple[Any, ...]]
    seed: int = 0
    start: int = 0
    stop: int = 1
    # Stored values of the variables that its family needs, shaped to broadcast. Any that are not
    # here are computed along with the region.
    given: Fields = field(default_factory=dict, compare=False, repr=False)

    @property
    def kind(self) -> tuple[str, str, int]:
        """Regions of one kind and fingerprint can stand in for each other."""
        return self.family.name, self.receiver.name, self.seed

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.axes)[len(self.family.cell_axes) :]

    @property
    def key(self) -> tuple[str, ...]:
        """A key that is unique among the regions that a sweep wants.

        Channels that take different parameters are in different regions.
        """
        return self.family.name, self.receiver.name, *self.parameters

    def values_on(self, axis: str) -> tuple[Any, ...]:
        """Its values on an axis. On a parameter that it lacks, that is the function's default."""
        if axis in self.axes:
            return self.axes[axis]
        taken = (code.signature.parameters.get(axis) for code in self.functions)
        defaults = {parameter.default for parameter in taken if parameter}
        return tuple(defaults) if len(defaults) == 1 else ()

    @property
    def identities(self) -> list[str]:
        """The identities of the user's functions that decide its cells. Files record them too."""
        channels = [x for x in self.axes.get(CHANNEL.name, ()) if x != CHANNEL.baseline]
        return [*self.fingerprint.split("+")[1:], *channels]

    @property
    def functions(self) -> list[UserFunction]:
        """The user's functions that decide its cells. A region read from a file has none."""
        return functions_of(self.receiver, *self.axes.get(CHANNEL.name, ())) + self.family.functions

    @property
    def program(self) -> Program | None:
        """The user's program in whose process to evaluate it whole, to save sending each call."""
        programs = (code.program for code in self.functions if code.program and not RUNNING)
        return next(filter(interpreters.has_room_for_tiles, programs), None)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def slots(self) -> int:
        """The slots that it simulates. Slots that serve a whole row of thresholds count once."""
        if not self.family.counts_slots:
            return 0
        return (self.stop - self.start) * self.cells // len(self.axes.get(self.row, [0]))

    @property
    def row(self) -> str:
        """The axis, if any, along which its cells share their draws."""
        family = self.family
        return family.row.name if isinstance(family, Simulation) and family.row else ""

    @property
    def dtype(self) -> np.dtype:
        return np.dtype("<i8" if self.family.counts_slots else "<f8")

    @property
    def bytes(self) -> int:
        return 8 * self.cells * len(self.family.stored)

    @property
    def seconds(self) -> float:
        axes = {axis.name: self.axes[axis.name] for axis in self.family.cell_axes}
        own = self.family.seconds(self.receiver, axes, self.stop - self.start)
        own *= math.prod(len(self.axes[name]) for name in self.parameters)
        if len(self.functions) > len(self.family.functions) and isinstance(self.family, Simulation):
            own *= _NUMPY_SLOWDOWN * self.family.thresholds_sharing_draws(self.axes)
        return own + sum(needed.seconds for needed in self.still_needed)

    @property
    def needed(self) -> list["Region"]:
        """For each family that its own needs, the region at the same coordinates."""
        regions = []
        for family in self.family.needs:
            receiver = canonical_receiver(family, self.receiver) if family.per_receiver else SHARED
            axes = {axis.name: self.axes[axis.name] for axis in family.cell_axes}
            needed = Region(family, receiver, fingerprint_of(family, receiver), axes)
            taken = {name for code in needed.functions for name in code.signature.parameters}
            parameters = {name: self.axes[name] for name in self.parameters if name in taken}
            regions.append(replace(needed, axes=axes | parameters))
        return regions

    @property
    def still_needed(self) -> list["Region"]:
        return [x for x in self.needed if x.family.stored[0].name not in self.given]

    def spread(self, needed: "Region", values: np.ndarray) -> np.ndarray:
        """Shape values on the cells of `needed` so that they broadcast against this region."""
        order = [list(needed.axes).index(axis) for axis in self.axes if axis in needed.axes]
        shape = [len(x) if axis in needed.axes else 1 for axis, x in self.axes.items()]
        return np.broadcast_to(values, needed.shape).transpose(order).reshape(shape)

    def arrays(self) -> Fields:
        """The coordinates, shaped to broadcast."""
        dtypes, found = {axis.name: axis.dtype for axis in self.family.cell_axes}, {}
        for name, values in self.axes.items():
            dtype = dtypes.get(name, float)
            array = as_objects(values) if dtype is object else np.array(values, dtype)
            found[name] = array.reshape([-1 if other == name else 1 for other in self.axes])
        return found

    def evaluate(self, receiver: Receiver) -> np.ndarray:
        """Compute its values, as an array whose first axis runs over the family's variables.

        `receiver` is the region's own, or a copy that caches r_i for the other regions of a tile.
        """
        family, at = self.family, self.arrays() | self.given
        if family.has_tiles and (program := self.program):
            return interpreters.call(
                program, methodcaller("evaluate", receiver), self, is_tile=True
            )
        for needed in self.still_needed:
            rows = _computed(needed.family, self.receiver, *needed.axes.items())
            for variable, row in zip(needed.family.stored, rows, strict=True):
                at[variable.name] = self.spread(needed, row)
        draws = [Draws(self.seed, self.start, self.stop)] * (family.file == SIMULATION_FILE)
        found = family.evaluate(receiver, Cells(**at), *draws)
        values = np.empty((len(family.stored), *self.shape), self.dtype)
        for variable, row in zip(family.stored, values, strict=True):
            row[...] = found[variable.name].reshape(self.shape)
            invalid = variable.invalid(row, self.receiver, at)
            if invalid.any():
                raise ArithmeticError(f"{variable.name} came out as {row[invalid][0]}")
        return values

    def without_functions(self) -> "Region":
        """A copy that holds none of the user's code, like a region that was read from a file."""
        if not self.functions:
            return self
        axes = {k: tuple(map(str, x)) if k == CHANNEL.name else x for k, x in self.axes.items()}
        family = self.family
        family = recorded_family(family_record(family)) if family.functions else family
        return replace(
            self, family=family, receiver=receiver_in_cube(self.receiver.name), axes=axes
        )

    def positions_within(self, other: "Region") -> list[list[int]]:
        """On each axis, the positions of the coordinates that the other region has too."""
        theirs = {axis: set(other.values_on(axis)) for axis in self.axes}
        return [
            [position for position, x in enumerate(values) if x in theirs[axis]]
            for axis, values in self.axes.items()
        ]

    def halves(self, axis: str) -> list["Region"]:
        middle = len(self.axes[axis]) // 2
        return [
            self.take([half if name == axis else slice(None) for name in self.axes])
            for half in (slice(None, middle), slice(middle, None))
        ]

    def take(self, positions: Positions) -> "Region":
        chosen = {
            axis: values[index] if isinstance(index, slice) else tuple(values[k] for k in index)
            for (axis, values), index in zip(self.axes.items(), positions, strict=True)
        }
        given = {name: _taken(values, positions) for name, values in self.given.items()}
        return replace(self, axes=chosen, given=given)

    def __str__(self) -> str:
        usual = {name: (axis.baseline,) for name, axis in AXES.items()}
        shown = {name: x for name, x in self.axes.items() if x != usual.get(name)}
        if CHANNEL.name in shown:
            shown[CHANNEL.name] = tuple(
                x.code.name if hasattr(x, "code") else x for x in shown[CHANNEL.name]
            )
        spans = [f"{name}={x[0]}" + f"..{x[-1]}" * (len(x) > 1) for name, x in shown.items()]
        return f"{self.family.variables[0].name} of {self.receiver.name} at {', '.join(spans)}"


def _taken(values: np.ndarray, positions: Positions) -> np.ndarray:
    for axis, index in enumerate(positions):
        if values.shape[axis] > 1:
            values = values[(slice(None),) * axis + (index,)]
    return values


@lru_cache(maxsize=64)
def _computed(family: Family, receiver: Receiver, *axes: tuple[str, tuple[Any, ...]]) -> np.ndarray:
    """Evaluate a needed family. Other scenarios and later spans of slots reuse the result."""
    return Region(family, receiver, "", dict(axes)).evaluate(receiver.with_cache())


class CheckResult(NamedTuple):
    """The outcome of checking a stored region."""

    parts: list["StoredRegion"]  # those that may be used
    unchecked: int = 0  # cells among them that were taken on the strength of a sample


@dataclass(frozen=True, eq=False)
class StoredRegion:
    """A region in a file, with the functions that read its values and check them."""

    region: Region
    path: Path
    read: Callable[[Positions], np.ndarray]  # with a first axis for the family's variables
    vet: Callable[["StoredRegion", Region | None], CheckResult]  # given itself, and what is wanted

    def part(self, positions: Positions) -> "StoredRegion":
        kept = [np.arange(size)[x] for size, x in zip(self.region.shape, positions, strict=True)]

        def read(at: Positions) -> np.ndarray:
            return self.read([mine[theirs] for mine, theirs in zip(kept, at, strict=True)])

        return replace(self, region=self.region.take(kept), read=read)

    def on_axes_of(self, wanted: Region) -> "StoredRegion | None":
        """Its cells on exactly the parameters that `wanted` has, or None if it has no such cell."""
        own = self.region.axes
        if own.keys() == wanted.axes.keys():
            return self
        unnamed = replace(wanted, axes={k: x for k, x in wanted.axes.items() if k in own})
        axes = {name: own.get(name) or unnamed.values_on(name) for name in wanted.axes}
        at_default = dict(zip(own, self.region.positions_within(wanted), strict=True))
        if not all(axes.values()) or not all(at_default[name] for name in own.keys() - axes):
            return None

        def read(at: Positions) -> np.ndarray:
            chosen = at_default | dict(zip(axes, at, strict=True))
            return self.read([chosen[name] for name in own]).reshape(-1, *map(len, at))

        return replace(self, region=replace(self.region, axes=axes), read=read)


def rectangles(mask: BoolArray) -> Iterator[list[IntArray]]:
    """Split the true cells of `mask` into disjoint rectangles, as positions on each axis."""
    if mask.ndim == 1:
        if mask.any():
            yield [np.flatnonzero(mask)]
        return
    alike: dict[bytes, list[int]] = {}
    for index, layer in enumerate(mask):
        alike.setdefault(layer.tobytes(), []).append(index)
    for layers in alike.values():
        for rest in rectangles(mask[layers[0]]):
            yield [np.array(layers), *rest]
