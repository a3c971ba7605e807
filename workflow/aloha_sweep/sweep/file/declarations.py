"""What a sweep declares beyond our axes and variables: parameters, metrics and optima."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from aloha_sweep.base.axes import CHANNEL, DEADLINE, MAX_ATTEMPTS, PRECISION, RECEIVER, Axis
from aloha_sweep.base.errors import quoted
from aloha_sweep.catalogue import Catalogue
from aloha_sweep.cubes.grid import Declarations, Grid
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE, Family
from aloha_sweep.model.records import as_json
from aloha_sweep.optimization.family import Optimum
from aloha_sweep.optimization.problem import refuse_unsupported_ranges
from aloha_sweep.plugins.functions import UserFunction
from aloha_sweep.plugins.parameters import (
    functions_of,
    parameter_axis_for,
    refuse_missing_parameters,
)
from aloha_sweep.quantities.registry import DEFAULT, FAMILIES
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.sweep.file.axes import read_axis
from aloha_sweep.sweep.file.document import Node
from aloha_sweep.sweep.file.groups import SweptNodes
from aloha_sweep.sweep.file.optima import OPTIMA, read_optima

PARAMETERS = "parameters"
Values = dict[Axis, tuple[Any, ...]]


@dataclass(frozen=True)
class Declared:
    """A sweep's own axes and families, with the values on those axes."""

    declarations: Declarations
    values: Mapping[str, dict[str, tuple[Any, ...]]]  # on the declared axes, by file and by name
    keys: dict[str, Any]  # as a sweep file has them
    narrowed: tuple[str, ...] = ()  # the groups' axes that the simulation names


def _read_parameters(
    node: Node | None, functions: Sequence[UserFunction], catalogue: Catalogue
) -> Values:
    found, entries = {}, node.as_mapping("parameters, such as {gain: [1, 2]},") if node else {}
    for name in sorted(entries):
        with node.keys[name].locating_errors():  # type: ignore[union-attr]
            axis = parameter_axis_for(name, functions, catalogue.names)
        found[axis] = read_axis(entries[name], axis, ())
    return found


def _refuse_widening(node: Node, whole: Values, simulated: Values) -> None:
    for axis in (axis for axis in simulated if axis in whole):
        for value in (value for value in simulated[axis] if value not in whole[axis]):
            cause = f"a simulation can only narrow an axis, and {axis.name} has no {quoted(value)}"
            raise node.error(f"{cause}. Add it to the sweep's parameters.")


def _by_name(values: Values) -> dict[str, Any]:
    return {axis.name: values[axis] for axis in values}


def _written(values: Values) -> dict[str, Any]:
    return {PARAMETERS: {axis.name: as_json(values[axis]) for axis in values}} if values else {}


def read_declared(
    root: Node,
    variables: Sequence[str],
    catalogue: Catalogue,
    receivers: Mapping[str, Receiver],
    channels: Mapping[str, Any],
    nodes: SweptNodes,
) -> Declared:
    entries = root.entries or {}
    inner = (entries["simulation"].entries or {}) if "simulation" in entries else {}
    named = (family for name in variables for family in catalogue.families_of(name).values())
    families: list[Family] = [family for family in named if family.name not in FAMILIES]
    functions = functions_of(*receivers.values(), *channels.values())
    optima = read_optima(
        entries.get(OPTIMA), catalogue, receivers.values(), functions, PRECISION.name in inner
    )
    # Backoff and arrivals alone have always been allowed in one sweep, and gave no queues.
    has_more = (
        nodes.settings.has_groups or {MAX_ATTEMPTS.name, DEADLINE.name} & nodes.settings.shared
    )
    families += catalogue.node_families if DEFAULT in variables and has_more else []
    families += optima.families
    narrowed = nodes.narrowed(inner)
    functions += (code for family in families for code in family.functions)

    whole = _read_parameters(entries.get(PARAMETERS), functions, catalogue)
    simulated = _read_parameters(inner.get(PARAMETERS), functions, catalogue)
    _refuse_widening(inner.get(PARAMETERS, root), whole, simulated)
    axes = sorted(whole | simulated, key=lambda axis: axis.name)
    names = tuple(axis.name for axis in axes)
    others = (x for family in families for x in family.axes), nodes.values
    for name in sorted({axis.name for each in others for axis in each}.intersection(names)):
        cause = f"the parameter {name} has the name of another axis. Rename it."
        raise entries.get(PARAMETERS, root).error(cause)
    taken_by = {
        axis.name: {
            code.name: sorted(code.signature.parameters.keys() & names)
            for code in functions_of(*owners.values())
        }
        for axis, owners in ((RECEIVER, receivers), (CHANNEL, channels))
    }
    inner_keys = _written(simulated) | {axis.name: as_json(x) for axis, x in narrowed.items()}
    return Declared(
        Declarations(
            (*nodes.values, *optima.limits, *axes),
            tuple(dict.fromkeys(families)),
            names,
            taken_by,
            nodes.settings.has_groups,
        ),
        {
            CUBE_FILE: _by_name(nodes.values | optima.limits | whole),
            SIMULATION_FILE: _by_name(nodes.values | narrowed | optima.limits | whole | simulated),
        },
        nodes.written
        | _written(whole)
        | ({OPTIMA: optima.written} if optima.written else {})
        | ({"simulation": inner_keys} if inner_keys else {}),
        tuple(axis.name for axis in narrowed),
    )


def refuse_incomplete(root: Node, grid: Grid, receivers: Mapping[str, Receiver]) -> None:
    """Raise if a parameter has no value, a receiver does not suit an optimum, or names clash."""
    entries = root.entries or {}
    for family in grid.families:
        at = {axis.name: grid.coordinates(axis) for axis in family.cell_axes}
        served = [receivers[name] for name in grid.receivers_of(family) if family.per_receiver]
        functions = functions_of(*served, *at.get(CHANNEL.name, ())) + family.functions
        with entries.get(PARAMETERS, root).locating_errors():
            refuse_missing_parameters(functions, [*grid.axes, *family.searched_axes])
        with entries.get(OPTIMA, root).locating_errors():
            for receiver in served if isinstance(family, Optimum) else ():
                refuse_unsupported_ranges(family.problem, receiver, at)  # type: ignore[attr-defined]
        for name in (variable.name for variable in family.variables if variable.name in grid.axes):
            cure = "Leave that variable out, or limit a metric of another name."
            raise entries.get(OPTIMA, root).error(f"{name} would be an axis and a variable. {cure}")
