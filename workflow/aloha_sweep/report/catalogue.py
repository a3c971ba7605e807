"""Which figures a cube's axes allow, and what each one shows.

A figure fixes the axes that it does not draw, as near as it can to the paper's own parameters.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from aloha_sweep.base.axes import AXES, SCENARIO
from aloha_sweep.cubes.grid import Layout
from aloha_sweep.model.figures import LARGEST_N, DefaultFigure
from aloha_sweep.quantities.registry import FAMILIES
from aloha_sweep.sweep.file.charts import Chart

LARGE_N = 1000  # from here on, a sweep is about large n
_MOST_CURVES = 5
# The other variables that a figure's extras read. A sweep that lacks them does without.
_READ_BY = {
    "through_maxima": {"mu_opt"},
    "limits_in_n": {"rho0_db"},
    "capacity": {"ergodic_capacity"},
    "rho0": {"rho0_db"},
    "around_mu0": {"mu0"},
}
# The optima, which have the fewest axes, lead.
_DEFAULT_FIGURES = [
    figure
    for family in sorted(FAMILIES.values(), key=lambda family: max(len(family.dims), 3))
    for figure in family.figures
]


@dataclass(frozen=True)
class Figure:
    stem: str  # of its files
    chart: Chart
    caption: str = ""  # none for a user's own
    extras: tuple[str, ...] = ()  # functions in `figures.extras`
    in_paper: str = ""  # the paper's figure, where the parameters are the paper's


def nearest(axis: str, values: Sequence[Any], target: float) -> Any:
    if AXES[axis].log:
        return min(values, key=lambda value: abs(math.log(value / target)))
    return min(values, key=lambda value: abs(value - target))


def spread(values: Sequence[Any], count: int) -> list[Any]:
    """At most `count` of them, evenly by position and with both ends."""
    return sorted({values[round(k * (len(values) - 1) / (count - 1))] for k in range(count)})


def _allowed(kind: DefaultFigure, layout: Layout) -> bool:
    axes = layout.axes
    if not {*kind.y, *(["mu_opt"] if "rate_map" in kind.extras else [])} <= layout.dims.keys():
        return False
    if kind.needs_mu0 and (set(axes["receiver"]) == {"collision"} or max(axes["n"]) == 1):
        return False
    along = [kind.x, "rho_db"] if "rate_map" in kind.extras else [kind.x]
    return kind.by == "backoff" or all(len(axes.get(axis, ())) > 1 for axis in along)


def _placed(
    kind: DefaultFigure, aim: dict[str, Any], layouts: Sequence[Layout]
) -> dict[str, Any] | None:
    (axes, simulated), at = (layout.axes for layout in layouts), {}
    for axis, target in aim.items():
        values = axes.get(axis, ())
        if axis == "n" and kind.y == ("r",):  # a slot of n packets must be on the i axis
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
    return "_".join([name, *(AXES[axis].in_file_names.format(x) for axis, x in at.items())])


def _shipped(analysis: Layout, simulation: Layout) -> Iterator[Figure]:
    is_large = max(analysis.axes.get("n", [1])) >= LARGE_N
    for kind in (kind for kind in _DEFAULT_FIGURES if _allowed(kind, analysis)):
        at_large_n = [(aim | {"n": LARGEST_N}, "") for aim, _ in kind.aims if "n" in aim]
        for aim, number in kind.aims + at_large_n * is_large:
            if (at := _placed(kind, aim, (analysis, simulation))) is not None:
                dims, place = analysis.dims[kind.y[0]], {"i": at.get("n", 1) - 1, **at}
                place = {x: values[0] for x, values in analysis.axes.items()} | place
                select = {x: (place[x],) for x in dims if x not in (kind.x, kind.by)}
                if kind.by == "backoff":
                    select[kind.by] = tuple(spread(analysis.axes[kind.by], _MOST_CURVES))
                chart, number = Chart(kind.y, kind.x, (kind.by,), select), number * (at == aim)
                extras = tuple(
                    x for x in kind.extras if analysis.dims.keys() >= _READ_BY.get(x, set())
                )
                yield Figure(_stem(kind.name, at), chart, kind.caption, extras, number)


def _of_scenarios(simulation: Layout) -> Iterator[Figure]:
    """Each scenario axis by itself, with the others as near as they can be to the paper's model."""
    axes = simulation.axes
    y = next(
        (x for x in ("best_sum_rate", "throughput", "max_sum_rate") if x in simulation.dims), ""
    )
    aims = {"n": 20, "rho_db": 20, "mu": 0.15, "q0": 1}
    aims |= {x.name: min(x.baseline or 0, 1e9) for x in SCENARIO}
    for axis in (axis for axis in SCENARIO if y and len(axes.get(axis.name, ())) > 1):
        others = [x for x in simulation.dims[y] if x not in (axis.name, "receiver")]
        at = {x: nearest(x, axes[x], aims[x]) for x in others}
        for each in SCENARIO:
            at |= (
                {each.name: each.baseline}
                if each.name in at and each.baseline in axes[each.name]
                else {}
            )
        chart = Chart((y,), axis.name, ("receiver",), {k: (x,) for k, x in at.items()}, True)
        yield Figure(
            f"{y}_vs_{axis.name}", chart, f"The effect of the {axis.label or axis.long_name}."
        )


def list_figures(
    analysis: Layout, simulation: Layout, own: Mapping[str, Chart] | None = None
) -> list[Figure]:
    """A user's figure takes the place of a shipped one of its name."""
    figures: dict[str, Figure] = {}
    for figure in (*_of_scenarios(simulation), *_shipped(analysis, simulation)):
        if figure.stem not in figures or figure.in_paper:
            figures[figure.stem] = figure
    mine = [Figure(name, chart) for name, chart in (own or {}).items()]
    return mine + [figure for stem, figure in figures.items() if stem not in (own or {})]
