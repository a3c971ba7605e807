"""Groups of nodes as a call or a sweep gives them, and the nodes that they make at one point.

What a group does not set, it takes from the call or the sweep. A setting of its own that has
several values is an axis, named as in `near_rho_db`.
"""

import hashlib
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aloha_sweep.api.arguments import checked, checked_backoff
from aloha_sweep.base.axes import (
    ARRIVAL_RATE,
    AXES,
    BACKOFF,
    MAX_ATTEMPTS,
    MU,
    Q0,
    RESERVED_NAMES,
    RHO_DB,
    Axis,
    N,
)
from aloha_sweep.base.errors import InputError, quoted, unknown
from aloha_sweep.simulation.nodes import AccessPolicy, Group, Nodes

MAX_GROUPS, MAX_NODES = 16, 10**6
MOST_OWN_AXES = 14  # with all the other axes, as many as NumPy can broadcast
BACKOFF_KEY = "q"  # a group's own backoff, which is one list of chances and never an axis
GROUP_SETTINGS = {
    axis.name: axis
    for axis in (replace(N, limits=(0, MAX_NODES)), RHO_DB, MU, Q0, ARRIVAL_RATE, MAX_ATTEMPTS)
}
GROUP = Axis("group", "group of nodes", label="group", key="groups")
NO_ARRIVALS = (
    "deadline needs arrival_rate. A deadline counts from a packet's arrival, and saturated nodes "
    "have no arrivals."
)

# Each group's name, with its own settings by name. One that is an axis has the value None.
Groups = tuple[tuple[str, tuple[tuple[str, Any], ...]], ...]
ONE_GROUP: Groups = (("", ()),)


def group_axis(group: str, setting: str) -> Axis:
    axis = GROUP_SETTINGS[setting]
    return replace(
        axis,
        name=f"{group}_{setting}",
        long_name=f"{axis.long_name} of the group {group}",
        label=f"{axis.label or axis.long_name}, {group}",
        symbol="",
        in_file_names=f"{group}_{axis.in_file_names}",
        required=False,
        baseline=None,
    )


def axes_of(groups: Groups) -> list[Axis]:
    return [group_axis(name, key) for name, own in groups for key, value in own if value is None]


def groups_inheriting(groups: Groups, key: str) -> list[str]:
    """The groups that do not set this key, and so take it from the call or the sweep."""
    own_keys = {Q0.name, BACKOFF_KEY} if key in (Q0.name, BACKOFF.name) else {key}
    return [name for name, own in groups if own_keys.isdisjoint(dict(own))]


def problem_with_name(group: str) -> str | None:
    if group in RESERVED_NAMES:
        return f"the group {quoted(group)} has the name of an axis. Rename it."
    return None


def problem_with_settings(group: str, own: Collection[str], shared: Collection[str]) -> str | None:
    """Why a group's `own` settings and the `shared` ones fail to describe it, or None."""
    for key in own:
        if key not in (known := (*GROUP_SETTINGS, BACKOFF_KEY)):
            return f"the group {quoted(group)} has an {unknown('setting', key, known)}"
    if {Q0.name, BACKOFF_KEY} <= {*own}:
        return f"the group {quoted(group)} has both q0 and q. Give one of them."
    for keys in [N.name], [RHO_DB.name], [MU.name], [Q0.name, BACKOFF_KEY, "backoff"]:
        if not any(key in own or key in shared for key in keys):
            cure = "Give it to that group, or once for all groups."
            return f"the group {quoted(group)} has no {keys[0]}. {cure}"
    return None


def problem_with_total(most: int) -> str | None:
    """Why the groups cannot have `most` nodes in all at their largest point, or None."""
    if most < 1:
        return "the groups have no nodes at all. At least one must have n above 0."
    if most > MAX_NODES:
        return f"the groups have {most:,} nodes in all, over the limit of {MAX_NODES:,}"
    return None


def read_groups(given: Any, shared: Collection[str]) -> tuple[Groups, list[Axis], dict[str, Any]]:
    """Check a public function's `groups`.

    Returns the groups, the axes of the settings that are arrays, and those arrays by name.
    """
    if isinstance(given, Sequence) and not isinstance(given, str):
        given = dict(enumerate(given))
    if not isinstance(given, Mapping) or not 1 <= len(given) <= MAX_GROUPS:
        example = '{"near": {"n": 10, "rho_db": 20}, "far": {"n": 40, "rho_db": 5}}'
        raise InputError(f"groups must be a dict of 1 to {MAX_GROUPS} groups, such as {example}")
    groups, arrays = {}, {}
    for key, settings in given.items():
        if (name := str(key)) in groups:
            raise InputError(f"two groups have the name {quoted(name)}")
        if not isinstance(settings, Mapping):
            raise InputError(f'the group {quoted(name)} must be a dict, such as {{"n": 10}}')
        own = {setting: value for setting, value in settings.items() if value is not None}
        if problem := problem_with_name(name) or problem_with_settings(name, own, shared):
            raise InputError(problem)
        for setting, value in own.items():
            try:
                if setting == BACKOFF_KEY:
                    own[setting] = checked_backoff(value)
                elif (values := checked(GROUP_SETTINGS[setting], value)).ndim:
                    own[setting], arrays[f"{name}_{setting}"] = None, value
                else:
                    own[setting] = values.item()
            except InputError as error:
                raise InputError(f"in the group {quoted(name)}, {error}") from None
        groups[name] = tuple(sorted(own.items()))
    return tuple(groups.items()), axes_of(tuple(groups.items())), arrays


def settings_at(groups: Groups, at: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each group's settings, given the values on the axes. Its chances are under `q0` or `q`."""
    found = []
    for name, own in groups:
        settings = {key: at[key] for key in GROUP_SETTINGS if key in at}
        if "backoff" in at and Q0.name not in dict(own):
            settings[BACKOFF_KEY] = at["backoff"]
        found.append(settings | {key: at[f"{name}_{key}"] if x is None else x for key, x in own})
    return found


def nodes_at(groups: Groups, at: Mapping[str, Any]) -> Nodes:
    """The nodes that the groups have at one point."""
    nodes = []
    for given in settings_at(groups, at):
        chances = given.get(BACKOFF_KEY) or (given[Q0.name],)
        limit = float(given.get(MAX_ATTEMPTS.name, math.inf))
        access = AccessPolicy(chances, limit, is_backoff=BACKOFF_KEY in given)
        nodes.append(
            Group(given["n"], given["rho_db"], given["mu"], access, given.get("arrival_rate"))
        )
    return tuple(nodes)


def refuse_wrong_total(groups: Groups, at: Mapping[str, Any]) -> None:
    total = np.asarray(sum(settings[N.name] for settings in settings_at(groups, at)))
    if total.size and (problem := problem_with_total(int(total.max()))):
        raise InputError(problem)


@dataclass(frozen=True)
class NodeSettings:
    """Which settings describe the nodes of a sweep or a search, whatever their values."""

    shared: frozenset[str]  # the built-in axes that are given
    groups: Groups = ONE_GROUP
    own_axes: tuple[Axis, ...] = ()  # the groups' settings; one with a baseline has only that value

    @classmethod
    def of(cls, shared: Collection[str], groups: Groups) -> "NodeSettings":
        """Describe the nodes, with an axis for each numeric setting of each group.

        Even a setting with one value becomes an axis, so that its cells are reused when the sweep
        gives it more. Only if that would make too many axes do such settings stay in `groups`.
        """
        numbers = [(name, *x) for name, own in groups for x in own if x[0] != BACKOFF_KEY]
        if len(numbers) > MOST_OWN_AXES:
            return cls(frozenset(shared), groups, tuple(axes_of(groups)))
        axes = (replace(group_axis(name, key), baseline=value) for name, key, value in numbers)
        as_axes = tuple(
            (name, tuple((key, x if key == BACKOFF_KEY else None) for key, x in own))
            for name, own in groups
        )
        return cls(frozenset(shared), as_axes, tuple(axes))

    @property
    def differ_only_in_access(self) -> bool:
        """Whether all groups have the same SNR and threshold, at every point."""
        values = {x.name: x.name if x.baseline is None else x.baseline for x in self.own_axes}
        given = settings_at(self.groups, {RHO_DB.name: RHO_DB.name, MU.name: MU.name} | values)
        return len({(each[RHO_DB.name], each[MU.name]) for each in given}) == 1

    @property
    def has_groups(self) -> bool:
        return self.groups != ONE_GROUP

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.groups]

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The axes that decide the nodes: shared ones that some group takes, and groups' own."""
        shared = N, RHO_DB, MU, Q0, ARRIVAL_RATE, BACKOFF, MAX_ATTEMPTS
        taken = (x for x in shared if x.name in self.shared or x.baseline is not None)
        return (
            *(axis for axis in taken if groups_inheriting(self.groups, axis.name)),
            *self.own_axes,
        )

    def groups_with(self, key: str) -> list[str]:
        """The groups that have this setting, of their own or shared."""
        taking = groups_inheriting(self.groups, key) if key in self.shared else []
        return [name for name, own in self.groups if key in dict(own) or name in taking]

    @property
    def problem(self) -> str | None:
        """Why these groups are not fully described, or None if they are."""
        if {Q0.name, BACKOFF.name} <= self.shared and (
            names := groups_inheriting(self.groups, Q0.name)
        ):
            return f"the group {quoted(names[0])} would take both q0 and backoff. Give one of them."
        problems = (problem_with_settings(x, dict(own), self.shared) for x, own in self.groups)
        return next(filter(None, problems), None)

    @property
    def identity(self) -> str:
        """A hash, for a family's name, of all that decides its cells and is not a coordinate."""
        described = self.groups, [axis.name for axis in self.axes]
        return hashlib.sha256(repr(described).encode()).hexdigest()[:12]

    def for_search(self, names: Collection[str]) -> "NodeSettings":
        """A copy that also has these axes, whose values a search will give."""
        groups, axes = [], {axis.name: axis for axis in self.own_axes}
        for name, own in self.groups:
            searched = [key for key in GROUP_SETTINGS if f"{name}_{key}" in names]
            kept = {k: x for k, x in own if k != BACKOFF_KEY or Q0.name not in searched}
            groups.append((name, tuple(sorted((kept | dict.fromkeys(searched)).items()))))
            axes |= {f"{name}_{key}": group_axis(name, key) for key in searched}
        own_axes = tuple(axes[axis.name] for axis in axes_of(tuple(groups)))
        return NodeSettings(self.shared.union(AXES.keys() & names), tuple(groups), own_axes)
