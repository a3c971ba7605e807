"""The page's sections, one for each question that the sweep answers.

A section opens with a few sentences and one or two figures. Its other figures and its tables are
folded away.
"""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from PIL import Image

from aloha_sweep.base.axes import RECEIVER, RHO_DB, SCENARIO
from aloha_sweep.report import headlines, optimum_summary, shipped, topics
from aloha_sweep.report.axis_values import typical
from aloha_sweep.report.catalogue import Figure
from aloha_sweep.report.defaults import question_of
from aloha_sweep.report.disagreement import Comparison
from aloha_sweep.report.figures import captions
from aloha_sweep.report.figures.descriptions import ColourMap
from aloha_sweep.report.figures.series import Series, gather
from aloha_sweep.report.headlines import Headline
from aloha_sweep.report.page_tables import Table
from aloha_sweep.report.products import FIGURES
from aloha_sweep.report.results import Results
from aloha_sweep.sweep.file.charts import Chart

USERS_FIGURES = "Your own figures"
_MOST_LEADING = 2
_FEWEST_POINTS = 3  # of a curve that is worth leading with
_TYPICAL_AXES = (RECEIVER.name, RHO_DB.name)
_MOST_PICTURE_BYTES = 5_500_000
_COLOURS = 256  # with a palette, a picture takes about a third of the bytes


@dataclass(frozen=True)
class Picture:
    """A figure as the page shows it."""

    figure: Figure
    title: str
    caption: str
    warning: str
    png: str  # in base64; empty if the page has no room for it


@dataclass
class Section:
    title: str
    headlines: list[Headline] = field(default_factory=list)
    leading: list[Picture] = field(default_factory=list)
    folded: list[Picture] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on its tables
    warnings: list[str] = field(default_factory=list)
    is_papers_model: bool = False  # while another section shows other scenarios

    @property
    def anchor(self) -> str:
        return self.title.lower().replace(" ", "-")


def _question(results: Results, chart: Chart) -> str:
    axes = {chart.x: None, **dict.fromkeys(chart.by), **chart.fixed}
    if any(axes.get(axis.name, axis.baseline) != axis.baseline for axis in SCENARIO):
        return shipped.SCENARIOS
    return question_of(results, chart.y[0], chart.is_simulated)


def _leading(results: Results, figures: Sequence[Figure], told: Sequence[Headline]) -> list[Figure]:
    """Those that show what the section's sentences tell, or else that answer its question."""
    subjects = [(headline.chart.y, headline.chart.x) for headline in told[:_MOST_LEADING]]

    def rank(figure: Figure) -> tuple[int, ...]:
        chart, axes = figure.chart, results.layouts[figure.chart.is_simulated].axes
        return (
            [*subjects, (chart.y, chart.x)].index((chart.y, chart.x)),
            not figure.leads,
            chart.x in shipped.DESIGNED_FOR,
            len(axes[chart.x]) < _FEWEST_POINTS,
            sum(chart.fixed[x] != typical(x, axes[x]) for x in _TYPICAL_AXES if x in chart.fixed),
        )

    distinct: dict[tuple[str, str], Figure] = {}
    for figure in sorted(figures, key=rank):
        distinct.setdefault((figure.chart.y[0], figure.chart.x), figure)
    return list(distinct.values())[:_MOST_LEADING]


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


def _picture(
    results: Results, figure: Figure, folder: Path, compared: list[Comparison], room: int
) -> Picture:
    chart, small = figure.chart, io.BytesIO()
    with Image.open(folder / FIGURES / f"{figure.stem}.png") as image:
        caption = str(image.info.get(captions.PNG_FIELD, ""))
        image.convert("RGB").quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(small, "png")
    png = base64.b64encode(small.getvalue()).decode()
    is_map = any(isinstance(extra, ColourMap) for extra in figure.extras)
    may_disagree = not is_map and any(each.places for each in compared)
    disagrees = may_disagree and _disagrees(list(gather(results, chart)), chart, compared)
    title = figure.title or captions.title(results, chart)
    warning = "Analysis and simulation disagree here." * disagrees
    return Picture(
        figure, title, caption.removeprefix(f"{title}. "), warning, png * (len(png) <= room)
    )


def _add_headlines(results: Results, sections: dict[str, Section]) -> None:
    found = headlines.of_topics(results)
    if results.has(shipped.OPTIMUM.rate):
        found.append(optimum_summary.headline(results))
    elif not found and (plain := topics.plain_chart(*results.layouts)):
        found += filter(None, [headlines.of_chart(results, plain)])
    for headline in sorted(found, key=lambda x: _interest(results, x.chart)):
        sections[_question(results, headline.chart)].headlines.append(headline)


def _interest(results: Results, chart: Chart) -> tuple[bool, int]:
    """For sorting: first an axis that the sweep adds to the shipped figures', then a long one."""
    return chart.x in shipped.DESIGNED_FOR, -len(results.layouts[chart.is_simulated].axes[chart.x])


def _add_optimum_tables(results: Results, sections: dict[str, Section]) -> None:
    section = sections[shipped.SUM_RATE]
    section.tables += optimum_summary.tables_across(results)
    section.notes += [optimum_summary.WHY_NAN] * results.has(shipped.OPTIMUM.rate)
    section.warnings += optimum_summary.reversal_notes(results)
    if table := optimum_summary.simulated_optima(results):
        (
            sections[shipped.SCENARIOS] if sections[shipped.SCENARIOS].headlines else section
        ).tables.append(table)


def sections_of(
    results: Results, figures: Sequence[Figure], folder: Path, compared: list[Comparison]
) -> list[Section]:
    """Those that have anything to show, the user's own figures first.

    Next come those about a scenario, or about another axis that the sweep adds.
    """
    sections = {title: Section(title) for title in (USERS_FIGURES, *shipped.QUESTIONS)}
    _add_headlines(results, sections)
    titles = {x.stem: USERS_FIGURES if x.is_users else _question(results, x.chart) for x in figures}
    leading = []
    for title, section in sections.items():
        own = [figure for figure in figures if titles[figure.stem] == title]
        leading += (
            chosen := own if title == USERS_FIGURES else _leading(results, own, section.headlines)
        )
        if chosen and not section.headlines and title != USERS_FIGURES:
            section.headlines += filter(None, [headlines.of_chart(results, chosen[0].chart)])
        section.tables += [table for headline in section.headlines for table in headline.tables]
    _add_optimum_tables(results, sections)
    room = _MOST_PICTURE_BYTES
    for figure in (*leading, *(figure for figure in figures if figure not in leading)):
        picture, section = (
            _picture(results, figure, folder, compared, room),
            sections[titles[figure.stem]],
        )
        (section.leading if figure in leading else section.folded).append(picture)
        room -= len(picture.png)
    shown = [x for x in sections.values() if x.headlines or x.leading or x.tables]
    for section in shown if sections[shipped.SCENARIOS] in shown else ():
        section.is_papers_model = section.title not in (shipped.SCENARIOS, USERS_FIGURES)

    def is_usual(section: Section) -> bool:
        is_own = section.title in (shipped.SCENARIOS, USERS_FIGURES)
        return not is_own and all(x.chart.x in shipped.DESIGNED_FOR for x in section.headlines)

    return sorted(shown, key=is_usual)
