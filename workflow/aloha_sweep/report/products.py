"""The files that are made from a sweep's cubes. Listing them needs the axes alone."""

import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path

from aloha_sweep.base.axes import Coordinates
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report.catalogue import Figure

FIGURES, PAGE = "figures", "report.html"
TABLES = {
    "tables/rho0.csv": ("rho0_db",),
    "tables/mu0.csv": ("mu0",),
    "tables/optimum.csv": ("max_sum_rate", "mu_opt", "q0_at_max", "throughput_at_max"),
}
FOR_LATEX = {"tables/rho0.tex": "rho0_db", "tables/mu0.tex": "mu0"}
SHIFTS = {"tables/rho0_paper_vs_exact.csv": "rho0_db", "tables/mu0_paper_vs_exact.csv": "mu0"}
_FIGURE_FORMATS = ("png", "pdf")


def twins(axes: Coordinates) -> list[tuple[str, str]]:
    """The paper's receivers whose exact twin is in the cube too."""
    pairs = [(name, receiver_in_cube(name).approximates) for name in axes["receiver"]]
    return [pair for pair in pairs if pair[1] in axes["receiver"]]


def table_files(axes: Coordinates) -> list[str]:
    return [*TABLES, *FOR_LATEX, *(SHIFTS if twins(axes) else ()), "tables/notes.txt"]


def figure_files(figure: Figure) -> list[str]:
    return [f"{FIGURES}/{figure.stem}.{kind}" for kind in _FIGURE_FORMATS]


def recipes(
    name: str, checksums: Iterable[str], axes: Coordinates, figures: Sequence[Figure]
) -> dict[str, str]:
    """For each file. It changes with the cubes, the description, and the code that draws it."""
    package = Path(__file__).parents[1]
    sources = [x for kind in ("py", "html", "js") for x in package.glob(f"report/**/*.{kind}")]
    sources += [package / x for x in ("base/axes.py", "model/families.py", "receivers/registry.py")]
    code = [source.read_bytes() for source in sorted(sources)]
    shared = hashlib.sha256(b"".join([ascii((name, *checksums)).encode(), *code])).hexdigest()
    own: dict[str, object] = {**dict.fromkeys(table_files(axes)), PAGE: figures}
    own |= {file: figure for figure in figures for file in figure_files(figure)}
    return {
        file: hashlib.sha256(ascii((shared, x)).encode()).hexdigest() for file, x in own.items()
    }
