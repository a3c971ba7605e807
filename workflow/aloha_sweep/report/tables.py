"""The CSV tables of a sweep."""

import itertools
from collections.abc import Iterator

from aloha_sweep.report.products import SHIFTS, TABLES, twins
from aloha_sweep.report.results import Results
from aloha_sweep.report.tidy import Tidy, field

WHY_NAN = (
    "μ0 and ρ0 mark where the best q0 leaves 1. They do not exist for the collision receiver, "
    "whose best q0 is always 1/n, nor for n = 1, where it is always 1."
)


def _shift_lines(results: Results, name: str) -> Iterator[str]:
    dims = results.cube.dims(name)
    yield ",".join([*dims, f"{name}_paper", f"{name}_exact", f"{name}_shift"]) + "\n"
    for pair in twins(results.axes):
        paper, exact = (results.get(name, receiver=twin).ravel().tolist() for twin in pair)
        cells = itertools.product(*(results.axes[axis] for axis in dims[1:]))
        for cell, before, after in zip(cells, paper, exact, strict=True):
            yield ",".join(map(field, [pair[0], *cell, before, after, after - before])) + "\n"


def table_lines(results: Results, name: str) -> Iterator[str]:
    if name in TABLES:
        return Tidy(results.cube, TABLES[name]).csv_lines()
    if name in SHIFTS:
        return _shift_lines(results, SHIFTS[name])
    return iter([f"nan means that a quantity does not exist.\n{WHY_NAN}\n"])
