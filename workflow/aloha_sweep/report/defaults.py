"""A figure and a table for each variable that `shipped` does not name, from its axes alone.

Such variables are a user's metrics and named optima, and any quantity that a developer has just
added. The files are listed before the sweep runs, so only the layouts of its cubes are known here.
"""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from aloha_sweep.api.groups import GROUP
from aloha_sweep.base.axes import BACKOFF, MAX_ATTEMPTS, RECEIVER
from aloha_sweep.cubes.grid import Layout
from aloha_sweep.quantities.registry import simulated_twins
from aloha_sweep.report import shipped, topics, words
from aloha_sweep.sweep.file.charts import Chart

if TYPE_CHECKING:
    from aloha_sweep.report.results import Source

ERROR_SUFFIX = "_stderr"
_ON_BOUND = "_on_bound"  # every named optimum has a verdict with this suffix
_VERDICTS = "is_growing", "is_settled"  # they mark the values that they explain
_PLACED = {
    *(name for figure in shipped.FIGURES for name in figure.y),
    *(name for names in shipped.TABLES.values() for name in names),
    *shipped.SUPPORTING_ANALYSIS,
}
_PLACED_IN_SIMULATION = {
    *(twin for name in _PLACED for twin in simulated_twins(name)),
    *shipped.SUPPORTING_SIMULATION,
}


def _unplaced(layouts: Sequence[Layout], simulated: bool) -> list[str]:
    """The variables of one file that have no shipped figure or table, without errors and counts."""
    dims, placed = layouts[simulated].dims, _PLACED_IN_SIMULATION if simulated else _PLACED
    if {BACKOFF.name, MAX_ATTEMPTS.name} & {*dims.get("mean_delay", ())}:
        placed = placed - {"mean_delay"}  # which then has no analysis to be drawn on
    if groups := layouts[simulated].axes.get(GROUP.name):
        # The shipped figures are of alike nodes. A group's own variable is drawn with the others'.
        by_group = [x.removeprefix(GROUP.name) for x in dims if x.startswith(f"{GROUP.name}_")]
        placed = {group + name for group in groups for name in by_group}
    return [
        name
        for name in dims
        if name not in placed
        and not name.endswith(_VERDICTS)
        and not (name.endswith(ERROR_SUFFIX) and name.removesuffix(ERROR_SUFFIX) in dims)
        and not (simulated and name.startswith(shipped.COUNTS_PREFIX))
    ]


def optimum_located_by(name: str, layout: Layout) -> str:
    """Such as "frugal" for "frugal_mu", which says where that optimum lies. Otherwise ""."""
    if name + _ON_BOUND in layout.dims:
        return ""
    optima = [x.removesuffix(_ON_BOUND) for x in layout.dims if x.endswith(_ON_BOUND)]
    owners = [
        x for x in optima if name.startswith(f"{x}_") and layout.dims.get(x) == layout.dims[name]
    ]
    return max(owners, key=len, default="")


def question_of(source: "Source", name: str, simulated: bool) -> str:
    """The page's section for a variable. The place of a named optimum goes with that optimum."""
    simulated = simulated and name in source.layouts[1].dims
    name = optimum_located_by(name, source.layouts[simulated]) or name
    for question, patterns in shipped.NAMES_BY_QUESTION.items():
        if any(fnmatchcase(name, pattern) for pattern in patterns.split()):
            return question
    return shipped.QUESTION_BY_UNITS.get(source.spec(name, simulated).units, shipped.OTHER_RESULTS)


def tables(*layouts: Layout) -> Iterator[tuple[str, bool, tuple[str, ...]]]:
    """Each table's name, whether it is of the simulation, and its variables."""
    for simulated, layout in zip((False, True), layouts, strict=True):
        columns: dict[str, list[str]] = {}
        for name in _unplaced(layouts, simulated):
            with_error = [x for x in (name, name + ERROR_SUFFIX) if x in layout.dims]
            owner = optimum_located_by(name, layout)
            columns.setdefault(owner if owner in columns else name, []).extend(with_error)
        for name, variables in columns.items():
            is_in_both = simulated and name in layouts[0].dims
            # A value with no standard error is exact, and is in that file for its scenario axes.
            suffix = "_simulated" if name + ERROR_SUFFIX in layout.dims else "_in_scenarios"
            yield name + suffix * is_in_both, simulated, tuple(variables)


def _x_axes(name: str, layout: Layout) -> list[str]:
    """Each numeric axis that the sweep adds and varies, or else the longest axis."""
    varied = [axis for axis in layout.dims[name] if len(layout.axes[axis]) > 1]
    numeric = [axis for axis in varied if not words.is_name(layout.axes[axis][0])]
    added = [axis for axis in numeric if axis not in shipped.DESIGNED_FOR]
    return (
        added
        or sorted(
            numeric or varied or layout.dims[name][:1], key=lambda axis: len(layout.axes[axis])
        )[-1:]
    )


def charts(*layouts: Layout) -> Iterator[Chart]:
    """A simulation that has an analysis appears as markers on that, unless it has further axes.

    A chart's x may have a single value.
    """
    for simulated, layout in zip((False, True), layouts, strict=True):
        for name in (x for x in _unplaced(layouts, simulated) if not x.endswith(_ON_BOUND)):
            analysed = layouts[0].dims.get(name) if simulated else None
            for x in _x_axes(name, layout):
                if analysed is None or x not in analysed:
                    by = RECEIVER.name if x != RECEIVER.name else ""
                    chart = topics.chart_of(name, x, by, {}, layouts, simulated)
                    yield topics.with_curves_for_added_axis(chart, layouts)
