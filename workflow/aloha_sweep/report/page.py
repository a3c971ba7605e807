"""`report.html`: one page that needs nothing beside it."""

import base64
import hashlib
import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2

from aloha_sweep.base.axes import SCENARIO
from aloha_sweep.receivers.registry import approximation_note
from aloha_sweep.report import explorer, page_tables, topics, words
from aloha_sweep.report.catalogue import LARGE_N, Figure
from aloha_sweep.report.disagreement import Comparison, comparisons
from aloha_sweep.report.figures.series import Series, advice, gather
from aloha_sweep.report.headlines import headlines
from aloha_sweep.report.output import write_lines
from aloha_sweep.report.products import DISAGREEMENTS, FIGURES, PAGE
from aloha_sweep.report.recipe import sweep_yaml
from aloha_sweep.report.results import Results
from aloha_sweep.report.tables import WHY_NAN, reversal_notes
from aloha_sweep.report.typical import axis_named
from aloha_sweep.sweep.file.charts import Chart
from aloha_sweep.sweep.store.cube_regions import state_of_values

_LONGEST_SWEEP = 50_000  # characters
_MOST_BYTES, _MOST_PICTURE_BYTES, _TEXT_BYTES = 14_500_000, 5_500_000, 500_000


def _axis_text(values: Sequence[Any]) -> str:
    shown = [value if isinstance(value, str) else f"{value:,.7g}" for value in values]
    if len(shown) <= 6 or isinstance(values[0], str):
        return "; ".join(shown)
    return f"{len(shown):,} values from {shown[0]} to {shown[-1]}"


def _section(figure: Figure, is_large: bool, leading: list[str]) -> tuple[int, str]:
    """`leading` has the axes of the headlines. Their figures come in that order."""
    chart, after = figure.chart, len(leading) + 2
    if not figure.caption:
        return 0, "Your own figures"
    if figure.topic:
        of = axis_named(figure.topic)
        if chart.is_simulated:
            return 1, "Beyond the paper's model"
        place = leading.index(of.name) if of.name in leading else len(leading)
        is_minor = bool({"n", "rho_db"} & {*leading[:place]})
        return 2 + place + (after + 2) * is_minor, words.capital(of.label or of.long_name)
    if is_large and (
        chart.x == "n" or chart.fixed.get("n", chart.fixed.get("i", 0) + 1) >= LARGE_N
    ):
        return after + 1, "Large networks"
    return (after + 2, "The paper's figures") if figure.in_paper else (10**6, "More figures")


def _disagrees(series: list[Series], chart: Chart, compared: list[Comparison]) -> bool:
    """At a cell for which the figure has a marker, or a mark."""
    for each in (each for each in series if each.is_simulated):
        at = chart.fixed | dict(zip(chart.by, each.key, strict=False))
        if any(at.get(axis.name, axis.baseline) != axis.baseline for axis in SCENARIO):
            continue
        along = set(each.x.tolist())
        for place in (x for found in compared if found.twin == each.variable for x in found.places):
            if all(x in along if k == chart.x else x == at.get(k) for k, x in place.at.items()):
                return True
    return False


def _caption(results: Results, figure: Figure, compared: list[Comparison]) -> dict[str, Any]:
    chart = figure.chart
    if "rate_map" in figure.extras:  # one of its rows says what all of them are
        chart = replace(chart, by=(), has_markers=False)
        chart = replace(chart, select={**chart.select, "rho_db": (results.axes["rho_db"][0],)})
    series = list(gather(results, chart))
    natures = page_tables.natures_of(results, chart, series)
    if topics.scenario_axes(results.layouts[1]) and not chart.is_simulated:
        natures += " It is for the paper's model, and not for the sweep's other scenarios."
    warnings = [advice(results, chart)]
    warnings += ["Analysis and simulation disagree here."] * _disagrees(series, chart, compared)
    return {
        "caption": figure.caption or f"{' and '.join(chart.y)} against {chart.x}.",
        "setting": words.settings(figure.chart.fixed, results.axis),
        "natures": natures,
        "warning": " ".join(filter(None, warnings)),
    }


def _pictures(
    results: Results,
    figures: list[Figure],
    folder: Path,
    leading: list[str],
    compared: list[Comparison],
) -> tuple[dict[str, Any], int]:
    """By section, and their size. Those that do not fit are only linked."""
    is_large, sections, size = results.axes.get("n", [1])[-1] >= LARGE_N, dict[str, list[Any]](), 0

    def order(figure: Figure) -> tuple[Any, ...]:
        number = int(re.sub(r"\D", "", figure.in_paper) or 0)
        return _section(figure, is_large, leading), number, figure.in_paper

    for figure in sorted(figures, key=order):
        png = base64.b64encode((folder / FIGURES / f"{figure.stem}.png").read_bytes()).decode()
        png = png * (size + len(png) <= _MOST_PICTURE_BYTES)
        size += len(png)
        entry = {"figure": figure, "png": png, **_caption(results, figure, compared)}
        sections.setdefault(_section(figure, is_large, leading)[1], []).append(entry)
    return sections, size


def write_page(results: Results, figures: list[Figure], folder: Path) -> None:
    first, compared, scripts = headlines(results), comparisons(results), explorer.scripts()
    leading = [headline.chart.x for headline in first]
    sections, picture_bytes = _pictures(results, figures, folder, leading, compared)
    room = _MOST_BYTES - _TEXT_BYTES - picture_bytes - sum(len(x.encode()) for x in scripts)
    data, left_out = explorer.explorer_data(results, room, first[0].chart if first else None)
    own_charts = {figure.stem: figure.chart for figure in figures if not figure.caption}
    cube, sweep = results.cube, sweep_yaml(results.cube, own_charts, results.layouts)
    simulated = results.layouts[1].axes
    scenario = {axis: values for axis, values in simulated.items() if axis not in cube.axes}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("page.html").render(
        name=results.name,
        is_edited=cube.is_quick_to_read and state_of_values(cube).startswith("changed"),
        headlines=first,
        tables=page_tables.across_tables(results),
        compared=sum(each.cells for each in compared),
        disagreements=page_tables.disagreements(results, compared),
        disagreements_file=DISAGREEMENTS,
        simulated_optima=page_tables.simulated_optima(results),
        approximation=approximation_note(results.axes.get("receiver", ())),
        reversals=reversal_notes(results),
        sections=sections,
        simulation=results.beside and results.beside.attributes,
        why_none=WHY_NAN * results.has("mu0"),
        axes={axis: _axis_text(values) for axis, values in (cube.axes | scenario).items()},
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
