"""The points at which something is evaluated: arrays that broadcast against each other."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import IntArray
from aloha_sweep.base.progress import with_progress

Fields = dict[str, np.ndarray]  # results by name, with one value for each cell
_MOST_BROADCAST = 32  # the most arrays that np.broadcast takes in every version of NumPy


def as_objects(values: Sequence[Any]) -> np.ndarray:
    """An object array with one entry for each value, even if the values are tuples."""
    return np.fromiter(values, object, len(values))


class Cells:
    """A set of points. `cells[name]` is one coordinate of every point, as a flat array."""

    def __init__(self, **arrays: np.ndarray) -> None:
        self._arrays, self._flat = arrays, dict[str, np.ndarray]()
        if 0 < len(arrays) <= _MOST_BROADCAST:
            self.shape = np.broadcast(*arrays.values()).shape
        else:
            self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        self.size = math.prod(self.shape)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._flat:
            self._flat[name] = self._spread(self._arrays[name])
        return self._flat[name]

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    @property
    def names(self) -> list[str]:
        return list(self._arrays)

    def distinct(self, name: str) -> list[Any]:
        return list(dict.fromkeys(self._arrays[name].ravel().tolist()))

    def as_fields(self) -> Fields:
        return {name: self[name] for name in self._arrays}

    def without(self, *names: str) -> "Cells":
        return Cells(**{name: self[name] for name in self._arrays if name not in names})

    def _spread(self, array: np.ndarray) -> np.ndarray:
        return (array if array.shape == self.shape else np.broadcast_to(array, self.shape)).ravel()

    def apply(self, function: Callable[[np.ndarray], np.ndarray], name: str) -> np.ndarray:
        """Apply `function` to one coordinate before broadcasting it, which saves repeated work."""
        array = self._arrays[name]
        values = function(array.ravel())
        return values if array.shape == self.shape else self._spread(values.reshape(array.shape))

    def count(self, *names: str) -> int:
        """An upper bound on the number of distinct combinations of these coordinates."""
        return np.broadcast(*(self._arrays[name] for name in names)).size

    def subset(self, chosen: np.ndarray) -> "Cells":
        return Cells(**{name: self[name][chosen] for name in self._arrays})

    def evaluate_in_two_parts(
        self,
        chosen: np.ndarray,
        first: Callable[["Cells"], Fields],
        other: Callable[["Cells"], Fields],
    ) -> Fields:
        """Evaluate the `chosen` cells with `first` and the rest with `other`, and merge them."""
        count = np.count_nonzero(chosen)
        if count == chosen.size:
            return first(self)
        if count == 0:
            return other(self)
        some, rest = first(self.subset(chosen)), other(self.subset(~chosen))
        found = self.fields(*some)
        for name, values in found.items():
            values[chosen], values[~chosen] = some[name], rest[name]
        return found

    def replace(self, **flat: np.ndarray) -> "Cells":
        """The same cells, with these coordinates added or replaced."""
        return Cells(**self._arrays | {name: x.reshape(self.shape) for name, x in flat.items()})

    def groups(self, *names: str) -> Iterator[tuple[tuple[Any, ...], IntArray]]:
        """Yield each distinct combination of these coordinates, ascending, and its cells' index."""
        if self.size <= 1:
            if self.size:
                yield tuple(self._arrays[name].item() for name in names), np.zeros(1, np.int64)
            return
        # The combinations are numbered before broadcasting, when a grid has far fewer of them.
        keys = np.broadcast_arrays(*(self._arrays[name] for name in names))
        combinations = list(zip(*(key.ravel().tolist() for key in keys), strict=True))
        numbers = {key: number for number, key in enumerate(sorted(set(combinations)))}
        labels = self._spread(np.reshape([numbers[key] for key in combinations], keys[0].shape))
        order, start = np.argsort(labels, kind="stable"), 0
        for key, stop in zip(
            with_progress(numbers), np.bincount(labels).cumsum().tolist(), strict=True
        ):
            yield key, order[start:stop]
            start = stop

    def fields(self, *names: str, dtype: type = float) -> Fields:
        """Uninitialised arrays for the results, one for each name."""
        return {name: np.empty(self.size, dtype) for name in names}

    def shaped(self, values: np.ndarray) -> Any:
        """Reshape one value, or one row, for each cell to the shape of the cells."""
        shape = self.shape + values.shape[1:]
        return values.reshape(shape) if shape else values.item()


def merge_fields(size: int, parts: Sequence[tuple[IntArray, Fields]]) -> Fields:
    """Merge the results of subsets of the cells. Rows of unequal length are padded with NaN."""
    found = {}
    for name in parts[0][1]:
        arrays = [fields[name] for _, fields in parts]
        row = max(array.shape[1:] for array in arrays)
        dtype = np.result_type(*arrays)
        found[name] = np.full((size, *row), np.nan if dtype.kind == "f" else 0, dtype)
        for (members, _), array in zip(parts, arrays, strict=True):
            place: Any = members, *map(slice, array.shape[1:])
            found[name][place] = array
    return found


def fill_fields(fields: Fields, members: IntArray, **values: Any) -> None:
    for name, field in fields.items():
        field[members] = values[name]
