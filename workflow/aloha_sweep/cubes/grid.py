"""The layout of one file: its axes, and so its families."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from aloha_sweep.base.axes import AXES, BACKOFF, CHANNEL, PRECISION, RECEIVER, SEED, SLOTS, Axis
from aloha_sweep.model.kinds import CUBE_FILE, Family
from aloha_sweep.quantities.registry import DEFAULT, families_for
from aloha_sweep.receivers.registry import RECEIVERS, SHARED
from aloha_sweep.simulation.runs import budget_remark, run_slots

CHANNEL_FINGERPRINTS = "channel_fingerprints"  # an attribute of a simulation
_INFINITY = "inf"  # JSON has none


class Layout(NamedTuple):
    """What a file has, or will have."""

    dims: Mapping[str, tuple[str, ...]] = {}  # of each variable
    axes: Mapping[str, Sequence[Any]] = {}


def decoding_rules(analysis: Layout, simulation: Layout) -> list[str]:
    """The user's own, which only the simulation has."""
    analysed = analysis.axes.get(RECEIVER.name, ())
    simulated = simulation.axes.get(RECEIVER.name, ())
    return [name for name in simulated if name not in (*analysed, *RECEIVERS)]


@dataclass(frozen=True)
class Grid:
    file: str
    axes: dict[str, tuple[Any, ...]]
    definitions: dict[str, dict[str, Any]]  # what the names on an axis stand for
    settings: dict[str, Any] = field(default_factory=dict)  # such as a simulation's slots
    variables: tuple[str, ...] = (DEFAULT,)  # that the sweep asks for
    without_analysis: tuple[str, ...] = ()  # a simulation's receivers that are decoding rules

    @classmethod
    def from_written(
        cls, file: str, sweep: Mapping[str, Any], attributes: Mapping[str, Any]
    ) -> Self:
        """As a cube records it."""
        written = sweep if file == CUBE_FILE else sweep["simulation"]
        axes: dict[str, tuple[Any, ...]] = {
            name: tuple(math.inf if axis.limits and x == _INFINITY else x for x in written[key])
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
        return cls(file, axes, definitions, settings, variables, rules).with_defaults()

    def with_defaults(self) -> Self:
        """With the axes that have defaults, and without those that no family can use."""
        axes, given = dict(self.axes), {name: self.coordinates(AXES[name]) for name in self.axes}
        for name, axis in AXES.items():
            if name not in axes and (default := axis.default(given)):
                axes[name] = tuple(default)
        full = replace(self, axes=axes)
        used = {name for family in full.families for name in full.dims(family)}
        if self.file == CUBE_FILE and DEFAULT not in self.variables:
            used.update(self.axes)  # the simulation alone may use some, and narrows these
        if self.file == CUBE_FILE and RECEIVER.name not in axes:
            used.update(axes)  # likewise, with decoding rules alone
        return replace(self, axes={name: axes[name] for name in AXES if name in used})

    @property
    def families(self) -> list[Family]:
        return [
            family
            for family in families_for(self.variables)
            if family.file == self.file
            and set(family.dims) <= self.axes.keys()
            and family.needs_setting in ("", *self.settings)
            and (not family.needs_one_of or any(x.name in self.axes for x in family.needs_one_of))
            and self.receivers_of(family)
        ]

    def receivers_of(self, family: Family) -> tuple[str, ...]:
        """Those that have its cells. A decoding rule has no formula, at whose optimum to run."""
        if not family.per_receiver:
            return (SHARED.name,)
        lacking = self.without_analysis if family.needs else ()
        return tuple(name for name in self.axes[RECEIVER.name] if name not in lacking)

    def dims(self, family: Family) -> tuple[str, ...]:
        return tuple(x.name for x in family.axes if x.baseline is None or x.name in self.axes)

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
        """Before compression."""
        return sum(8 * math.prod(self.shape(f)) * len(f.variables) for f in self.families)

    def coordinates(self, axis: Axis) -> tuple[Any, ...]:
        """What decides a cell along this axis: for a backoff its chances, and not its name."""
        if axis.baseline is not None and axis.name not in self.axes:
            return (self.settings.get(axis.name, axis.baseline),)
        labels, meanings = self.axes[axis.name], self.definitions.get(axis.name)
        return tuple(meanings[label] for label in labels) if meanings else labels

    @property
    def rough_errors(self) -> str | None:
        """Why some of a simulation's error bars are only rough, if they are."""
        if SLOTS.name not in self.settings:
            return None
        backoffs = self.coordinates(BACKOFF) if BACKOFF.name in self.axes else ()
        return budget_remark(self.settings[SLOTS.name], max(backoffs, key=run_slots, default=None))

    def as_written(self) -> dict[str, Any]:
        """In the keys of a sweep file, without the definitions."""
        keys = {name: AXES[name].sweep_key for name in self.axes}
        return self.settings | {
            key: [_INFINITY if x == math.inf else x for x in self.axes[name]]
            for name, key in keys.items()
            if key
        }
