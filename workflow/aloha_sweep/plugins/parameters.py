"""Giving values to the parameters of users' functions. Each parameter is an axis of the cells."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Any

from aloha_sweep.base.axes import CHANNEL, RESERVED_NAMES, Axis, parameter_axis
from aloha_sweep.base.cells import Cells, Fields, as_objects, merge_fields
from aloha_sweep.base.errors import InputError, quoted, unknown
from aloha_sweep.receivers.base import Receiver

if TYPE_CHECKING:
    from aloha_sweep.plugins.functions import UserFunction


def functions_of(*owners: Any) -> list[UserFunction]:
    """The users' functions behind these receivers and channels. A built-in one has none."""
    return [code for owner in owners if (code := getattr(owner, "code", None))]


def parameter_axis_for(
    name: Any, functions: Collection[UserFunction], variables: Collection[str] = ()
) -> Axis:
    """The axis for a parameter that is given values. Its name must not be among `variables`."""
    takers = [code for code in functions if name in code.signature.parameters]
    for code in functions:
        if name in code.signature.constants:
            raise InputError(f"the parameter {name} of {code} {code.signature.constants[name]}.")
    if takers and name in variables:
        raise InputError(f"the parameter {name} of {takers[0]} has a variable's name. Rename it.")
    if not takers and name in RESERVED_NAMES:
        raise InputError(f"{name} is one of our own names, and no parameter. Give it on its own.")
    if not takers:
        known = sorted({each for code in functions for each in code.signature.parameters})
        none = f"unknown parameter {quoted(name)}. Parameters are the keyword-only arguments "
        none += "of your own functions, and those in use here have none."
        raise InputError(unknown("parameter", name, known) if known else none)
    types = [code.signature.parameters[name].declared_type for code in takers]
    return parameter_axis(name, whole=int in types)


def refuse_missing_parameters(functions: Iterable[UserFunction], given: Collection[str]) -> None:
    for code in functions:
        for name, parameter in code.signature.parameters.items():
            if parameter.default is None and name not in given:
                cure = "Give it under parameters, or give it a default."
                raise InputError(f"{code} has no value for its parameter {name}. {cure}")


def at_each_parameter_value(
    compute: Callable[..., Fields],
    receiver: Receiver,
    cells: Cells,
    *draws: Any,
    ours: Collection[str] = (),
) -> Fields:
    """Call `compute` with the receiver and the channel at each value of their parameters.

    It gets cells without those parameters, so no quantity needs to know of them. `ours` are the
    variables and axes in the cells. A parameter that has one of those names keeps its default.
    """
    channels = cells.distinct(CHANNEL.name) if CHANNEL.name in cells else []
    taken = {x for code in functions_of(receiver, *channels) for x in code.signature.parameters}
    names = sorted(name for name in taken if name in cells and name not in ours)
    if not names or not cells.size:
        return compute(receiver, cells, *draws)
    parts, keys = [], [*names, *[CHANNEL.name] * bool(channels)]
    for key, members in cells.groups(*keys):
        values, some = dict(zip(keys, key, strict=True)), cells.subset(members).without(*names)
        if functions_of(channel := values.get(CHANNEL.name)):
            bound = channel.with_parameters(values)  # type: ignore[union-attr]
            some = some.replace(**{CHANNEL.name: as_objects([bound] * members.size)})
        parts.append((members, compute(receiver.with_parameters(values), some, *draws)))
    return merge_fields(cells.size, parts)
