"""Where the analysis and the simulation of one scenario differ by more than chance allows."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER, SCENARIO, SLOTS
from aloha_sweep.model.variable import UPPER_BOUND, Variable
from aloha_sweep.report.axis_values import declared_axes
from aloha_sweep.report.results import Results
from aloha_sweep.report.tidy import field

_LEAST_ERRORS, _FALSE_ALARMS = 4.0, 1e-3  # the second for one variable, whatever its cells
_RARE_SLOTS = 10  # so few odd slots may be missed altogether, and then no error bar shows them


@dataclass(frozen=True)
class Place:
    at: dict[str, Any]
    analysis: float
    simulated: float
    stderr: float
    remarks: tuple[str, str]  # for the two values, where they are no plain numbers


@dataclass(frozen=True)
class Comparison:
    """Of one variable for one receiver."""

    name: str
    twin: str  # in the simulation
    receiver: str
    cells: int
    places: list[Place]  # where they disagree, the widest gap first


def errors_apart(
    analysis: np.ndarray, simulated: np.ndarray, stderr: np.ndarray, slots: float
) -> np.ndarray:
    """The gap in standard errors, allowing for a simulation that saw too few of a rare event."""
    with np.errstate(all="ignore"):
        too_few = np.where(simulated > 0, analysis / simulated, 1)
        too_few_failures = np.where(simulated < 1, (1 - analysis) / (1 - simulated), 1)
        widened = stderr * np.sqrt(np.clip(np.fmax(too_few, too_few_failures), 1, 100))
        unseen = _RARE_SLOTS * np.fmax(np.abs(analysis), 1) / slots
        return (np.abs(analysis - simulated) - unseen) / widened


def _compare(results: Results, name: str, estimate: Variable) -> Iterator[Comparison]:
    twin = estimate.name
    cube, (analysis, layout) = results.cube, results.layouts
    simulation: Any = results.simulation
    baseline = {x.name: [x.baseline] for x in SCENARIO if x.name in layout.dims[twin]}
    # The analysed receivers do not read a parameter that only the simulation has.
    for axis in set(declared_axes(layout.dims[twin])) - {*analysis.dims[name]}:
        baseline[axis] = list(layout.axes[axis][:1])
    shared = {
        axis: [value for value in layout.axes.get(axis, ()) if value in analysis.axes[axis]]
        for axis in analysis.dims[name]
    }
    if {*shared, *baseline} != {*layout.dims[twin]} or not all(shared.values()):
        return
    if any(value not in layout.axes[axis] for axis, (value,) in baseline.items()):
        return
    meanings = results.meaning(name, False), results.meaning(twin, True)
    if any(meaning.is_edited for meaning in meanings):
        return
    cells = int(np.prod([len(values) for values in shared.values()]))
    limit = max(_LEAST_ERRORS, -NormalDist().inv_cdf(_FALSE_ALARMS / 2 / cells))
    is_searched = simulation.family_of(twin).needs_precision  # a search decides its own slots
    slots = np.inf if is_searched else float(simulation.attributes[SLOTS.name])
    verdicts = [said for *_, said in estimate.absent_when[:1]]
    for receiver in shared[RECEIVER.name]:
        at = shared | {RECEIVER.name: [receiver]}
        here, there = cube.positions(at), simulation.positions(at | baseline)
        formula = cube.take(name, here)
        values, stderr = (
            simulation.take(x, there).reshape(formula.shape) for x in (twin, f"{twin}_stderr")
        )
        said = meanings[0].remarks(here), meanings[1].remarks(there).reshape(formula.shape)
        gaps = np.nan_to_num(errors_apart(formula, values, stderr, slots), nan=0, posinf=np.inf)
        gaps[(said[1] == UPPER_BOUND) & (formula < 2 * stderr)] = 0
        # One has a number where the other has found that none exists.
        gaps[np.isposinf(formula) & np.isfinite(values)] = np.inf
        gaps[np.isfinite(formula) & np.isin(said[1], verdicts)] = np.inf
        found = np.argwhere(gaps > limit)
        places = [
            Place(
                {axis: at[axis][k] for axis, k in zip(at, index, strict=True)},
                float(formula[index]),
                float(values[index]),
                float(stderr[index]),
                (said[0][index], said[1][index]),
            )
            for index in map(tuple, found[np.argsort(-gaps[gaps > limit], kind="stable")])
        ]
        yield Comparison(name, twin, receiver, formula.size, places)


def comparisons(results: Results) -> list[Comparison]:
    """Of each simulated estimate that has an analysis, under the paper's model."""
    analysis, simulation = results.layouts
    return [
        comparison
        for twin in simulation.dims
        if f"{twin}_stderr" in simulation.dims
        and (estimate := results.view(True).variable(twin))
        and (name := estimate.twin or twin) in analysis.dims
        for comparison in _compare(results, name, estimate)
    ]


def csv_lines(found: list[Comparison]) -> Iterator[str]:
    axes = list(dict.fromkeys(x for each in found for place in each.places[:1] for x in place.at))
    header = ["variable", "simulated_variable", *axes, "analysis", "simulated", "stderr", "note"]
    yield ",".join(header) + "\n"
    for each in found:
        for place in each.places:
            row = [each.name, each.twin, *(place.at.get(axis, "") for axis in axes)]
            row += [place.analysis, place.simulated, place.stderr]
            notes = zip(("analysis", "simulation"), place.remarks, strict=True)
            row.append("; ".join(f"{whose}: {said}" for whose, said in notes if said))
            yield ",".join(map(field, row)) + "\n"
