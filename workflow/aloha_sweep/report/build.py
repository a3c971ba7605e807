"""Making the tables, figures and page, and removing those that no longer apply."""

from collections.abc import Collection, Mapping
from pathlib import Path

from aloha_sweep.base.letter_case import folded, ignores_case
from aloha_sweep.base.stamps import Stamps, checksum
from aloha_sweep.report import products
from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.report.output import write_lines
from aloha_sweep.report.page import write_page
from aloha_sweep.report.results import Results
from aloha_sweep.report.stored_sweep import remember_charts
from aloha_sweep.report.tables import table_lines
from aloha_sweep.sweep.file.charts import Chart

_FIRST_RELEASE_STAMPS = ".drawn"  # one for each figure, named without a suffix


def _remove_others(stamps: Stamps, wanted: Collection[str]) -> None:
    """Only files that have a stamp are ours to remove."""
    ours = [*stamps.names("tables"), *stamps.names(products.FIGURES), *products.SHIFTS]
    for old in (stamps.folder / _FIRST_RELEASE_STAMPS).glob("[a-z]*"):
        ours += [f"{products.FIGURES}/{old.name}.{kind}" for kind in ("png", "pdf")]
        old.unlink()
    respelt = set(map(folded, wanted))  # on a Mac, these are the wanted files themselves
    for name in set(ours) - set(wanted):
        if not (folded(name) in respelt and ignores_case(stamps.folder)):
            stamps.remove_with_file(name)


def build_report(
    results: Results,
    folder: Path,
    only: Collection[str] | None = None,
    charts: Mapping[str, Chart] | None = None,
) -> None:
    """`only` names files by their paths from `folder`."""
    stamps, figures = Stamps(folder), list_figures(*results.layouts, charts)
    checksums = [checksum(cube.path) for cube in (results.cube, results.beside) if cube]
    recipes = products.recipes(results.name, checksums, results.layouts, figures)
    wanted = recipes if only is None else only

    for name in set(products.table_files(*results.layouts)) & set(wanted):
        write_lines(folder / name, table_lines(results, name))
    for figure in figures:
        if paths := [folder / name for name in products.figure_files(figure) if name in wanted]:
            from aloha_sweep.report.figures import canvas  # matplotlib is slow to load

            canvas.save(results, figure, paths)
    if products.PAGE in wanted:
        write_page(results, figures, folder)
        _remove_others(stamps, recipes)
        remember_charts(folder, charts or {})
    for name in wanted:
        stamps.write(name, recipes[name])
