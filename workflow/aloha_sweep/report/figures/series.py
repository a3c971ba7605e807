"""The numbers that a chart shows. Lines are analysis, and markers with bars are simulation."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER, SCENARIO, NumberSpec
from aloha_sweep.base.errors import InputError
from aloha_sweep.cubes.grid import decoding_rules
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.model.nature import OperatingPoint
from aloha_sweep.model.variable import NO_FORMULA, UPPER_BOUND
from aloha_sweep.quantities.registry import (
    needs_precision,
    simulated_twins,
)
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report import words
from aloha_sweep.report.figures.descriptions import CurveReader, Steps
from aloha_sweep.report.figures.jumps import step_finder
from aloha_sweep.report.meaning import Meaning
from aloha_sweep.report.results import Source
from aloha_sweep.sweep.file.charts import Chart


@dataclass
class Series:
    """One line of the analysis, or one set of markers of the simulation."""

    variable: str
    key: tuple[Any, ...]  # its value on each `by` axis, and its variable if there are several
    x: np.ndarray
    y: np.ndarray
    meaning: Meaning
    at: dict[str, Any]  # its value on each axis other than x
    remarks: np.ndarray  # words for the cells that hold no plain number, and else ""
    is_cell: np.ndarray  # false for a point that was added between cells
    error: np.ndarray | None = None
    has_jump: bool = False
    x_error: np.ndarray | None = None  # if x is a simulated variable too

    @property
    def receiver(self) -> str | None:
        """None if it runs along the receivers, or its variable has none."""
        return self.at.get(RECEIVER.name)

    @property
    def is_simulated(self) -> bool:
        return self.meaning.is_simulated

    @property
    def distinct_remarks(self) -> list[str]:
        return list(dict.fromkeys(filter(None, self.remarks)))

    def has(self, remark: str) -> np.ndarray:
        return self.remarks == remark

    @property
    def heights(self) -> np.ndarray:
        """At which its points are drawn. Where none was seen, that is the upper bound."""
        return np.where(self.has(UPPER_BOUND), np.nan if self.error is None else self.error, self.y)

    def insert(self, place: int, x: float, y: float) -> None:
        """Add a point to a line, between two of its cells. A y of NaN breaks the line."""
        self.x, self.y = np.insert(self.x.astype(float), place, x), np.insert(self.y, place, y)
        self.remarks = np.insert(self.remarks, place, "")
        self.is_cell = np.insert(self.is_cell, place, False)


def values_on(source: Source, chart: Chart, axis: str) -> Sequence[Any]:
    if axis in chart.select:
        return chart.select[axis]
    has_rules = axis == RECEIVER.name and chart.has_markers and not chart.is_simulated
    values = source.layouts[chart.is_simulated].axes[axis]
    return [*values, *decoding_rules(*source.layouts)] if has_rules else values


def curve_reader(source: Source, positions: Mapping[str, Any]) -> CurveReader:
    """Reads the analysis at these positions, whose first axis is the one along the curves."""
    view: Any = source.analysis
    layout, (along, *others) = source.layouts[0], positions
    ordered = {
        axis: np.arange(len(layout.axes[axis]))[positions[axis]] for axis in (*others, along)
    }
    shape = [len(index) for index in ordered.values()]

    @cache
    def read(name: str) -> np.ndarray:
        found: Any = np.nan
        if name in ordered:
            values = [1.0 if words.is_name(x) else x for x in layout.axes[name]]
            sizes = [-1 if axis == name else 1 for axis in ordered]
            found = np.array(values, float)[ordered[name]].reshape(sizes)
        elif name in layout.dims and {*layout.dims[name]} <= {*ordered}:
            found = view.take(name, ordered).astype(float)
        return np.broadcast_to(found, shape)

    return read


def steps_between(
    source: Source, name: str, positions: Mapping[str, Any], kept: Sequence[int]
) -> Steps | None:
    """Where one receiver's curves jump or turn, between the `kept` cells along them.

    `positions` is as for `curve_reader`. The result is None for a variable that never does either.
    """
    find_steps, along = step_finder(name, source.layouts[0]), next(iter(positions))
    axes = source.layouts[0].axes
    if not (find_steps and RECEIVER.name in positions and len(kept) > 1):
        return None
    if words.is_name(axes[along][0]):
        return None
    receiver = receiver_in_cube(axes[RECEIVER.name][positions[RECEIVER.name][0]])
    with np.errstate(all="ignore"):
        found = find_steps(receiver, curve_reader(source, positions), along)
    jumps, x, y = (
        np.fmax.reduceat(part[..., : kept[-1]], kept[:-1], axis=-1)
        for part in np.broadcast_arrays(*found)
    )
    return Steps(jumps, np.where(np.isnan(y), np.nan, x), y)


def points_between(
    left: float, right: float, step: Steps, has_corners: bool = True
) -> list[tuple[float, float]]:
    """The points that a line passes between the cells at these x. A y of NaN breaks it."""
    corner = [(step.corner_x, step.corner_y)] if has_corners and np.isfinite(step.corner_x) else []
    return corner + [(corner[0][0] if corner else (left + right) / 2, np.nan)] * bool(step.jumps)


def _add_steps(line: Series, steps: Steps) -> None:
    """An edited variable gets its breaks, but no corner from the variables that were not edited."""
    jumps, corner_x, corner_y = (np.ravel(part) for part in steps)
    is_joined = np.isfinite(line.y[:-1] + line.y[1:])
    line.has_jump = bool((jumps & is_joined).any())
    for left in np.flatnonzero(is_joined & (jumps | np.isfinite(corner_x)))[::-1]:
        step, (start, end) = Steps(jumps[left], corner_x[left], corner_y[left]), line.x[left:][:2]
        for x, y in reversed(points_between(start, end, step, not line.meaning.is_edited)):
            line.insert(left + 1, x, y)


def _series(
    source: Source, chart: Chart, meaning: Meaning, key: tuple[Any, ...], at: dict[str, Any]
) -> Series | None:
    name, simulated = meaning.name, meaning.is_in_simulation_file
    layout, positions = source.layouts[simulated], source.positions(name, chart.x, at, simulated)
    if positions is None or chart.x not in layout.dims[name]:
        return None
    place = {value: k for k, value in enumerate(layout.axes[chart.x])}
    x = [value for value in values_on(source, chart, chart.x) if value in place]
    kept = [place[value] for value in x]
    y: Any = source.curve(name, chart.x, at, simulated)
    remarks = (
        meaning.remarks(positions).ravel() if meaning.has_remarks else np.full(y.size, "", object)
    )
    remarks[remarks == NO_FORMULA] = ""  # marks would suggest a finding of the analysis
    if not (np.isfinite(y[kept]).any() or remarks[kept].any()):
        return None
    is_cell = np.ones(len(x), bool)
    found = Series(name, key, np.array(x), y[kept], meaning, at, remarks[kept], is_cell)
    if simulated and (error := source.curve(f"{name}_stderr", chart.x, at, True)) is not None:
        found.error = error[kept]
    if not simulated and (steps := steps_between(source, name, positions, kept)):
        _add_steps(found, steps)
    return found


def receivers_of(source: Source, chart: Chart, series: Iterable[Series]) -> list[str]:
    if chart.x == RECEIVER.name:
        return list(values_on(source, chart, chart.x))
    return list(dict.fromkeys(each.receiver for each in series if each.receiver))


def by_meaning(series: Iterable[Series]) -> dict[Meaning, list[Series]]:
    """Those of the analysis first."""
    found: dict[Meaning, list[Series]] = {}
    for each in sorted(series, key=lambda each: each.is_simulated):
        found.setdefault(each.meaning, []).append(each)
    return found


def advice(source: Source, chart: Chart) -> str:
    """If it asks for an optimum under a scenario, and the simulation has searched for none."""
    is_papers_model = all(
        value == axis.baseline
        for axis in SCENARIO
        if axis.name in (chart.x, *chart.by, *chart.select)
        for value in values_on(source, chart, axis.name)
    )
    return "" if is_papers_model else needs_precision(chart.y[0], source.layouts[1].dims)


def simulated_twin(source: Source, name: str, at: Mapping[str, Sequence[Any]]) -> str:
    """What the simulation has for a variable of the analysis, unless that has been edited."""
    twin = next((twin for twin in simulated_twins(name) if twin in source.layouts[1].dims), "")
    edits = source.edits[CUBE_FILE]
    return "" if twin and (edits.differs(name, at) or edits.is_in_doubt(name)) else twin


def _simulated_twin(source: Source, chart: Chart, name: str) -> str:
    """As `simulated_twin`, for any variable of a chart."""
    analysis, simulation = source.layouts
    if name not in analysis.dims:
        return name
    if not (twin := simulated_twin(source, name, chart.select)) and chart.is_simulated:
        own = next(twin for twin in simulated_twins(name) if twin in simulation.dims)
        cure = f"Draw the simulation's own {own}, from open_simulation or {SIMULATION_FILE}."
        raise InputError(f"{name} has been edited, and its simulation has not. {cure}")
    return twin


def quantity_shown(source: Source, chart: Chart, name: str) -> NumberSpec:
    """How a chart labels a variable. Simulated at the formula's optimum, it is no maximum."""
    twin = _simulated_twin(source, chart, name) if chart.is_simulated else ""
    family = source.view(True).family_of(twin) if twin else None
    is_at_formulas = bool(family and family.nature.point is OperatingPoint.FORMULAS_OPTIMUM)
    return source.spec(twin if is_at_formulas else name, is_at_formulas, chart.select)


def x_shown(source: Source, chart: Chart) -> NumberSpec:
    """How a chart labels its x axis."""
    return (
        quantity_shown(source, chart, chart.x_variable)
        if chart.x_variable
        else source.axis(chart.x)
    )


def _has_stale_errors(source: Source, chart: Chart, name: str) -> bool:
    """Whether an estimate was edited, and its standard error was not."""
    edits = source.edits[SIMULATION_FILE]
    return edits.differs(name, chart.select) and not edits.differs(f"{name}_stderr", chart.select)


def _as_the_true_twins(source: Source, chart: Chart, points: Series) -> Series:
    """A rule's markers belong on the exact receiver's line, if that is drawn."""
    true = receiver_in_cube(points.receiver or "").approximates
    if true not in values_on(source, chart, RECEIVER.name):
        return points
    key = tuple(true if x == points.receiver else x for x in points.key)
    return replace(points, key=key, at=points.at | {RECEIVER.name: true})


def gather(source: Source, chart: Chart) -> Iterator[Series]:
    """Every line and set of markers. Only the paper's own scenario has lines."""
    twins = {name: _simulated_twin(source, chart, name) for name in chart.y}
    stale = {x for x in twins.values() if source.simulation and _has_stale_errors(source, chart, x)}
    meanings = {
        (name, simulated): source.meaning(name, simulated, chart.select)
        for simulated, names in (
            (False, twins),
            (True, twins.values() if chart.has_markers else ()),
        )
        for name in names
        if name in source.layouts[simulated].dims
    }
    drawn = set()
    for values in itertools.product(*(values_on(source, chart, axis) for axis in chart.by)):
        at = chart.fixed | dict(zip(chart.by, values, strict=True))
        is_papers_model = all(
            at.get(axis.name, axis.baseline) == axis.baseline for axis in SCENARIO
        )
        for name, twin in twins.items():
            key = values + (name,) * (len(chart.y) > 1)
            formula, simulated = meanings.get((name, False)), meanings.get((twin, True))
            if formula and is_papers_model and (line := _series(source, chart, formula, key, at)):
                yield line
            if simulated and (points := _series(source, chart, simulated, key, at)):
                points.error = None if twin in stale else points.error
                whose = at.get(RECEIVER.name, "")
                rule = simulated.is_by_rule and receiver_in_cube(whose).rule
                identity = twin, *(rule if rule and x == whose else x for x in key)
                if identity not in drawn:
                    drawn.add(identity)
                    yield _as_the_true_twins(source, chart, points) if rule else points


def _against(y: Series, x: Series) -> Series:
    """One variable against another along the same cells. It breaks where either of them jumps."""
    breaks = {k for s in (x, y) for k in np.cumsum(s.is_cell)[np.isnan(s.y) & ~s.is_cell].tolist()}
    across = x.y[x.is_cell]
    found = replace(
        y,
        x=np.where(np.isfinite(across), across, np.nan),
        y=y.y[y.is_cell],
        remarks=y.remarks[y.is_cell],
        is_cell=y.is_cell[y.is_cell],
        has_jump=bool(breaks),
        x_error=x.error,
    )
    for place in sorted(breaks, reverse=True):
        found.insert(place, np.nan, np.nan)
    return found


def gather_against_variable(source: Source, chart: Chart) -> Iterator[Series]:
    """As `gather`, with the chart's `x_variable` in the place of its x."""
    across = gather(source, replace(chart, y=(chart.x_variable,)))
    partners = {(x.key, x.is_simulated): x for x in across}
    for y in gather(source, chart):
        if x := partners.get((y.key[: len(chart.by)], y.is_simulated)):
            yield _against(y, x)
