"""Variables as tidy CSV: a column for each axis and variable, and a row for each cell."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base.errors import InputError
from aloha_sweep.base.files import replacing
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.cubes.slabs import slabs

_ROWS_AT_ONCE = 2**16
_FORMULA_STARTS = ("=", "+", "-", "@")


def field(value: Any) -> str:
    """A number with every digit, or text that no spreadsheet takes for a formula."""
    if not isinstance(value, str):
        return repr(value)
    if value.lstrip().startswith(_FORMULA_STARTS) or value.startswith("'"):
        value = "'" + value
    needs_quotes = any(mark in value for mark in ',;"\t\r\n')
    return '"' + value.replace('"', '""') + '"' if needs_quotes else value


def shared_dims(cube: Cube, names: Sequence[str]) -> tuple[str, ...]:
    """The axes of the widest variable. The others are repeated along those that they lack."""
    dims = {name: cube.dims(name) for name in names}
    widest = max(dims, key=lambda name: len(dims[name]))
    for name in names:
        if not set(dims[name]) <= set(dims[widest]):
            raise InputError(
                f"{name} ({', '.join(dims[name])}) and {widest} ({', '.join(dims[widest])}) "
                "have different axes. Export them to separate files."
            )
    return dims[widest]


def tidy_lines(
    cube: Cube, names: Sequence[str], chosen: Mapping[str, Any] | None = None
) -> Iterator[str]:
    """`chosen` gives the positions to keep on some axes."""
    dims = shared_dims(cube, names)
    positions = {axis: (chosen or {}).get(axis, np.arange(len(cube.axes[axis]))) for axis in dims}
    yield ",".join(map(field, [*dims, *names])) + "\n"
    for slab in slabs([len(index) for index in positions.values()], _ROWS_AT_ONCE):
        part = {
            axis: index[cut] for (axis, index), cut in zip(positions.items(), slab, strict=True)
        }
        labels = [[field(cube.axes[axis][k]) for k in index] for axis, index in part.items()]
        shape = [len(index) for index in part.values()]
        values = [np.broadcast_to(cube.take(name, part), shape) for name in names]
        columns = [map(repr, column.ravel().tolist()) for column in values]
        rows = zip(map(",".join, itertools.product(*labels)), *columns, strict=True)
        yield "\n".join(map(",".join, rows)) + "\n"


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        stream.writelines(lines)
