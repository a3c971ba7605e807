"""Groups of nodes as a call or a sweep gives them, and the nodes that they make at one point.

What a group does not set, it takes from the call or the sweep. A setting of its own that has
several values is an axis, named as in `near_rho_db`.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aloha_sweep.api.arguments import checked, checked_backoff
from aloha_sweep.base.axes import (
    ARRIVAL_RATE,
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
BACKOFF_KEY = "q"  # a group's own backoff, which is one list of chances and never an axis
GROUP_SETTINGS = {
    axis.name: axis
    for axis in (replace(N, limits=(0, MAX_NODES)), RHO_DB, MU, Q0, ARRIVAL_RATE, MAX_ATTEMPTS)
}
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
        in_file_names=f"{group}_{axis.in_file_names}",
        required=False,
        baseline=None,
    )


def axes_of(groups: Groups) -> list[Axis]:
    return [group_axis(name, key) for name, own in groups for key, value in own if value is None]


def problem_with_name(group: str) -> str | None:
    if group in RESERVED_NAMES:
        return f"the group {quoted(group)} has the name of an axis. Rename it."
    return None


def problem_with_settings(group: str, own: Collection[str], shared: Collection[str]) -> str | None:
    """Why a group with its `own` settings, and the `shared` ones of the call or sweep, is none."""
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


def problem_with_total(fewest: int, most: int) -> str | None:
    if fewest < 1:
        return "the groups have no nodes at all. At least one must have n above 0."
    if most > MAX_NODES:
        return f"the groups have {most:,} nodes in all, over the limit of {MAX_NODES:,}"
    return None


def read_groups(given: Any, shared: Collection[str]) -> tuple[Groups, list[Axis], dict[str, Any]]:
    """From a function's `groups`. The settings that are arrays follow: their axes, and by name."""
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
    """Each group's, given the values on the axes. Its chances are under `q0` or else under `q`."""
    found = []
    for name, own in groups:
        settings = {key: at[key] for key in GROUP_SETTINGS if key in at}
        if "backoff" in at and Q0.name not in dict(own):
            settings[BACKOFF_KEY] = at["backoff"]
        found.append(settings | {key: at[f"{name}_{key}"] if x is None else x for key, x in own})
    return found


def nodes_at(groups: Groups, at: Mapping[str, Any]) -> Nodes:
    """At one point."""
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
    if total.size and (problem := problem_with_total(int(total.min()), int(total.max()))):
        raise InputError(problem)
