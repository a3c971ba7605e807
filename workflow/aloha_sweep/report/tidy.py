"""Variables as a tidy table: a column for each coordinate and variable, and a row for each cell."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.cubes.slabs import slabs
from aloha_sweep.cubes.view import View
from aloha_sweep.report.edits import Edits
from aloha_sweep.report.meaning import Meaning

Part = Mapping[str, np.ndarray]  # positions on each axis
NOTE = "note"  # the column that says in words what a nan, an inf or a bound stands for
_ROWS_AT_ONCE = 2**16
_MOST_WIDE_CELLS = 10**7
# Wherever a spreadsheet may start a cell: some split on semicolons or tabs, whatever the quotes.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠]|')""")


def field(value: Any) -> str:
    """A number with every digit, or text that no spreadsheet takes for a formula."""
    if isinstance(value, int | float):
        return repr(value)
    text = _FORMULA.sub(r"\1'", str(value))
    needs_quotes = any(mark in text for mark in ',;"\t\r\n')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def _joined(*remarks: str) -> str:
    return "; ".join(dict.fromkeys(filter(None, remarks)))


class Tidy:
    """On the axes of the widest variable. The others are repeated along those that they lack."""

    def __init__(self, cube: View, names: Sequence[str]) -> None:
        self.cube, self.names = cube, list(dict.fromkeys(names))
        dims = {name: cube.dims(name) for name in self.names}
        widest = max(dims, key=lambda name: len(dims[name]))
        self.dims = dims[widest]
        for name in self.names:
            if not set(dims[name]) <= set(self.dims):
                raise InputError(
                    f"{name} ({', '.join(dims[name])}) and {widest} ({', '.join(self.dims)}) "
                    "have different axes. Export them to separate files."
                )
        self.positions = {dim: np.arange(cube.dataset.sizes.get(dim, 1)) for dim in self.dims}
        self.labels = {dim: cube.labels(dim) for dim in self.dims if dim in cube.dataset.coords}
        others = self._other_coordinates(cube.declared_axes(widest))
        self.values = [*others, *self.names]
        for dim, positions in self.positions.items():
            if not positions.size:
                raise InputError(f"{cube.path}: its {dim} axis is empty")
            if dim not in self.labels and not any(dim in found for found in others.values()):
                raise InputError(f"{cube.path}: its {dim} axis has no coordinates")

    def _other_coordinates(self, declared: list[str]) -> dict[str, set[Any]]:
        """Those that say where a cell is, such as n along a list of points picked from the cube.

        One that merely describes an axis, such as mu in dB, is no part of the table.
        """
        unlabelled = set(self.dims) - self.labels.keys()
        others = {}
        for name, found in self.cube.dataset.coords.items():
            dims = set(found.dims)
            if name in self.dims or not dims or not dims <= set(self.dims):
                continue
            if (name in declared and not dims <= self.cube.axes.keys()) or dims & unlabelled:
                others[str(name)] = dims
        return others

    def dims_of(self, name: str) -> tuple[str, ...]:
        return self.cube.dims(name) if name in self.names else self.dims

    @property
    def shape(self) -> list[int]:
        return [len(index) for index in self.positions.values()]

    def chosen(self, dim: str) -> list[Any]:
        return [self.labels[dim][k] for k in self.positions[dim]]

    @cached_property
    def meanings(self) -> dict[str, Meaning]:
        """Of the cells that are chosen by now."""
        at = {dim: self.chosen(dim) for dim in self.labels}
        edits = {view: Edits(view) for view in map(self.cube.origin_of, self.names)}
        return {x: Meaning(self.cube, x, edits[self.cube.origin_of(x)], at) for x in self.names}

    @property
    def receivers(self) -> list[str]:
        if RECEIVER.name in self.labels:
            return self.chosen(RECEIVER.name)
        return self.array(RECEIVER.name).ravel().tolist() if RECEIVER.name in self.values else []

    def nature(self, name: str) -> str:
        return self.meanings[name].sentence(self.receivers)

    def natures(self) -> list[str]:
        """A sentence for each kind of number that it holds."""
        sharing: dict[str, list[str]] = {}
        for name in self.names:
            sharing.setdefault(self.nature(name), []).append(name)
        return [f"{', '.join(names)}: {said}." for said, names in sharing.items() if said]

    def array(self, name: str, part: Part | None = None) -> np.ndarray:
        part = self.positions if part is None else part
        return np.broadcast_to(self.cube.take(name, part), [len(x) for x in part.values()])

    def remarks(self, name: str, part: Part) -> np.ndarray:
        found = self.meanings[name].remarks(part) if name in self.names else ""
        return np.broadcast_to(found, [len(x) for x in part.values()])

    @cached_property
    def _columns(self) -> list[str]:
        """Of a CSV file, whose numbers stay numbers."""
        has_note = any(meaning.has_remarks for meaning in self.meanings.values())
        return self.values + [NOTE] * (has_note and NOTE not in self.values)

    def _column(self, name: str, part: Part) -> np.ndarray:
        if name in self.values:
            return self.array(name, part)
        each = [self.remarks(x, part) for x in self.names if self.meanings[x].has_remarks]
        return np.frompyfunc(_joined, len(each), 1)(*each)

    def widened(
        self,
        axis: str,
        read: Callable[[str, Part], np.ndarray] | None = None,
        names: Sequence[str] = (),
    ) -> tuple[dict[str, list[Any]], list[tuple[str, Any, np.ndarray]]]:
        """The labels of the rows, and columns of (variable, its label on `axis`, values).

        With no such axis, each variable has one column.
        """
        if (cells := math.prod(self.shape) * len(self.values)) > _MOST_WIDE_CELLS:
            raise InputError(
                f"{cells:,} values are too many for this layout. Narrow with --select."
            )
        if axis and axis not in self.labels:
            raise InputError(
                f"--columns: for these variables, {unknown('axis', axis, self.labels)}"
            )
        rows, columns = [dim for dim in self.dims if dim != axis], []
        for name in names or self.values:
            values = (read or self.array)(
                name, {dim: self.positions[dim] for dim in [axis] * bool(axis) + rows}
            )
            if not axis:
                columns.append((name, None, values.ravel()))
            elif name not in self.values or (name in self.names and axis in self.cube.dims(name)):
                columns += [
                    (name, x, row.ravel()) for x, row in zip(self.chosen(axis), values, strict=True)
                ]
            else:
                columns.append((name, None, values[0].ravel()))
        places = (
            np.indices([len(self.positions[dim]) for dim in rows]).reshape(len(rows), -1)
            if rows
            else ()
        )
        labels = {
            dim: [self.labels[dim][k] for k in self.positions[dim][index]]
            for dim, index in zip(rows, places, strict=True)
            if dim in self.labels
        }
        return labels, columns

    def wide_csv_lines(self, axis: str) -> Iterator[str]:
        labels, columns = self.widened(axis, self._column, self._columns)
        header = list(labels)
        for name, label, _ in columns:
            value = label if isinstance(label, str) else f"{axis}={label!r}"
            header.append(
                name if label is None else value if self.values == [name] else f"{name}[{value}]"
            )
        for row in (
            header,
            *zip(*labels.values(), *(x.tolist() for *_, x in columns), strict=True),
        ):
            yield ",".join(map(field, row)) + "\n"

    def csv_lines(self) -> Iterator[str]:
        yield ",".join(map(field, [*self.labels, *self._columns])) + "\n"
        for slab in slabs(self.shape, _ROWS_AT_ONCE):
            part = {dim: self.positions[dim][cut] for dim, cut in zip(self.dims, slab, strict=True)}
            starts = [
                [f"{field(self.labels[dim][k])}," if dim in self.labels else "" for k in index]
                for dim, index in part.items()
            ]
            arrays = [self._column(name, part).ravel() for name in self._columns]
            columns = [
                map(repr, x.tolist()) if x.dtype.kind in "biuf" else map(field, x) for x in arrays
            ]
            rows = zip(itertools.product(*starts), zip(*columns, strict=True), strict=True)
            yield "".join(f"{''.join(start)}{','.join(values)}\n" for start, values in rows)
