"""Reading numbers and ranges, as people write them, into the sorted coordinates of one axis."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

from aloha_sweep.base.axes import (
    CHANCE,
    CODE_RATE,
    CODE_RATES,
    MAX_BACKOFF_PHASES,
    MAX_CODE_RATES,
    Axis,
    NumberSpec,
)
from aloha_sweep.base.errors import quoted
from aloha_sweep.base.numbers import parse_number
from aloha_sweep.base.units import coordinate
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import SHARED
from aloha_sweep.sweep.file.commas import refuse_doubtful_commas
from aloha_sweep.sweep.file.document import Node

MAX_AXIS_VALUES = 100_000
_MOST_DEFINITIONS, _LONGEST_NAME = 1000, 100
_RATES_IN_A_NAME = 6
_NUM = NumberSpec("num", "values in a range", whole=True)
_RANGE_KEYS = ("start", "stop", "step", "num", "scale")
_PYTHON_RANGE = re.compile(r"range\(\s*(-?\d{1,9}(?:\s*,\s*-?\d{1,9}){0,2})\s*\)")


def read_number(node: Node, of: NumberSpec, name: str = "") -> Decimal:
    text = node.as_text(f"a number for {name or of.name}")
    with node.locating_errors():
        return parse_number(text, of, name)


def check(node: Node, of: NumberSpec, value: float, receivers: Collection[Receiver] = ()) -> None:
    for receiver in (SHARED, *receivers):
        if message := receiver.problem(of, value):
            raise node.error(message)


def _too_many(node: Node, name: str) -> Exception:
    return node.error(f"{name} has more than the limit of {MAX_AXIS_VALUES:,} values")


def _read_range(node: Node, axis: Axis) -> list[float]:
    entries, name = node.as_mapping("a range", _RANGE_KEYS), axis.name
    spacing = [key for key in ("step", "num") if key in entries]
    if not {"start", "stop"} <= entries.keys() or len(spacing) != 1:
        raise node.error(f"a range of {name} needs start, stop, and either step or num")
    start, stop = (read_number(entries[key], axis, key) for key in ("start", "stop"))
    if not (start.is_finite() and stop.is_finite()):
        raise node.error(f"a range of {name} must have finite ends. List inf beside it.")
    check(entries["start"], axis, float(start))
    check(entries["stop"], axis, float(stop))
    scale = entries["scale"].as_text("a scale").lower() if "scale" in entries else "linear"
    if scale not in ("linear", "log"):
        raise entries["scale"].error(f"scale must be linear or log, not {quoted(scale)}")

    if "step" in entries:
        step = read_number(entries["step"], axis, "step")
        if scale == "log":
            raise node.error(f"a log range of {name} takes num, not step")
        if step == 0 or (stop - start) * step < 0:
            cause = "is zero" if step == 0 else "leads away from stop"
            raise entries["step"].error(f"the step of {name} {cause}")
        count = int((stop - start) / step + Decimal("1e-9")) + 1
        if count > MAX_AXIS_VALUES:
            raise _too_many(node, name)
        # A step such as 1/3 is rounded, and would miss zero by 1e-28.
        exact = (start + index * step for index in range(count))
        return [float(x) if abs(x) > abs(step) / 10**20 or x == start else 0.0 for x in exact]

    num = read_number(entries["num"], _NUM)
    if num > MAX_AXIS_VALUES:
        raise _too_many(node, name)
    if num != int(num) or num < (1 if start == stop else 2):
        raise entries["num"].error(f"num must be a whole number of 2 or more, not {num}")
    steps = max(int(num) - 1, 1)
    if scale == "linear":
        return [float(start + (stop - start) * index / steps) for index in range(int(num))]
    if min(start, stop) <= 0:
        raise node.error(f"a log range of {name} must stay above zero")
    values = [float(start) * float(stop / start) ** (index / steps) for index in range(int(num))]
    return [float(round(value)) for value in values] if axis.whole else values


def read_values(item: Node, axis: Axis) -> list[float]:
    """Read a number or a range. Python's `range(...)` leaves out its stop, as in Python."""
    if item.entries is not None:
        return [coordinate(value) for value in _read_range(item, axis)]
    if python := _PYTHON_RANGE.fullmatch(item.text or ""):
        numbers = [*map(int, python[1].split(","))]
        if numbers[2:] == [0] or not 0 < len(range(*numbers)) <= MAX_AXIS_VALUES:
            raise item.error(f"{item.text} must give 1 to {MAX_AXIS_VALUES:,} values")
        return [*map(float, range(*numbers))]
    return [coordinate(float(read_number(item, axis)))]


def read_axis(node: Node, axis: Axis, receivers: Collection[Receiver]) -> tuple[Any, ...]:
    refuse_doubtful_commas(axis, items := node.as_values(axis.name))
    values: list[float] = []
    for item in items:
        values += (found := read_values(item, axis))
        if len(values) > MAX_AXIS_VALUES:
            raise _too_many(node, axis.name)
        for value in {min(found), max(found), next((v for v in found if v % 1 > 0), found[0])}:
            check(item, axis, value, receivers)
    return tuple(sorted(set(map(axis.dtype, values))))


def read_chances(node: Node, blamed: Node, name: str) -> tuple[float, ...]:
    if node.is_blank or not 1 <= len(items := node.as_list()) <= MAX_BACKOFF_PHASES:
        raise blamed.error(f"backoff {quoted(name)} needs 1 to {MAX_BACKOFF_PHASES} chances")
    refuse_doubtful_commas(CHANCE, items)
    chances = tuple(coordinate(float(read_number(item, CHANCE))) for item in items)
    for item, chance in zip(items, chances, strict=True):
        check(item, CHANCE, chance)
    return chances


def _read_code_rates(node: Node) -> tuple[float, ...]:
    rates = read_axis(node, Axis(**vars(CODE_RATE)), ())
    if len(rates) > MAX_CODE_RATES:
        raise node.error(f"code_rates has more than the limit of {MAX_CODE_RATES:,} rates")
    return rates


def _name_of(rates: tuple[float, ...]) -> str:
    if len(rates) > _RATES_IN_A_NAME:
        return f"{len(rates)} rates from {rates[0]:g} to {rates[-1]:g}"
    return " ".join(f"{rate:g}" for rate in rates)


def in_natural_order(names: Iterable[str]) -> tuple[str, ...]:
    """Sort names, with a run of digits read as a number, so that K2 comes before K10."""
    return tuple(sorted(names, key=lambda x: (re.sub(r"\d+", lambda n: n[0].zfill(20), x), x)))


def read_definitions(node: Node, axis: Axis) -> dict[str, tuple[float, ...]]:
    """Read named lists, sorted by name. A single list of code rates needs no name."""
    node.as_values(axis.name)
    if axis is CODE_RATES and (node.entries is None or "start" in node.entries):
        return {_name_of(rates := _read_code_rates(node)): rates}
    entries = node.as_mapping(f"{axis.name}, such as {{binary: [1, 0.5, 0.25]}},")
    if len(entries) > _MOST_DEFINITIONS:
        raise node.error(f"{axis.name} has more than the limit of {_MOST_DEFINITIONS:,} schemes")
    for name in entries:
        if len(name) > _LONGEST_NAME or not name.isprintable():
            cause = f"a {axis.name}'s name is one line of at most {_LONGEST_NAME} characters"
            raise node.keys[name].error(cause)
    if axis is CODE_RATES:
        return {name: _read_code_rates(entries[name]) for name in in_natural_order(entries)}
    return {
        name: read_chances(entries[name], node.keys[name], name)
        for name in in_natural_order(entries)
    }
