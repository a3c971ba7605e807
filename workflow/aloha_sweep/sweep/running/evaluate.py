"""What a dask worker does with a tile. It touches no file of the run."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aloha_sweep.cubes.schema import MAY_BE_NAN
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.sweep.cells.catalogue import fingerprint_of, function_of, row_axis
from aloha_sweep.sweep.store.blocks import Box, boxes_of

_MOST_NAMED = 20


class ModelMismatchError(Exception):
    pass


@dataclass(frozen=True)
class Outcome:
    results: list[tuple[Box, np.ndarray]]  # the cells that succeeded
    failures: list[str]  # some of those that did not
    failed_cells: int


def differing_models(expected: dict[tuple[str, str], str]) -> list[str]:
    """The receivers for which this process has other code than the fingerprints say."""
    return sorted({key[1] for key, value in expected.items() if fingerprint_of(*key) != value})


def fingerprints_in(boxes: Sequence[Box]) -> dict[tuple[str, str], str]:
    return {(box.family_name, box.receiver): box.fingerprint for box in boxes}


class _Work:
    def __init__(self, box: Box) -> None:
        self.box, self._axes = box, box.axes
        self.values = np.zeros((len(box.family.stored), *box.shape), box.dtype)
        self.failed = np.zeros(box.shape, bool)
        self.failures: list[str] = []
        self._function, self._row = function_of(box.family_name), row_axis(box.family_name)
        self._row_values = np.array(self._axes[self._row] if self._row else [])
        self._draws = {"draws": (box.seed, box.start, box.stop)} if box.family.simulated else {}

    def rows(self) -> Iterator[tuple[tuple[float, float], "_Work", tuple[Any, ...]]]:
        """(mu, rho_db), this work, and the index of each row."""
        positions = [
            [slice(None)] if axis == self._row else range(len(values))
            for axis, values in self._axes.items()
        ]
        for index in itertools.product(*positions):
            at = self._arguments(index)
            yield (0 if self._row == "mu" else at.get("mu", 0), at.get("rho_db", 0)), self, index

    def _arguments(self, index: tuple[Any, ...]) -> dict[str, Any]:
        return {
            axis: self._row_values[position] if axis == self._row else values[position]
            for (axis, values), position in zip(self._axes.items(), index, strict=True)
        }

    def _fail(self, index: tuple[Any, ...], cause: str) -> None:
        self.failed[index] = True
        if len(self.failures) < _MOST_NAMED:
            at = ", ".join(
                f"{'q' if axis == 'backoff' else axis}={np.squeeze(value).tolist()}"
                for axis, value in self._arguments(index).items()
            )
            variable = next(filter(None, self.box.family.estimates or self.box.family.stored))
            self.failures.append(f"{variable} of {self.box.receiver} at {at}: {cause}")

    def _cell(self, index: Sequence[Any], position: int) -> tuple[Any, ...]:
        return tuple(
            slice(position, position + 1) if axis == self._row else entry
            for axis, entry in zip(self._axes, index, strict=True)
        )

    def compute(self, index: tuple[Any, ...]) -> None:
        arguments = self._arguments(index)
        try:
            found = self._function(RECEIVERS.get(self.box.receiver), **arguments, **self._draws)
            self.values[(slice(None), *index)] = found
        except Exception as error:
            if self._row and arguments[self._row].size > 1:  # find the cells that are to blame
                for position in range(self._row_values.size):
                    self.compute(self._cell(index, position))
            else:
                self._fail(index, f"{type(error).__name__}: {error}")

    def results(self) -> list[tuple[Box, np.ndarray]]:
        for name, values in zip(self.box.family.stored, self.values, strict=True):
            invalid = np.isinf(values) if name in MAY_BE_NAN else ~np.isfinite(values)
            for cell in np.argwhere(invalid & ~self.failed).tolist():
                position = cell[list(self._axes).index(self._row)] if self._row else 0
                self._fail(self._cell(cell, position), f"{name} came out as {values[tuple(cell)]}")
        if not self.failed.any():
            return [(self.box, self.values)]
        return [
            (self.box.take(positions), self.values[np.ix_(np.arange(len(self.values)), *positions)])
            for positions in boxes_of(~self.failed)
        ]


def evaluate_tile(boxes: Sequence[Box]) -> Outcome:
    if differing := differing_models(fingerprints_in(boxes)):
        raise ModelMismatchError(", ".join(differing))
    works = [_Work(box) for box in boxes]
    # Rows of one (mu, rho) follow each other, so that they share their r_i.
    for _, work, index in sorted((row for w in works for row in w.rows()), key=lambda row: row[0]):
        work.compute(index)
    return Outcome(
        [result for work in works for result in work.results()],
        [failure for work in works for failure in work.failures],
        sum(int(work.failed.sum()) for work in works),
    )
