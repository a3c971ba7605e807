"""`report.html`: one page that needs nothing beside it."""

import base64
import hashlib
import re
import shlex
from pathlib import Path
from typing import Any

import jinja2

from aloha_sweep.model.figures import PAPER_N, PAPER_RHO_DB
from aloha_sweep.receivers.registry import approximation_note
from aloha_sweep.report import explorer, page_tables, words
from aloha_sweep.report.catalogue import LARGE_N, Figure, nearest
from aloha_sweep.report.output import write_lines
from aloha_sweep.report.products import FIGURES, PAGE
from aloha_sweep.report.recipe import sweep_yaml
from aloha_sweep.report.results import Results
from aloha_sweep.report.tables import WHY_NAN, reversal_notes
from aloha_sweep.sweep.store.cube_regions import state_of_values

_LONGEST_SWEEP = 50_000  # characters
_MOST_BYTES, _MOST_PICTURE_BYTES, _TEXT_BYTES = 14_500_000, 5_500_000, 500_000


def _axis_text(values: list[Any]) -> str:
    shown = [value if isinstance(value, str) else f"{value:,.7g}" for value in values]
    if len(shown) <= 6 or isinstance(values[0], str):
        return "; ".join(shown)
    return f"{len(shown):,} values from {shown[0]} to {shown[-1]}"


def _section(figure: Figure, is_large: bool) -> tuple[int, str]:
    chart = figure.chart
    if not figure.caption:
        return 0, "Your own figures"
    if chart.is_simulated:
        return 1, "Beyond the paper's model"
    if is_large and (
        chart.x == "n" or chart.fixed.get("n", chart.fixed.get("i", 0) + 1) >= LARGE_N
    ):
        return 2, "Large networks"
    return (3, "The paper's figures") if figure.in_paper else (4, "More figures")


def _pictures(results: Results, figures: list[Figure], folder: Path) -> tuple[dict[str, Any], int]:
    """By section, and their size. Those that do not fit are only linked."""
    is_large, sections, size = results.axes.get("n", [1])[-1] >= LARGE_N, dict[str, list[Any]](), 0

    def order(figure: Figure) -> tuple[Any, ...]:
        return (
            _section(figure, is_large),
            int(re.sub(r"\D", "", figure.in_paper) or 0),
            figure.in_paper,
        )

    for figure in sorted(figures, key=order):
        png = base64.b64encode((folder / FIGURES / f"{figure.stem}.png").read_bytes()).decode()
        png = png * (size + len(png) <= _MOST_PICTURE_BYTES)
        chart, size = figure.chart, size + len(png)
        setting = ", ".join(
            words.setting(axis, x, 4, False)
            if words.is_name(x)
            else words.plain(words.setting(axis, x))
            for axis, x in chart.fixed.items()
        )
        caption = figure.caption or f"{' and '.join(chart.y)} against {chart.x}."
        entry = {"figure": figure, "png": png, "caption": caption, "setting": setting}
        sections.setdefault(_section(figure, is_large)[1], []).append(entry)
    return sections, size


def _summary(results: Results) -> dict[str, Any]:
    """Of the optima, if the sweep asked for them."""
    if not results.has("max_sum_rate", "rho0_db", "ergodic_capacity"):
        return {"headline": "", "main_tables": [], "tables": []}
    aims = {"n": PAPER_N, "rho_db": PAPER_RHO_DB}
    at = {axis: nearest(axis, results.axes[axis], aim) for axis, aim in aims.items()}
    largest = at | {"n": results.axes["n"][-1]}
    places = [at] if largest == at else [at, largest]
    return {
        "headline": page_tables.headline(results, at),
        "main_tables": [page_tables.main_table(results, place) for place in places],
        "tables": page_tables.across_tables(results, at),
    }


def write_page(results: Results, figures: list[Figure], folder: Path) -> None:
    (sections, picture_bytes), scripts = _pictures(results, figures, folder), explorer.scripts()
    room = _MOST_BYTES - _TEXT_BYTES - picture_bytes - sum(len(x.encode()) for x in scripts)
    data, left_out = explorer.explorer_data(results, room)
    own_charts = {figure.stem: figure.chart for figure in figures if not figure.caption}
    cube, sweep = results.cube, sweep_yaml(results.cube, own_charts, results.layouts)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("page.html").render(
        name=results.name,
        is_edited=cube.is_quick_to_read and state_of_values(cube).startswith("changed"),
        **_summary(results),
        simulated_optima=page_tables.simulated_optima(results),
        approximation=approximation_note(results.axes["receiver"]),
        reversals=reversal_notes(results),
        sections=sections,
        simulation=results.beside and results.beside.attributes,
        why_none=WHY_NAN,
        axes={axis: _axis_text(values) for axis, values in cube.axes.items()},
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
