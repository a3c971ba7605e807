"""The files that a sweep gives, and which of them are out of date.

Snakemake sees that a file is missing. It cannot see that imported code has changed, and forgets
what a file was made from when it is started in another folder. So stamps beside the files say that.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from aloha_sweep.base.errors import DamagedError, InputError
from aloha_sweep.base.letter_case import refuse_one_file_for_two, refuse_other_spelling
from aloha_sweep.base.stamps import Stamps, checksum
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.report import products
from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.store.wanted import attributes_of


@dataclass(frozen=True)
class Outputs:
    """A sweep's files, by their paths from the results folder."""

    cubes: list[str]
    tables: list[str]
    figures: list[list[str]]  # each in all its formats
    outdated: set[str]

    @property
    def figures_due(self) -> int:
        return sum(not self.outdated.isdisjoint(files) for files in self.figures)

    @property
    def needs_cubes(self) -> bool:
        return not self.outdated.isdisjoint(self.cubes)


def cube_stamp(sweep: Sweep, grid: Grid, content: str) -> str:
    """`content` is the file's checksum."""
    attributes = json.dumps(attributes_of(sweep, grid))
    return f"{hashlib.sha256(attributes.encode()).hexdigest()} {content}"


def _refuse_foreign_cubes(folder: Path) -> None:
    """A foreign or newer cube is never overwritten. A damaged one is the plan's to report."""
    for path in filter(Path.exists, (folder / CUBE_FILE, folder / SIMULATION_FILE)):
        from aloha_sweep.cubes.header import Header  # a first run need not wait for netCDF4

        try:
            Header(path)
        except DamagedError:
            pass
        except InputError as error:
            raise InputError(f"{error} (Or move it, or choose another --out.)") from None


def list_outputs(sweep: Sweep, folder: Path) -> Outputs:
    stamps, cubes = Stamps(folder), [grid.file for grid in sweep.grids]
    listed = list_figures(*sweep.layouts, sweep.figures)
    refuse_other_spelling(folder)
    refuse_one_file_for_two((figure.stem for figure in listed), folder, "figures")
    tables, figures = (
        products.table_files(*sweep.layouts),
        [*map(products.figure_files, listed)],
    )
    derived = {*tables, *(name for files in figures for name in files), products.PAGE}

    contents = [checksum(folder / name) if (folder / name).is_file() else "" for name in cubes]
    for grid, content in zip(sweep.grids, contents, strict=True):
        if stamps.read(grid.file) != cube_stamp(sweep, grid, content):
            _refuse_foreign_cubes(folder)
            return Outputs(cubes, tables, figures, {*cubes, *derived})
    recipes = products.recipes(folder.resolve().name, contents, sweep.layouts, listed)
    outdated = {x for x in derived if stamps.read(x) != recipes[x] or not (folder / x).is_file()}
    return Outputs(cubes, tables, figures, outdated)
