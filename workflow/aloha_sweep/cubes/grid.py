"""The layout of one file: its axes, and so its families."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from aloha_sweep.base.axes import (
    AXES,
    CHANNEL,
    MAX_ATTEMPTS,
    PRECISION,
    RECEIVER,
    SEED,
    SLOTS,
    Axis,
)
from aloha_sweep.model.family import CUBE_FILE, Family
from aloha_sweep.model.records import (
    as_json,
    axis_record,
    family_record,
    from_json,
    recorded_axis,
    recorded_family,
)
from aloha_sweep.model.simulated_families import Simulation
from aloha_sweep.quantities.registry import DEFAULT, FAMILIES, families_for
from aloha_sweep.receivers.registry import RECEIVERS, SHARED
from aloha_sweep.simulation.runs import budget_remark

# Attributes of a file. The second is there only if its sweep declares axes or variables.
CHANNEL_FINGERPRINTS, DECLARATIONS = "channel_fingerprints", "declarations"


class Layout(NamedTuple):
    """The dimensions of each variable in a file, and the values on each axis."""

    dims: Mapping[str, tuple[str, ...]] = {}  # of each variable
    axes: Mapping[str, Sequence[Any]] = {}


def decoding_rules(analysis: Layout, simulation: Layout) -> list[str]:
    """The names of the user's decoding rules: the receivers that only the simulation has."""
    analysed = analysis.axes.get(RECEIVER.name, ())
    simulated = simulation.axes.get(RECEIVER.name, ())
    return [name for name in simulated if name not in (*analysed, *RECEIVERS)]


@dataclass(frozen=True)
class Declarations:
    """What a sweep adds to the built-in axes and families."""

    axes: tuple[Axis, ...] = ()
    families: tuple[Family, ...] = ()
    # The plug-ins' parameters among those axes. `taken_by` lists those of each receiver and each
    # channel, as taken_by["receiver"][name].
    parameters: tuple[str, ...] = ()
    taken_by: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    has_groups: bool = False  # if so, the built-in families, which assume alike nodes, are left out


@dataclass(frozen=True)
class Grid:
    """The axes and settings of one file of a sweep, from which its families follow."""

    file: str
    axes: dict[str, tuple[Any, ...]]
    definitions: dict[str, dict[str, Any]]  # what the names on an axis stand for
    settings: dict[str, Any] = field(default_factory=dict)  # such as a simulation's slots
    variables: tuple[str, ...] = (DEFAULT,)  # that the sweep asks for
    without_analysis: tuple[str, ...] = ()  # a simulation's receivers that are decoding rules
    declared: Declarations = field(default_factory=Declarations)
    # The families that a stored file has. A later version may give its sweep more.
    only: frozenset[str] | None = None

    @classmethod
    def from_written(
        cls, file: str, sweep: Mapping[str, Any], attributes: Mapping[str, Any]
    ) -> Self:
        """Rebuild the grid from the sweep and the attributes that a cube records."""
        written = sweep if file == CUBE_FILE else sweep["simulation"]
        axes: dict[str, tuple[Any, ...]] = {
            name: from_json(list(written[key]), bool(axis.limits))
            for name, axis in AXES.items()
            if (key := axis.sweep_key) and key in written
        }
        definitions: dict[str, dict[str, Any]] = {
            name: {label: tuple(sweep[name][label]) for label in axes[name]}
            for name in axes
            if AXES[name].defined_by
        }
        if CHANNEL.name in axes:
            known = json.loads(attributes.get(CHANNEL_FINGERPRINTS, "{}"))
            definitions[CHANNEL.name] = {x: known.get(x, x) for x in axes[CHANNEL.name]}
        analysed = sweep.get(str(RECEIVER.sweep_key), ())
        rules = tuple(name for name in axes.get(RECEIVER.name, ()) if name not in analysed)
        settings: dict[str, Any] = {
            q.name: int(attributes[q.name]) for q in (SLOTS, SEED) if file != CUBE_FILE
        }
        if PRECISION.name in written:
            settings[PRECISION.name] = float(written[PRECISION.name])
        variables = tuple(sweep.get("variables", [DEFAULT]))
        grid = cls(file, axes, definitions, settings, variables, rules)
        if fingerprints := json.loads(attributes.get("model_fingerprints", "{}")):
            grid = replace(grid, only=frozenset().union(*fingerprints.values()))
        record = json.loads(attributes.get(DECLARATIONS, "{}")).get(file)
        return (grid.with_record(record) if record else grid).with_defaults()

    def record(self) -> dict[str, Any]:
        """The sweep's declarations as plain data, from which the file opens without any plug-in."""
        axes = [axis for axis in self.declared.axes if axis.name in self.axes]
        return {
            "axes": [axis_record(x) | {"values": as_json(self.axes[x.name])} for x in axes],
            "families": [x.name if x.name in FAMILIES else family_record(x) for x in self.families],
            "parameters": [name for name in self.declared.parameters if name in self.axes],
            "taken_by": self.declared.taken_by,
        }

    def with_record(self, record: Mapping[str, Any]) -> Self:
        axes = {recorded_axis(each): each["values"] for each in record["axes"]}
        known = (x for x in record["families"] if isinstance(x, dict) or x in FAMILIES)
        families = tuple(FAMILIES[x] if isinstance(x, str) else recorded_family(x) for x in known)
        return replace(
            self,
            axes=self.axes | {x.name: from_json(axes[x], bool(x.limits)) for x in axes},
            declared=Declarations((*axes,), families, (*record["parameters"],), record["taken_by"]),
            only=frozenset(family.name for family in families),
        )

    @property
    def known_axes(self) -> dict[str, Axis]:
        """Every axis by name: the built-in ones, and then those that the sweep declares."""
        return AXES | {axis.name: axis for axis in self.declared.axes}

    def axis(self, name: str) -> Axis:
        return AXES.get(name) or self.known_axes[name]

    def has(self, axis: Axis) -> bool:
        """Whether the axis is a dimension here.

        The name alone does not tell, since another family may fix an axis of that name at one
        value.
        """
        return axis.name in self.axes and (axis.name in AXES or axis in self.declared.axes)

    def with_defaults(self) -> Self:
        """A copy with the axes that have defaults added, and those that no family uses removed."""
        axes, given = (
            dict(self.axes),
            {name: self.coordinates(self.axis(name)) for name in self.axes},
        )
        for name, axis in AXES.items():
            if name not in axes and (default := axis.default(given)):
                axes[name] = tuple(default)
        full = replace(self, axes=axes)
        used = {name for family in full.families for name in full.dims(family)}
        if self.file == CUBE_FILE and DEFAULT not in self.variables:
            used |= self.axes.keys() & AXES  # the simulation alone may use some, and narrows these
        if self.file == CUBE_FILE:
            used |= {x.name for family in self.declared.families for x in family.axes} & AXES.keys()
        if self.file == CUBE_FILE and RECEIVER.name not in axes:
            used |= axes.keys() & AXES  # likewise, with decoding rules alone
        return replace(
            self,
            axes={name: axes[name] for name in self.known_axes if name in used and name in axes},
        )

    def allows(self, family: Family) -> bool:
        """Whether it has the axes and the settings for the family."""
        return (
            set(family.dims) <= self.axes.keys()
            and (PRECISION.name in self.settings or not family.needs_precision)
            and (not family.needs_one_of or any(map(self.has, family.needs_one_of)))
        )

    @cached_property
    def families(self) -> list[Family]:
        """The file's families. The sweep's own replace built-in ones with the same variables."""
        own = [x for x in self.declared.families if x.name not in FAMILIES and x.file == self.file]
        taken = {variable.name for family in own for variable in family.variables}

        def gives_way(family: Family) -> bool:
            ours = (x for x in family.with_needs if x.name in FAMILIES and x.file == self.file)
            return any(variable.name in taken for x in ours for variable in x.variables)

        asked = () if self.declared.has_groups else self.variables
        return [
            family
            for family in families_for(asked, self.declared.families)
            if family.file == self.file
            and not gives_way(family)
            and not (family.assumes_no_drops and MAX_ATTEMPTS.name in self.axes)
            and (self.only is None or family.name in self.only)
            and all(self.allows(each) for each in family.with_needs if each.file == self.file)
            and self.receivers_of(family)
        ]

    def receivers_of(self, family: Family) -> tuple[str, ...]:
        """The receivers that have this family's cells.

        A user's decoding rule has no formula, so it lacks families that run at a formula's optimum.
        """
        if not family.per_receiver:
            return (SHARED.name,)
        lacking = () if family.by_rule else self.without_analysis
        return tuple(name for name in self.axes[RECEIVER.name] if name not in lacking)

    def parameters_of(
        self, family: Family, receivers: Iterable[str], channels: Iterable[str]
    ) -> tuple[str, ...]:
        """The parameters that affect some cell of the family, for these receivers and channels."""
        taken = set(family.own_parameters)
        for axis, names in (RECEIVER, receivers), (CHANNEL, channels):
            for name in names if axis in family.axes else ():
                taken.update(self.declared.taken_by.get(axis.name, {}).get(name, ()))
        taken.difference_update(family.searched_axes)
        return tuple(x for x in self.declared.parameters if x in taken and x in self.axes)

    def dims(self, family: Family) -> tuple[str, ...]:
        dims = tuple(x.name for x in family.axes if x.baseline is None or self.has(x))
        if not self.declared.parameters:
            return dims
        channels = self.axes.get(CHANNEL.name, ())
        return dims + self.parameters_of(family, self.receivers_of(family), channels)

    @property
    def layout(self) -> Layout:
        return Layout({v.name: self.dims(f) for f in self.families for v in f.variables}, self.axes)

    def shape(self, family: Family) -> tuple[int, ...]:
        return tuple(len(self.axes[name]) for name in self.dims(family))

    @property
    def cells(self) -> int:
        return sum(math.prod(self.shape(family)) for family in self.families)

    @property
    def bytes(self) -> int:
        """The size of its variables before compression."""
        return sum(8 * math.prod(self.shape(f)) * len(f.variables) for f in self.families)

    def coordinates(self, axis: Axis) -> tuple[Any, ...]:
        """What decides a cell along this axis: for a backoff its chances, and not its name."""
        if axis.baseline is not None and not self.has(axis):
            return (self.settings.get(axis.name, axis.baseline),)
        labels, meanings = self.axes[axis.name], self.definitions.get(axis.name)
        return tuple(meanings[label] for label in labels) if meanings else labels

    @property
    def rough_errors(self) -> str | None:
        """Why some of a simulation's error bars are only rough, or None if none is."""
        if SLOTS.name not in self.settings:
            return None
        batches = [
            family.longest_batch({axis.name: self.coordinates(axis) for axis in family.cell_axes})
            for family in self.families
            if isinstance(family, Simulation)
        ]
        return budget_remark(self.settings[SLOTS.name], max(batches, default=1))

    def as_written(self) -> dict[str, Any]:
        """The grid under the keys of a sweep file, without definitions and declared axes."""
        keys = {name: AXES[name].sweep_key for name in self.axes if name in AXES}
        return self.settings | {key: as_json(self.axes[name]) for name, key in keys.items() if key}
