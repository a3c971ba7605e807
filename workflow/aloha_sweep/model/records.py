"""Axes and families as a file records them, so that it opens without the sweep that made them."""

import copyreg
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from aloha_sweep.base.axes import AXES, Axis, NumberSpec
from aloha_sweep.base.errors import InputError
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import Method, Nature, OperatingPoint
from aloha_sweep.model.variable import Variable, anywhere

_INFINITE = {"inf": math.inf, "-inf": -math.inf}  # JSON has no such numbers
_TYPES = {kind.__name__: kind for kind in (float, int, bool)}
_NUMBER_FIELDS = ("limits", "baseline")


def as_json(value: Any) -> Any:
    """Make a value fit for JSON: tuples become lists, and infinities become text."""
    if isinstance(value, tuple | list):
        return [as_json(each) for each in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def from_json(value: Any, holds_numbers: bool = True) -> Any:
    if isinstance(value, list):
        return tuple(from_json(each, holds_numbers) for each in value)
    return _INFINITE.get(value, value) if holds_numbers and isinstance(value, str) else value


def _changed_fields(spec: NumberSpec) -> dict[str, Any]:
    """The fields that differ from their defaults and are plain data."""
    values = {x.name: (getattr(spec, x.name), x.default) for x in fields(spec)}
    return {
        name: as_json(value)
        for name, (value, default) in values.items()
        if (default is MISSING or value != default) and isinstance(value, str | int | float | tuple)
    }


def _fields_from(record: Mapping[str, Any], kind: type) -> dict[str, Any]:
    known = {x.name for x in fields(kind)}  # a later version may record more
    return {k: from_json(x, k in _NUMBER_FIELDS) for k, x in record.items() if k in known}


def axis_record(axis: Axis) -> Any:
    return axis.name if AXES.get(axis.name) is axis else _changed_fields(axis)


def recorded_axis(record: Any) -> Axis:
    return AXES[record] if isinstance(record, str) else Axis(**_fields_from(record, Axis))


def _nature_record(nature: Nature) -> list[Any]:
    return [nature.method.name, nature.point.name, *nature.assumptions]


def _recorded_nature(record: list[str]) -> Nature:
    return Nature(Method[record[0]], OperatingPoint[record[1]], tuple(record[2:]))


def _variable_record(variable: Variable, family: Family) -> dict[str, Any]:
    nature = _nature_record(family.nature_of(variable))
    return _changed_fields(variable) | {"nature": nature, "type": variable.python_type.__name__}


def _recorded_variable(record: Mapping[str, Any]) -> Variable:
    known: dict[str, Any] = {
        "nature": _recorded_nature(record["nature"]),
        "python_type": _TYPES[record["type"]],
    }
    return Variable(**_fields_from(record, Variable) | known, absent=anywhere)


def _cannot_compute(*_: Any) -> Any:
    raise InputError("only its own sweep can compute this variable")


@dataclass(frozen=True, eq=False)
class RecordedFamily(Family):
    """A family as read from a file. It describes its stored values, and cannot compute any."""

    record: Mapping[str, Any] = field(default_factory=dict)
    all_recorded: tuple[Variable, ...] = ()

    variables = property(lambda self: self.all_recorded)
    has_tiles = property(lambda self: self.record["has_tiles"])
    counts_slots = property(lambda self: self.record["counts_slots"])
    by_rule = property(lambda self: self.record["by_rule"])
    own_parameters = property(lambda self: {*self.record["own_parameters"]})
    searched_axes = property(lambda self: tuple(self.record["searched_axes"]))


def family_record(family: Family) -> dict[str, Any]:
    return {
        "name": family.name,
        "axes": [axis_record(axis) for axis in family.axes],
        "variables": [_variable_record(variable, family) for variable in family.variables],
        "stored": [variable.name for variable in family.stored],
        "nature": _nature_record(family.nature),
        "has_tiles": family.has_tiles,
        "counts_slots": family.counts_slots,
        "by_rule": family.by_rule,
        "own_parameters": sorted(family.own_parameters),
        "searched_axes": list(family.searched_axes),
    }


def recorded_family(record: Mapping[str, Any]) -> RecordedFamily:
    variables = {each["name"]: _recorded_variable(each) for each in record["variables"]}
    return RecordedFamily(
        record["name"],
        tuple(map(recorded_axis, record["axes"])),
        tuple(variables[name] for name in record["stored"]),
        _cannot_compute,
        nature=_recorded_nature(record["nature"]),
        record=record,
        all_recorded=tuple(variables.values()),
    )


def _built_in(name: str) -> Axis:
    return AXES[name]


def _pickled(axis: Axis) -> tuple[Any, ...]:
    """Pickle a built-in axis by name, so that it is the same object in another process."""
    is_built_in = AXES.get(axis.name) is axis
    return (_built_in, (axis.name,)) if is_built_in else (Axis, (*vars(axis).values(),))


# In `base/axes.py`, this would put every axis into the fingerprint of every model.
copyreg.pickle(Axis, _pickled)
