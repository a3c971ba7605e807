"""The files that are made from a sweep's cubes. Listing them needs the axes alone."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from aloha_sweep.base.axes import Coordinates
from aloha_sweep.cubes.grid import Layout
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report import defaults, shipped
from aloha_sweep.report.catalogue import Figure

FIGURES, PAGE = "figures", "report.html"
NOTES, DISAGREEMENTS = "tables/notes.txt", "tables/disagreements.csv"
FOR_LATEX = {f"tables/{name}.tex": x for name, x in shipped.PAPER_TABLES.items()}
SHIFTS = {f"tables/{name}_paper_vs_exact.csv": x for name, x in shipped.PAPER_TABLES.items()}
MOST_TABLE_ROWS = 10**6
_FIGURE_FORMATS = ("png", "pdf")


def twins(axes: Coordinates) -> list[tuple[str, str]]:
    """The paper's receivers whose exact twin is in the cube too."""
    pairs = [(name, receiver_in_cube(name).approximates) for name in axes.get("receiver", ())]
    return [pair for pair in pairs if pair[1] in axes["receiver"]]


def _suits_a_table(name: str, layout: Layout) -> bool:
    """Optima always do. A variable on more axes can have billions of cells."""
    if name not in layout.dims:
        return False
    sizes = [len(layout.axes[dim]) for dim in layout.dims[name]]
    return len(sizes) <= 3 or math.prod(sizes) <= MOST_TABLE_ROWS


def tidy_tables(*layouts: Layout) -> dict[str, tuple[bool, tuple[str, ...]]]:
    """For each CSV file with a row for each cell: whether it is simulated, and its variables."""
    found = {f"tables/{name}.csv": (False, names) for name, names in shipped.TABLES.items()}
    for name, simulated, names in defaults.tables(*layouts):
        while f"tables/{name}.csv" in (*found, *SHIFTS, DISAGREEMENTS):
            name += "_values"  # a user's variable may have the name of one of our tables
        found[f"tables/{name}.csv"] = simulated, names
    return {file: x for file, x in found.items() if _suits_a_table(x[1][0], layouts[x[0]])}


def table_files(layout: Layout, simulation: Layout) -> list[str]:
    held = FOR_LATEX | (SHIFTS if twins(layout.axes) else {})
    files = [file for file, name in held.items() if _suits_a_table(name, layout)]
    return [
        *tidy_tables(layout, simulation),
        *files,
        *[DISAGREEMENTS] * bool(simulation.dims),
        NOTES,
    ]


def figure_files(figure: Figure) -> list[str]:
    return [f"{FIGURES}/{figure.stem}.{kind}" for kind in _FIGURE_FORMATS]


def recipes(
    name: str, checksums: Iterable[str], layouts: Sequence[Layout], figures: Sequence[Figure]
) -> dict[str, str]:
    """For each file. It changes with the cubes, the description, and the code that draws it."""
    package = Path(__file__).parents[1]
    sources = [x for kind in ("py", "html", "js") for x in package.glob(f"report/**/*.{kind}")]
    sources += [x for part in ("quantities", "receivers") for x in package.glob(f"{part}/*.py")]
    sources += [package / "base/axes.py", package / "model/nature.py"]
    code = [source.read_bytes() for source in sorted(sources)]
    shared = hashlib.sha256(b"".join([ascii((name, *checksums)).encode(), *code])).hexdigest()
    own: dict[str, object] = {**dict.fromkeys(table_files(*layouts)), PAGE: figures}
    own |= {file: figure for figure in figures for file in figure_files(figure)}
    return {
        file: hashlib.sha256(ascii((shared, x)).encode()).hexdigest() for file, x in own.items()
    }
