"""Boxes of cells: those wanted, those to compute, and those already stored."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import BoolArray, IntArray
from aloha_sweep.cubes import schema

Positions = Sequence[IntArray]  # one list of positions on each axis


@dataclass(frozen=True)
class Box:
    """Every combination of `coordinates`, for one family and receiver.

    A simulated box holds the slots start ... stop - 1 of one seed. Any other has the span (0, 1).
    """

    family_name: str
    receiver: str
    fingerprint: str
    coordinates: tuple[tuple[Any, ...], ...]
    seed: int = 0
    start: int = 0
    stop: int = 1

    @property
    def family(self) -> schema.Family:
        return schema.FAMILIES[self.family_name]

    @property
    def kind(self) -> tuple[str, str, int]:
        """Boxes of one kind and fingerprint can stand in for each other."""
        return self.family_name, self.receiver, self.seed

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coordinates))

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype("<i8" if self.family.simulated else "<f8")

    @property
    def bytes(self) -> int:
        return 8 * self.cells * len(self.family.stored)

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        return dict(zip(self.family.axes, self.coordinates, strict=True))

    def along(self, axis: str, values: tuple[Any, ...]) -> "Box":
        return replace(self, coordinates=tuple((self.axes | {axis: values}).values()))

    def take(self, positions: Positions) -> "Box":
        chosen = tuple(
            values if len(index) == len(values) else tuple(values[k] for k in index)
            for values, index in zip(self.coordinates, positions, strict=True)
        )
        return replace(self, coordinates=chosen)


@dataclass(frozen=True, eq=False)
class Block:
    """A stored box."""

    box: Box
    path: Path
    read: Callable[[Positions], np.ndarray]  # with a first axis for the family's variables
    verify: Callable[[], None]


def boxes_of(mask: BoolArray) -> Iterator[list[IntArray]]:
    """Disjoint outer products that together are the true cells of `mask`."""
    if mask.ndim == 1:
        if mask.any():
            yield [np.flatnonzero(mask)]
        return
    alike: dict[bytes, list[int]] = {}
    for index, layer in enumerate(mask):
        alike.setdefault(layer.tobytes(), []).append(index)
    for layers in alike.values():
        for rest in boxes_of(mask[layers[0]]):
            yield [np.array(layers), *rest]
