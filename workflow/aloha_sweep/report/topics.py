"""What a sweep is about: the axes that it has beyond the paper's, and what answers to each.

The report's headline, first tables and first figures follow these.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from aloha_sweep.base.axes import CHANNEL, LOAD, RECEIVER, SCENARIO
from aloha_sweep.cubes.grid import Layout, decoding_rules
from aloha_sweep.model.family import CUBE_FILE
from aloha_sweep.quantities.registry import FAMILY_OF, simulated_twins
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.report import shipped, words
from aloha_sweep.report.axis_values import axis_named, declared_axes, spread, typical
from aloha_sweep.report.figures.descriptions import ShippedFigure
from aloha_sweep.sweep.file.charts import Chart

_IN_A_SCENARIO = {"mu": 0.15, "q0": 1, "i": 19}  # where SIC has most to lose
_MOST_CURVES, _MOST_CURVES_OF_A_RECEIVER = 6, 4


def has_groups(layouts: Sequence[Layout]) -> bool:
    """The shipped figures and the topics are of alike nodes, so groups have the default ones."""
    return any("fairness" in layout.dims for layout in layouts)


def in_both(axis: str, layouts: Sequence[Layout]) -> Sequence[Any]:
    """The analysis's values that were also simulated, if any were."""
    values, simulated = layouts[0].axes[axis], layouts[1].axes.get(axis, ())
    return [value for value in values if value in simulated] or values


def _beyond_paper(dims: Sequence[str]) -> list[str]:
    """The built-in axes that the paper lacks."""
    others = RECEIVER.name, *shipped.PAPERS_AXES, *declared_axes(dims)
    return [axis for axis in dims if axis not in others]


def simulated_parameters(
    y: str, analysis: Layout, simulation: Layout
) -> dict[str, tuple[Any, ...]]:
    """A value for each parameter that the decoding rules' markers have, and the lines do not."""
    dims = next((simulation.dims[x] for x in simulated_twins(y) if x in simulation.dims), ())
    names = declared_axes(dims) if decoding_rules(analysis, simulation) else []
    return {x: (typical(x, simulation.axes[x]),) for x in names if x not in analysis.axes}


def topic_of(kind: ShippedFigure, analysis: Layout) -> str:
    others = _beyond_paper(analysis.dims[kind.y[0]])
    return next((axis for axis in (kind.x, kind.by, *others) if axis in others), "")


def scenario_axes(simulation: Layout) -> list[str]:
    """Those that leave the paper's model or that the sweep declares, the varied ones first."""
    axes = simulation.axes
    named = [x.name for x in SCENARIO if any(v != x.baseline for v in axes.get(x.name, ()))]
    named += declared_axes(axes)
    return sorted(named, key=lambda axis: len(axes[axis]) == 1)


def _questions(layout: Layout, simulated: bool = False) -> list[tuple[str, str, Mapping[str, Any]]]:
    """Each other axis, with a variable that answers to it, and the parameters to aim for."""
    found: dict[tuple[str, str], Mapping[str, Any]] = {}
    answered = set()
    for kind in (kind for kind in shipped.FIGURES if len(kind.y) == 1):
        names = simulated_twins(kind.y[0]) if simulated else kind.y[:1]
        y, family = (
            next((x for x in names if x in layout.dims), ""),
            FAMILY_OF[CUBE_FILE, kind.y[0]],
        )
        for axis in _beyond_paper(layout.dims.get(y, ())):
            if axis_named(axis) not in SCENARIO and (
                axis == kind.x or (axis, family) not in answered
            ):
                answered.add((axis, family))
                aims = {k: v for k, v in kind.aims[0][0].items() if k != RECEIVER.name}
                found.setdefault((axis, y), aims)
    return [(axis, y, aims) for (axis, y), aims in found.items()]


def spread_values(values: Sequence[Any], count: int) -> tuple[Any, ...]:
    """At most `count` of them, in their own order."""
    return tuple(values[k] for k in spread(range(len(values)), count))


def _aims_for_parameter(layout: Layout) -> dict[str, Any]:
    """Where a plug-in's parameter shows: with the user's own receiver and channel, under load."""
    ours, axes = (*RECEIVERS, CHANNEL.baseline), layout.axes
    aims = {
        x: name
        for x in (RECEIVER.name, CHANNEL.name)
        for name in reversed(axes.get(x, ()))
        if name not in ours
    }
    return aims | {x: axes[x][len(axes[x]) // 2] for x in [LOAD.name] if x in axes}


def chart_of(
    y: str, x: str, by: str, aims: Mapping[str, Any], layouts: Sequence[Layout], simulated: bool
) -> Chart:
    """Its other axes are fixed as near as they can be to the `aims`, or else to the paper's."""
    layout = layouts[simulated]
    if declared_axes([axis for axis in (x, by) if axis]):
        aims = {**aims, **_aims_for_parameter(layout)}
    select: dict[str, tuple[Any, ...]] = {
        axis: (typical(axis, layout.axes[axis] if simulated else in_both(axis, layouts), aims),)
        for axis in layout.dims[y]
        if axis not in (x, by)
    }
    select |= {} if simulated or RECEIVER.name not in (x, by) else simulated_parameters(y, *layouts)
    if by not in layout.dims[y]:
        return Chart((y,), x, (), select, simulated)
    if by != RECEIVER.name:
        select[by] = spread_values(layout.axes[by], _MOST_CURVES)
    return Chart((y,), x, (by,), select, simulated)


def with_curves_for_added_axis(chart: Chart, layouts: Sequence[Layout]) -> Chart:
    """With a curve for each value of an axis that the sweep adds and varies, such as the group.

    A figure has room for one such axis. Its caption gives the values of any others.
    """
    layout = layouts[chart.is_simulated]
    added = [
        axis
        for axis in chart.fixed
        if axis not in shipped.DESIGNED_FOR
        and axis_named(axis) not in SCENARIO
        and axis in layout.dims[chart.y[0]]
        and len(layout.axes[axis]) > 1
    ]
    if not added or len(chart.y) + len(chart.by) > 2:
        return chart
    axis = min(added, key=lambda axis: not words.is_name(layout.axes[axis][0]))
    lone = {x: tuple(layout.axes[x]) for x in chart.by if len(layout.axes[x]) == 1}
    by = *(x for x in chart.by if x not in lone), axis
    values = spread_values(
        layout.axes[axis], _MOST_CURVES_OF_A_RECEIVER if by[1:] else _MOST_CURVES
    )
    return replace(chart, by=by, select={**chart.select, **lone, axis: values})


def _longest(y: str, layout: Layout, but: str = "") -> str:
    dims = [axis for axis in layout.dims[y] if axis not in (RECEIVER.name, but)]
    return max(
        dims,
        key=lambda axis: (len(layout.axes[axis]), axis in _beyond_paper(dims)),
        default=RECEIVER.name,
    )


def _of_scenarios(layouts: Sequence[Layout], simulated: bool) -> Iterator[tuple[str, Chart]]:
    """Each axis by itself, with the others as near as they can be to the paper's model.

    Without such an axis, the user's decoding rules are the topic.
    """
    layout = layouts[simulated]
    has_rules = simulated and bool(decoding_rules(*layouts))
    named = scenario_axes(layout) or [RECEIVER.name] * has_rules
    best_first = shipped.SUMMARY_VARIABLES[simulated]
    saturated = [y for y in best_first if y in layout.dims][:1]
    others = _questions(layout, simulated)
    # A rate at the formula's optimum says least about another scenario.
    first = [y for y in saturated if y == best_first[0] or not others]
    for topic in [axis for axis in named if len(layout.axes[axis]) > 1] or named[:simulated]:
        is_varied = len(layout.axes[topic]) > 1 and topic != RECEIVER.name
        wanted = [
            *(("", y, _IN_A_SCENARIO) for y in first),
            *others,
            *(("", y, _IN_A_SCENARIO) for y in saturated if y not in first),
        ]
        for axis, y, aims in wanted:
            if topic not in layout.dims[y]:
                continue
            if declared_axes([topic]) and not axis:
                axis = _longest(y, layout, but=topic)
            has_own_axis = len(layout.axes.get(axis, ())) > 1
            x = topic if is_varied else axis if has_own_axis else _longest(y, layout)
            yield topic, chart_of(y, x, RECEIVER.name, aims, layouts, simulated)
            if is_varied and axis and axis_named(axis).limits and len(layout.axes[axis]) > 1:
                yield topic, chart_of(y, axis, topic, aims, layouts, simulated)
        n, best = layout.axes.get("n", [1]), shipped.SIMULATED_OPTIMUM
        if is_varied and topic in layout.dims.get(best, ()) and max(n) >= shipped.LARGE_N:
            yield topic, chart_of(best, "n", topic, {}, layouts, simulated)


def charts(*layouts: Layout) -> list[tuple[str, Chart]]:
    """With the axis that each is about: the scenarios, and then the longest axes.

    A chart's x may have a single value.
    """
    if has_groups(layouts):
        return []
    questions = sorted(_questions(layouts[0]), key=lambda found: -len(layouts[0].axes[found[0]]))
    analytic = [
        (axis, chart_of(y, axis, RECEIVER.name, aims, layouts, False))
        for axis, y, aims in questions
    ]
    return [*_of_scenarios(layouts, True), *_of_scenarios(layouts, False), *analytic]


def plain_chart(*layouts: Layout) -> Chart | None:
    """The first variable that has a figure, along its longest axis."""
    for kind in (kind for kind in shipped.FIGURES if kind.y[0] in layouts[0].dims):
        x = _longest(kind.y[0], layouts[0])
        return chart_of(kind.y[0], x, RECEIVER.name, kind.aims[0][0], layouts, False)
    return None
