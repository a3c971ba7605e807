"""Making the tables, figures and page, and removing those that no longer apply."""

from collections.abc import Collection
from pathlib import Path

from aloha_sweep.base.stamps import Stamps, checksum
from aloha_sweep.report import products
from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.report.page import write_page
from aloha_sweep.report.results import Results
from aloha_sweep.report.tables import table_lines
from aloha_sweep.report.tidy import write_lines

_FIRST_RELEASE_STAMPS = ".drawn"  # one for each figure, named without a suffix


def _remove_others(stamps: Stamps, wanted: Collection[str]) -> None:
    """Only files that have a stamp are ours to remove."""
    ours = [*stamps.names("tables"), *stamps.names(products.FIGURES), *products.SHIFTS]
    for old in (stamps.folder / _FIRST_RELEASE_STAMPS).glob("[a-z]*"):
        ours += [f"{products.FIGURES}/{old.name}.{kind}" for kind in ("png", "pdf")]
        old.unlink()
    for name in set(ours) - set(wanted):
        stamps.remove_with_file(name)


def make(results: Results, folder: Path, only: Collection[str] | None = None) -> None:
    """`only` names files by their paths from `folder`."""
    cubes = filter(None, (results.cube, results.simulation))
    stamps, recipe = (
        Stamps(folder),
        products.recipe(results.name, [checksum(c.path) for c in cubes]),
    )
    figures = list_figures(results.axes, results.simulation.axes if results.simulation else {})
    tables = products.table_files(results.axes)
    every = [*tables, *(name for f in figures for name in products.figure_files(f)), products.PAGE]
    wanted = every if only is None else only

    for name in set(tables) & set(wanted):
        write_lines(folder / name, table_lines(results, name))
    for figure in figures:
        if paths := [folder / name for name in products.figure_files(figure) if name in wanted]:
            from aloha_sweep.report.figures import canvas  # matplotlib is slow to load

            canvas.save(results, figure, paths)
    if products.PAGE in wanted:
        write_page(results, figures, folder)
        _remove_others(stamps, every)
    for name in wanted:
        stamps.write(name, recipe)
