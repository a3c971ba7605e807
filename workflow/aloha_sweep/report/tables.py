"""The CSV tables of a sweep."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from aloha_sweep.cubes.atomic import write_text
from aloha_sweep.report.results import Results
from aloha_sweep.report.tidy import field, tidy_lines, write_lines

TABLES = {
    "rho0": ("rho0_db",),
    "mu0": ("mu0",),
    "optimum": ("max_sum_rate", "mu_opt", "q0_at_max", "throughput_at_max"),
}
_SHIFTS = {"rho0_paper_vs_exact": "rho0_db", "mu0_paper_vs_exact": "mu0"}
WHY_NAN = (
    "μ0 and ρ0 mark where the best q0 leaves 1. They do not exist for the collision receiver, "
    "whose best q0 is always 1/n, nor for n = 1, where it is always 1."
)


def twins(results: Results) -> list[tuple[str, str]]:
    """The paper's receivers whose exact twin is in the cube too."""
    names = results.axes["receiver"]
    return [(name, f"{name}_exact") for name in names if f"{name}_exact" in names]


def _shift_lines(results: Results, name: str) -> Iterator[str]:
    dims = results.cube.variables[name].dimensions
    yield ",".join([*dims, f"{name}_paper", f"{name}_exact", f"{name}_shift"]) + "\n"
    for pair in twins(results):
        paper, exact = (results.get(name, receiver=twin).ravel().tolist() for twin in pair)
        cells = itertools.product(*(results.axes[axis] for axis in dims[1:]))
        for cell, before, after in zip(cells, paper, exact, strict=True):
            yield ",".join(map(field, [pair[0], *cell, before, after, after - before])) + "\n"


def write_tables(results: Results, folder: Path) -> None:
    tables = folder / "tables"
    for stem, names in TABLES.items():
        write_lines(tables / f"{stem}.csv", tidy_lines(results.cube, names))
    for stem, name in _SHIFTS.items():
        if twins(results):
            write_lines(tables / f"{stem}.csv", _shift_lines(results, name))
        else:
            (tables / f"{stem}.csv").unlink(missing_ok=True)
    write_text(tables / "notes.txt", f"nan means that a quantity does not exist.\n{WHY_NAN}\n")
