"""The numbers of a description. Lines are analysis, and markers with error bars are simulation."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER, SCENARIO
from aloha_sweep.base.errors import InputError
from aloha_sweep.cubes.grid import decoding_rules
from aloha_sweep.model.kinds import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.quantities.registry import FAMILY_OF, needs_precision, simulated_twins
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report.figures.jumps import with_jumps
from aloha_sweep.report.meaning import Meaning
from aloha_sweep.report.results import Source
from aloha_sweep.sweep.file.charts import Chart


@dataclass
class Series:
    variable: str
    key: tuple[Any, ...]  # its value on each `by` axis, and its variable if there are several
    x: np.ndarray
    y: np.ndarray
    meaning: Meaning
    receiver: str | None  # unless it runs along the receivers, or has none
    is_simulated: bool = False
    remarks: np.ndarray | None = None  # where some cells are said in words
    error: np.ndarray | None = None
    is_cell: np.ndarray | None = None  # false for a vertex that was added between cells


def values_on(source: Source, chart: Chart, axis: str) -> Sequence[Any]:
    if axis in chart.select:
        return chart.select[axis]
    has_rules = axis == RECEIVER.name and chart.has_markers and not chart.is_simulated
    values = source.layouts[chart.is_simulated].axes[axis]
    return [*values, *decoding_rules(*source.layouts)] if has_rules else values


def _series(
    source: Source,
    chart: Chart,
    meaning: Meaning,
    key: tuple[Any, ...],
    at: dict[str, Any],
    simulated: bool,
) -> Series | None:
    layout, name = source.layouts[simulated], meaning.name
    if chart.x not in layout.dims[name]:
        return None
    if (y := source.curve(name, chart.x, at, simulated)) is None:
        return None
    x, wanted = layout.axes[chart.x], set(values_on(source, chart, chart.x))
    kept = [k for k, value in enumerate(x) if value in wanted]
    error = source.curve(f"{name}_stderr", chart.x, at, simulated) if simulated else None
    found = Series(
        name,
        key,
        np.array([x[k] for k in kept]),
        y[kept],
        meaning,
        at.get(RECEIVER.name),
        simulated,
    )
    found.error = None if error is None else error[kept]
    if meaning.has_remarks:
        remarks = meaning.remarks(source.positions(name, chart.x, at, simulated) or {}).ravel()[
            kept
        ]
        found.remarks = remarks if remarks.any() else None
    return found if np.isfinite(found.y).any() or found.remarks is not None else None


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


def _edited(source: Source, chart: Chart, name: str, file: str) -> bool:
    edits = source.edits.get(file)
    return bool(edits and (edits.differs(name, chart.select) or edits.is_in_doubt(name)))


def _simulated_twin(source: Source, chart: Chart, name: str) -> str:
    """What the simulation has for a variable, if that is still the same quantity."""
    analysis, simulation = source.layouts
    if name not in analysis.dims:
        return name
    twin = next((twin for twin in simulated_twins(name) if twin in simulation.dims), "")
    if twin and _edited(source, chart, name, CUBE_FILE):
        if chart.is_simulated:
            cure = f"Draw the simulation's own {twin}, from open_simulation or {SIMULATION_FILE}."
            raise InputError(f"{name} has been edited, and its simulation has not. {cure}")
        return ""
    return twin


def _has_stale_errors(source: Source, chart: Chart, name: str) -> bool:
    """Whether an estimate was edited, and its standard error was not."""
    edits = source.edits[SIMULATION_FILE]
    return edits.differs(name, chart.select) and not edits.differs(f"{name}_stderr", chart.select)


def _as_the_true_twins(source: Source, chart: Chart, points: Series) -> Series:
    """A rule's markers belong on the exact receiver's line, if that is drawn."""
    true = receiver_in_cube(points.receiver or "").approximates
    if chart.is_simulated or true not in values_on(source, chart, RECEIVER.name):
        return points
    key = tuple(true if x == points.receiver else x for x in points.key)
    return replace(points, key=key, receiver=true)


def gather(source: Source, chart: Chart) -> Iterator[Series]:
    twins = {name: _simulated_twin(source, chart, name) for name in chart.y}
    stale = {x for x in twins.values() if source.simulation and _has_stale_errors(source, chart, x)}
    edited = {name for name in chart.y if _edited(source, chart, name, CUBE_FILE)}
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
            if (
                formula
                and is_papers_model
                and (line := _series(source, chart, formula, key, at, False))
            ):
                line.x, line.y, line.is_cell = with_jumps(
                    source, name, chart.x, at, line.x, line.y, name in edited
                )
                yield line
            if simulated and (points := _series(source, chart, simulated, key, at, True)):
                points.error = None if twin in stale else points.error
                # A formula and its exact twin share a simulation, unless each has its optimum.
                family, whose = FAMILY_OF.get((SIMULATION_FILE, twin)), at.get(RECEIVER.name, "")
                rule = family and family.by_rule and receiver_in_cube(whose).rule
                identity = twin, *(rule if rule and x == whose else x for x in key)
                if identity not in drawn or chart.is_simulated:
                    drawn.add(identity)
                    yield _as_the_true_twins(source, chart, points) if rule else points
