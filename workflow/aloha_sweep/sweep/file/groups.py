"""A sweep's `groups`, and which of its keys describe its nodes."""

import keyword
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from aloha_sweep.api.groups import (
    BACKOFF_KEY,
    GROUP,
    GROUP_SETTINGS,
    MAX_GROUPS,
    MOST_OWN_AXES,
    NO_ARRIVALS,
    NodeSettings,
    group_axis,
    problem_with_name,
    problem_with_settings,
    problem_with_total,
    settings_at,
)
from aloha_sweep.base.axes import ARRIVAL_RATE, AXES, DEADLINE, MAX_ATTEMPTS, Axis, N
from aloha_sweep.base.errors import quoted
from aloha_sweep.model.records import as_json
from aloha_sweep.quantities.node_variables import OF_EACH_GROUP
from aloha_sweep.quantities.registry import VARIABLES
from aloha_sweep.sweep.file.axes import read_axis, read_chances
from aloha_sweep.sweep.file.document import Node

GROUPS = str(GROUP.sweep_key)
_LONGEST_NAME = 40


@dataclass(frozen=True)
class SweptNodes:
    """The nodes that a sweep describes, with the values on its groups' axes."""

    settings: NodeSettings
    # The values on the dimension `group`, and on the dimensions of the groups' own settings.
    values: dict[Axis, tuple[Any, ...]] = field(default_factory=dict)
    written: dict[str, Any] = field(default_factory=dict)  # as a sweep file has them

    def narrowed(self, simulation: Mapping[str, Node]) -> dict[Axis, tuple[Any, ...]]:
        """The values that the `simulation` key keeps, on each of the groups' axes that it names."""
        found = {}
        for axis in (x for x in self.values if x.limits and x.name in simulation):
            found[axis] = read_axis(simulation[axis.name], axis, ())
            for value in sorted({*found[axis]} - {*self.values[axis]}):
                cause = f"a simulation can only narrow an axis, and {axis.name} has no {value:g}"
                raise simulation[axis.name].error(f"{cause}. Add it to the group.")
        return found


def _name_problem(name: str) -> str | None:
    is_plain = name.isidentifier() and name.isascii() and not keyword.iskeyword(name)
    if not is_plain or name.startswith("_") or len(name) > _LONGEST_NAME:
        return (
            f"the group {quoted(name)} needs a name of up to {_LONGEST_NAME} letters, digits and "
            "underscores that starts with a letter, since its axes and variables are named after it"
        )
    ours = {*AXES, *(variable for _, variable in VARIABLES), "count_n"}
    for own in (f"{name}_{x}" for x in (*GROUP_SETTINGS, *OF_EACH_GROUP)):
        if own in ours:
            return f"the group {quoted(name)} would have {own}, which is a name of ours. Rename it."
    return problem_with_name(name)


def _read_group(name: str, node: Node) -> dict[str, Any]:
    """Read a group's settings. Each is a number, a list for an axis, or a tuple for a backoff."""
    entries = {} if node.is_blank else node.as_mapping(f"the group {quoted(name)}")
    found: dict[str, Any] = {}
    for key, item in entries.items():
        if problem := problem_with_settings(name, [*found, key], GROUP_SETTINGS):
            raise node.keys[key].error(problem)
        if key == BACKOFF_KEY:
            found[key] = read_chances(item, node.keys[key], name)
        else:
            values = read_axis(item, group_axis(name, key), ())
            found[key] = values[0] if item.text is not None and len(values) == 1 else list(values)
    return found


def read_nodes(root: Node) -> SweptNodes:
    entries = root.entries or {}
    inner = (entries["simulation"].entries or {}) if "simulation" in entries else {}
    shared = frozenset(AXES.keys() & entries | {DEADLINE.name} & inner.keys())
    if GROUPS not in entries:
        return SweptNodes(NodeSettings(shared))
    node = entries[GROUPS]
    named = node.as_mapping(f"{GROUPS}, such as {{near: {{n: 10}}, far: {{n: 40}}}},")
    if not 1 <= len(named) <= MAX_GROUPS:
        raise node.error(f"{GROUPS} must have 1 to {MAX_GROUPS} groups, and not {len(named)}")
    groups, values = {}, {GROUP: tuple(named)}
    for name, item in named.items():
        if problem := _name_problem(name):
            raise node.keys[name].error(problem)
        groups[name] = own = _read_group(name, item)
        values |= {group_axis(name, k): (*own[k],) for k in sorted(own) if isinstance(own[k], list)}
    if len(values) - 1 > MOST_OWN_AXES:
        raise node.error(f"at most {MOST_OWN_AXES} of the groups' settings can be lists")
    settings = NodeSettings.of(
        shared,
        tuple(
            (name, tuple((k, None if isinstance(own[k], list) else own[k]) for k in sorted(own)))
            for name, own in groups.items()
        ),
    )
    most: dict[str, Any] = {axis.name: max(found) for axis, found in values.items()}
    most |= {x.name: x.baseline for x in settings.own_axes if x.baseline is not None}
    most[N.name] = max(read_axis(entries[N.name], N, ())) if N.name in shared else 1
    if problem := problem_with_total(sum(x[N.name] for x in settings_at(settings.groups, most))):
        raise node.error(problem)
    written = {name: {key: as_json(x) for key, x in own.items()} for name, own in groups.items()}
    return SweptNodes(settings, values, {GROUPS: written})


def refuse_incomplete_nodes(root: Node, settings: NodeSettings, searched: Collection[str]) -> None:
    """Raise if the nodes lack a setting, or need a simulation that the sweep does not have.

    A setting may be left out if an optimum searches it. The groups then have only the optima.
    """
    entries, settings = root.entries or {}, settings.for_search(searched)
    if settings.has_groups and (problem := settings.problem):
        raise entries[GROUPS].error(problem)
    if {MAX_ATTEMPTS.name, ARRIVAL_RATE.name} <= entries.keys() and "simulation" not in entries:
        cause = "queues that drop packets have no analysis"
        raise entries[MAX_ATTEMPTS.name].error(f"{cause}. Add the key simulation.")
    if DEADLINE.name in settings.shared:
        node = entries.get(DEADLINE.name) or entries["simulation"]
        if not settings.groups_with(ARRIVAL_RATE.name):
            raise node.error(NO_ARRIVALS)
        if "simulation" not in entries:
            raise node.error("missed deadlines are simulated, so deadline needs the key simulation")
