"""Which figures a cube's axes allow, and what each one shows.

A figure fixes the axes that it does not draw, as near as it can to the paper's own parameters.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.cubes.grid import Layout
from aloha_sweep.quantities.registry import simulated_twins
from aloha_sweep.report import defaults, shipped, topics
from aloha_sweep.report.axis_values import axis_named, nearest, typical
from aloha_sweep.report.figures.descriptions import (
    BestOfSimulated,
    ColourMap,
    Extra,
    LimitsOfScenarios,
    ShippedFigure,
    WithoutZeros,
)
from aloha_sweep.report.shipped import LARGEST_N
from aloha_sweep.sweep.file.charts import Chart

_MOST_CURVES = 5


@dataclass(frozen=True)
class Figure:
    stem: str  # of its files
    chart: Chart
    opening: str = ""  # of its caption, if its title would not do
    extras: tuple[Extra, ...] = ()
    title: str = ""  # on the page, if "<variable> against <x>" would not do
    in_paper: str = ""  # the paper's figure, if it shows just what that does
    topic: str = ""  # the axis that it is about, if that is not one of the paper's
    leads: bool = False  # whether it may open its section of the page
    is_users: bool = False


def _allowed(kind: ShippedFigure, layout: Layout) -> bool:
    axes = layout.axes
    essential = [name for extra in kind.extras if extra.is_essential for name in extra.reads]
    if not {*kind.y, *essential} <= {*layout.dims}:
        return False
    if not {kind.x, kind.by} <= {*layout.dims[kind.y[0]]}:
        return False
    if kind.needs_mu0 and (set(axes["receiver"]) == {"collision"} or max(axes["n"]) == 1):
        return False
    is_map = any(isinstance(extra, ColourMap) for extra in kind.extras)
    along = [kind.x, kind.by] if is_map else [kind.x]
    return kind.by == "backoff" or all(len(axes[axis]) > 1 for axis in along)


def _placed(
    kind: ShippedFigure, aim: dict[str, Any], layouts: Sequence[Layout]
) -> dict[str, Any] | None:
    (axes, simulated), at = (layout.axes for layout in layouts), {}
    for axis, target in aim.items():
        values = axes.get(axis, ())
        if not values and axis_named(axis).baseline is not None:
            continue
        if axis == "n" and "i" in layouts[0].dims[kind.y[0]]:  # a full slot must be on that axis
            values = [n for n in values if n - 1 in axes["i"]] or [i + 1 for i in axes["i"]]
        if axis == "n" and len(kind.y) > 1:
            values = [n for n in values if n > 1]
        if not values or (axis == "receiver" and target not in values):
            return None
        if target not in values and aim.get("n") != LARGEST_N:
            values = [value for value in simulated.get(axis, ()) if value in values] or values
        at[axis] = target if axis == "receiver" else nearest(axis, values, target)
    return at


def _stem(name: str, at: Mapping[str, Any]) -> str:
    return "_".join([name, *(axis_named(axis).in_file_names.format(x) for axis, x in at.items())])


def _chart(kind: ShippedFigure, at: Mapping[str, Any], layouts: Sequence[Layout]) -> Chart:
    analysis, place = layouts[0], {"i": at.get("n", 1) - 1, **at}
    select: dict[str, tuple[Any, ...]] = {
        axis: (place[axis] if axis in place else typical(axis, topics.in_both(axis, layouts)),)
        for axis in analysis.dims[kind.y[0]]
        if axis not in (kind.x, kind.by)
    }
    select |= topics.simulated_parameters(kind.y[0], *layouts) if kind.by == RECEIVER.name else {}
    if kind.by not in (RECEIVER.name, *shipped.PAPERS_AXES):
        select[kind.by] = topics.spread_values(analysis.axes[kind.by], _MOST_CURVES)
    chart = Chart(kind.y, kind.x, (kind.by,), select)
    has_room = not any(extra.needs_one_by_axis for extra in kind.extras)
    return topics.with_curves_for_added_axis(chart, layouts) if has_room else chart


def _as_in_paper(whole: Figure, number: str, layouts: Sequence[Layout]) -> Iterator[Figure]:
    """The paper's panel, and a second figure if the simulation has more to show."""
    (analysis, simulation), panel, chart = layouts, shipped.PANELS[number], whole.chart
    # A sweep with other receivers than the paper's is there to compare those.
    receivers = {*analysis.axes[RECEIVER.name]}
    if panel.receivers and not {*panel.receivers} <= receivers <= shipped.PAPERS_RECEIVERS:
        yield whole
        return
    select = {**chart.select, **({RECEIVER.name: panel.receivers} if panel.receivers else {})}
    for axis, (low, high) in panel.ranges.items():
        select[axis] = tuple(x for x in analysis.axes[axis] if low <= x <= high)
    if not all(select.values()):
        yield whole
        return
    dropped = (WithoutZeros,) if panel.ranges else () if panel.has_markers else (BestOfSimulated,)
    yield replace(
        whole,
        chart=replace(chart, select=select, has_markers=panel.has_markers),
        extras=tuple(extra for extra in whole.extras if not isinstance(extra, dropped)),
        in_paper=number,
    )
    drawn = next((x.objective for x in whole.extras if isinstance(x, BestOfSimulated)), chart.y[0])
    if any(twin in simulation.dims for twin in (*simulated_twins(chart.y[0]), drawn)) and (
        not panel.has_markers or {*simulation.axes[RECEIVER.name]} - {*panel.receivers}
    ):
        yield replace(whole, stem=f"{whole.stem}_simulated")


def _shipped(*layouts: Layout) -> Iterator[Figure]:
    if topics.has_groups(layouts):
        return
    analysis = layouts[0]
    is_large = max(analysis.axes.get("n", [1])) >= shipped.LARGE_N
    for kind in (kind for kind in shipped.FIGURES if _allowed(kind, analysis)):
        at_large_n = [(aim | {"n": LARGEST_N}, "") for aim, _ in kind.aims if "n" in aim]
        extras = tuple(x for x in kind.extras if analysis.dims.keys() >= {*x.reads})
        topic = topics.topic_of(kind, analysis)
        for aim, number in [*kind.aims, *at_large_n * is_large]:
            if (at := _placed(kind, aim, layouts)) is None:
                continue
            chart = _chart(kind, at, layouts)
            figure = Figure(
                _stem(kind.name, at),
                chart,
                kind.caption,
                extras,
                kind.title,
                topic=topic,
                leads=kind.leads,
            )
            yield from _as_in_paper(figure, number, layouts) if number and at == aim else [figure]


def _of_topics(*layouts: Layout) -> Iterator[Figure]:
    """Of what the analysis's own figures leave out: above all, the scenarios."""
    for topic, chart in topics.charts(*layouts):
        if len(layouts[chart.is_simulated].axes[chart.x]) > 1:
            of, (y,) = axis_named(topic), chart.y
            by = "".join(f"_by_{axis}" for axis in chart.by if axis != RECEIVER.name)
            if of is RECEIVER:  # the user's decoding rules
                by = "_simulated"
            elif chart.is_simulated and topic in layouts[0].axes:  # which has such a figure too
                by += "_simulated" * (y in layouts[0].dims)
            elif chart.x != topic and not by:  # one scenario throughout
                by = "_in_scenario"
            stem = f"{y}_vs_{chart.x}{by}"
            extras = (LimitsOfScenarios(),) * (y == shipped.SIMULATED_OPTIMUM and chart.x == "n")
            yield Figure(stem, chart, extras=extras, topic=topic, leads=True)


def _by_default(*layouts: Layout) -> Iterator[Figure]:
    for chart in defaults.charts(*layouts):
        (y,), topic = chart.y, "" if chart.x in shipped.PAPERS_AXES else chart.x
        is_location = defaults.optimum_located_by(y, layouts[chart.is_simulated])
        if len(layouts[chart.is_simulated].axes[chart.x]) > 1:
            yield Figure(f"{y}_vs_{chart.x}", chart, topic=topic, leads=not is_location)


def list_figures(
    analysis: Layout, simulation: Layout, own: Mapping[str, Chart] | None = None
) -> list[Figure]:
    """A user's figure takes the place of a shipped one of its name."""
    designed, figures = list(_shipped(analysis, simulation)), dict[str, Figure]()
    drawn = {
        (f.chart.y[0], axis)
        for f in designed
        for axis in (f.chart.x, *f.chart.by)
        if axis in shipped.DESIGNED_FOR
    }
    of_topics = [
        figure
        for figure in _of_topics(analysis, simulation)
        if figure.topic in [*topics.scenario_axes(simulation), *topics.scenario_axes(analysis)]
        or (figure.chart.y[0], figure.chart.x if figure.chart.is_simulated else figure.topic)
        not in drawn
    ]
    for figure in (*of_topics, *designed, *_by_default(analysis, simulation)):
        if figure.stem not in figures or figure.in_paper:
            figures[figure.stem] = figure
    mine = [Figure(name, chart, is_users=True) for name, chart in (own or {}).items()]
    return mine + [figure for stem, figure in figures.items() if stem not in (own or {})]
