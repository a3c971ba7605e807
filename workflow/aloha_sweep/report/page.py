"""`report.html`: one page that needs nothing beside it."""

import base64
import hashlib
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from aloha_sweep.receivers.registry import approximation_note
from aloha_sweep.report import explorer, page_tables
from aloha_sweep.report.catalogue import Figure
from aloha_sweep.report.disagreement import comparisons
from aloha_sweep.report.output import write_lines
from aloha_sweep.report.products import DISAGREEMENTS, PAGE
from aloha_sweep.report.results import Results
from aloha_sweep.report.sections import sections_of
from aloha_sweep.report.stored_sweep import sweep_yaml
from aloha_sweep.sweep.store.cube_regions import state_of_values

_LONGEST_SWEEP = 50_000  # characters
_MOST_BYTES, _TEXT_BYTES = 14_500_000, 500_000


def _axis_text(values: Sequence[Any]) -> str:
    shown = [value if isinstance(value, str) else f"{value:,.7g}" for value in values]
    if len(shown) <= 6 or isinstance(values[0], str):
        return "; ".join(shown)
    return f"{len(shown):,} values from {shown[0]} to {shown[-1]}"


def _papers_figures(figures: Sequence[Figure]) -> list[Figure]:
    """In the paper's order."""
    found = [figure for figure in figures if figure.in_paper]
    return sorted(found, key=lambda x: (int(re.sub(r"\D", "", x.in_paper)), x.in_paper))


def write_page(results: Results, figures: list[Figure], folder: Path) -> None:
    """The figures' files must be in `folder` already."""
    compared, scripts = comparisons(results), explorer.scripts()
    sections = sections_of(results, figures, folder, compared)
    room = _MOST_BYTES - _TEXT_BYTES - sum(len(x.encode()) for x in scripts)
    room -= sum(len(picture.png) for x in sections for picture in (*x.leading, *x.folded))
    charts = [headline.chart for section in sections for headline in section.headlines]
    data, left_out = explorer.explorer_data(results, room, charts + [x.chart for x in figures])
    own_charts = {figure.stem: figure.chart for figure in figures if figure.is_users}
    cube, sweep = results.cube, sweep_yaml(results.cube, own_charts, results.layouts)
    simulated = results.layouts[1].axes
    scenario = {axis: values for axis, values in simulated.items() if axis not in results.axes}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("page.html").render(
        name=results.name,
        is_edited=cube.is_quick_to_read and state_of_values(cube).startswith("changed"),
        compared=sum(each.cells for each in compared),
        disagreements=page_tables.disagreements(results, compared),
        disagreements_file=DISAGREEMENTS,
        approximation=approximation_note(results.axes.get("receiver", ())),
        papers_figures=_papers_figures(figures),
        sections=sections,
        simulation=results.beside and results.beside.attributes,
        axes={axis: _axis_text(values) for axis, values in {**results.axes, **scenario}.items()},
        sweep=sweep if len(sweep) < _LONGEST_SWEEP else None,
        cube_file=shlex.quote(f"./{cube.path.name}"),
        sweep_file=shlex.quote(f"./{results.name}.yaml"),
        attributes=cube.attributes,
        data=data,
        left_out=left_out,
        scripts=scripts,
        digests=[base64.b64encode(hashlib.sha256(x.encode()).digest()).decode() for x in scripts],
    )
    write_lines(folder / PAGE, [page])
