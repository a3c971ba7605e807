"""From a sweep's keys to the grids of its analysis and its simulation."""

from dataclasses import replace
from typing import Any

from aloha_sweep.base.axes import (
    AXES,
    BACKOFF,
    CHANNEL,
    DEADLINE,
    MAX_ATTEMPTS,
    PRECISION,
    RECEIVER,
    SCENARIO,
    SEED,
    SLOTS,
    N,
    NumberSpec,
    fading_conflict,
)
from aloha_sweep.base.errors import quoted
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.model.simulated_families import Simulation
from aloha_sweep.quantities.registry import DEFAULT, families_in
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.simulation.scenario import problem_with
from aloha_sweep.sweep.file.axes import (
    check,
    in_natural_order,
    read_axis,
    read_definitions,
    read_number,
)
from aloha_sweep.sweep.file.declarations import PARAMETERS, Declared
from aloha_sweep.sweep.file.document import Node
from aloha_sweep.sweep.file.receivers import read_receivers

_MOST_CELLS = {CUBE_FILE: 1_000_000_000, SIMULATION_FILE: 10_000_000}
_SETTINGS = {spec.name: spec for spec in (SLOTS, SEED, PRECISION)}
_DEFAULT_PACKETS = 10**8
_DEFAULT_SETTINGS = {SLOTS.name: 100_000, SEED.name: 0}


def keys_of(file: str) -> dict[str, str]:
    """The sweep keys of a file's axes, each mapped to the name of its axis."""
    used = {axis.name for family in families_in(file) for axis in family.axes}
    used |= {MAX_ATTEMPTS.name, DEADLINE.name}  # of the families that are made for a sweep's nodes
    return {key: name for name, axis in AXES.items() if name in used and (key := axis.sweep_key)}


def _completed(grid: Grid, node: Node) -> Grid:
    grid = grid.with_defaults()
    if grid.cells > (limit := _MOST_CELLS[grid.file]):
        sizes = " x ".join(f"{len(values):,} {name}" for name, values in grid.axes.items())
        raise node.error(f"{grid.cells:,} cells ({sizes}) exceed the limit of {limit:,}")
    return grid


def read_analysis(
    root: Node,
    entries: dict[str, Node],
    receivers: dict[str, Receiver],
    variables: tuple[str, ...],
    declared: Declared,
) -> Grid:
    analysed = tuple(name for name, receiver in receivers.items() if receiver.has_analysis)
    axes: dict[str, tuple[Any, ...]] = {RECEIVER.name: analysed} if analysed else {}
    definitions = {}
    for key, name in keys_of(CUBE_FILE).items():
        if key in entries and AXES[name].defined_by:
            definitions[name] = read_definitions(entries[key], AXES[name])
            axes[name] = tuple(definitions[name])
        elif key in entries and AXES[name].limits:
            axes[name] = read_axis(entries[key], AXES[name], receivers.values())
    axes |= declared.values[CUBE_FILE]
    grid = Grid(CUBE_FILE, axes, definitions, variables=variables, declared=declared.declarations)
    return _completed(grid, root)


def _setting(node: Node, spec: NumberSpec) -> Any:
    value = read_number(node, spec)
    check(node, spec, int(value) if value == int(value) else float(value))
    return int(value) if spec.whole else float(value)


def _narrowed(
    node: Node, key: str, name: str, whole: Grid, among: dict[str, Receiver]
) -> tuple[Any, ...]:
    if name == DEADLINE.name and name not in whole.axes:
        return read_axis(node, DEADLINE, ())
    if AXES[name] in SCENARIO:  # the analysis has no such axis to narrow
        items = [
            replace(x, text=str(AXES[name].baseline)) if x.text in ("~", "null") else x
            for x in node.as_list()
        ]
        return read_axis(replace(node, text=None, entries=None, items=items), AXES[name], ())
    if name == RECEIVER.name:
        values: tuple[Any, ...] = tuple(chosen := read_receivers(node, RECEIVERS | among))
        with node.locating_errors():
            for receiver in chosen.values():
                receiver.require_rule()
    elif AXES[name].limits:
        values = read_axis(node, AXES[name], ())
    else:
        values = in_natural_order(
            {item.as_text(f"a {name}'s name") for item in node.as_values(key)}
        )
    allowed = among if name == RECEIVER.name else whole.axes.get(name, ())
    if extra := sorted(set(values) - set(allowed)):
        cause = f"a simulation can only narrow an axis, and {key} has no {quoted(extra[0])}"
        raise node.error(f"{cause}. Add it to the sweep's {key}.")
    return values


def read_simulation(
    node: Node,
    whole: Grid,
    given: dict[str, Node],
    receivers: dict[str, Receiver],
    channels: dict[str, str],
    declared: Declared,
) -> Grid:
    keys = keys_of(SIMULATION_FILE)
    entries = node.as_mapping("simulation", (*_SETTINGS, *keys, PARAMETERS, *declared.narrowed))
    axes = {
        name: whole.axes[name] for key, name in keys.items() if key in given and name in whole.axes
    }
    axes[RECEIVER.name] = tuple(name for name, receiver in receivers.items() if receiver.rule)
    definitions: dict[str, dict[str, Any]] = dict(whole.definitions)
    for key in filter(entries.__contains__, keys):
        if key == CHANNEL.name:
            definitions[key] = channels
            axes[key] = tuple(definitions[key])
        else:
            axes[keys[key]] = _narrowed(entries[key], key, keys[key], whole, receivers)
    if not axes[RECEIVER.name]:
        raise node.error(
            "a formula cannot be simulated. Add a built-in receiver to compare it with."
        )
    scenario = {axis.name: axes[axis.name] for axis in SCENARIO if axis.name in axes}
    for name in axes[RECEIVER.name]:
        if problem := fading_conflict(scenario) or problem_with(receivers[name].rule, scenario):
            raise node.error(problem)
    settings = _DEFAULT_SETTINGS | {
        name: _setting(entries[name], of) for name, of in _SETTINGS.items() if name in entries
    }
    if PRECISION.name in entries and SLOTS.name not in entries and BACKOFF.name not in axes:
        # Whoever asks for the optimum of a huge network should not wait far longer for the rest.
        settings[SLOTS.name] = min(
            settings[SLOTS.name], _DEFAULT_PACKETS // axes.get(N.name, (1,))[-1]
        )
    rules = tuple(name for name in axes[RECEIVER.name] if not receivers[name].has_analysis)
    axes |= declared.values[SIMULATION_FILE]
    grid = Grid(
        SIMULATION_FILE, axes, definitions, settings, whole.variables, rules, whole.declared
    )
    grid = _completed(grid, node)
    for name in rules:
        if not any(name in grid.receivers_of(family) for family in grid.families):
            cure = "Give the sweep mu, or the simulation a precision."
            raise node.error(f"{name} has no formula, at whose optimum to simulate it. {cure}")
    if not grid.families and DEFAULT not in whole.variables:
        raise node.error(f"none of {', '.join(whole.variables)} can be simulated with these keys")

    for family in (family for family in grid.families if isinstance(family, Simulation)):
        at = {axis.name: grid.coordinates(axis) for axis in family.cell_axes}
        if message := family.budget_problem(at, settings[SLOTS.name]):
            raise entries.get(SLOTS.name, node).error(f"slots {message}")
    return grid


def refuse_misplaced(root: Node) -> None:
    inner = {*_SETTINGS, *keys_of(SIMULATION_FILE)} - keys_of(CUBE_FILE).keys()
    for key in filter(inner.__contains__, root.keys):
        raise root.keys[key].error(
            f"{key} belongs under simulation, since only the simulator has it. Write\n"
            f"simulation:\n  {key}: ..."
        )
