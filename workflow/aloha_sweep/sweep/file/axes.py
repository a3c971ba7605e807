"""Numbers and ranges, as people write them, to the sorted coordinates of one axis."""

import re
from collections.abc import Collection
from decimal import Decimal
from itertools import pairwise
from typing import Any

from aloha_sweep.base.axes import CHANCE, MAX_BACKOFF_PHASES, Axis, Quantity
from aloha_sweep.base.errors import quoted
from aloha_sweep.base.units import coordinate
from aloha_sweep.receivers.registry import SHARED, Receiver
from aloha_sweep.sweep.file.document import Node

MAX_AXIS_VALUES = 100_000
_MOST_DEFINITIONS, _LONGEST_NAME = 1000, 100
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_RANGE_KEYS = ("start", "stop", "step", "num", "scale")
_POINT = "Write decimals with a point, as in 0.5, and no commas inside a number."


def read_number(node: Node, name: str, in_db: bool = False) -> Decimal:
    """As a decimal, so that the steps of a range add up exactly."""
    written = node.as_text(f"a number for {name}")
    text = written.strip().replace("\N{MINUS SIGN}", "-")
    if in_db and text.lower().endswith("db"):
        text = text[:-2].strip()
    if len(text) < 100 and _NUMBER.fullmatch(text):
        return Decimal(text)
    hint = ""
    if re.search(r"\d\s*(:|\.\.|-|to)\s*[-+]?\d", text):
        hint = " Write a range as {start: -10, stop: 30, step: 5}."
    elif "," in text:
        hint = f" {_POINT} Put a list in brackets."
    elif text.lower().endswith("db"):
        hint = " Only rho_db is in dB."
    raise node.error(f"{name} must be a finite number, not {quoted(written)}.{hint}")


def check(node: Node, of: Quantity, value: float, receivers: Collection[Receiver] = ()) -> None:
    for receiver in (SHARED, *receivers):
        if message := receiver.problem(of, value):
            raise node.error(message)


def _too_many(node: Node, name: str) -> Exception:
    return node.error(f"{name} has more than the limit of {MAX_AXIS_VALUES:,} values")


def _read_range(node: Node, axis: Axis) -> list[float]:
    entries, name, in_db = node.as_mapping("a range", _RANGE_KEYS), axis.name, axis.units == "dB"
    spacing = [key for key in ("step", "num") if key in entries]
    if not {"start", "stop"} <= entries.keys() or len(spacing) != 1:
        raise node.error(f"a range of {name} needs start, stop, and either step or num")
    start, stop = (read_number(entries[key], key, in_db) for key in ("start", "stop"))
    check(entries["start"], axis, float(start))
    check(entries["stop"], axis, float(stop))
    scale = entries["scale"].as_text("a scale").lower() if "scale" in entries else "linear"
    if scale not in ("linear", "log"):
        raise entries["scale"].error(f"scale must be linear or log, not {quoted(scale)}")

    if "step" in entries:
        step = read_number(entries["step"], "step", in_db)
        if scale == "log":
            raise node.error(f"a log range of {name} takes num, not step")
        if step == 0 or (stop - start) * step < 0:
            cause = "is zero" if step == 0 else "leads away from stop"
            raise entries["step"].error(f"the step of {name} {cause}")
        count = int((stop - start) / step + Decimal("1e-9")) + 1
        if count > MAX_AXIS_VALUES:
            raise _too_many(node, name)
        return [float(start + index * step) for index in range(count)]

    num = read_number(entries["num"], "num")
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


def _refuse_decimal_commas(node: Node, of: Quantity, items: list[Node]) -> None:
    """[0,5] or [1,5, 2,5]. A tight list whose values are all valid, such as [0,5,10], stands."""
    tight = [
        left.line == right.line
        and left.columns[1] + 1 == right.columns[0]
        and all(re.fullmatch(r"-?\d{1,30}", item.text or "") for item in (left, right))
        for left, right in pairwise(items)
    ]
    in_pairs = len(tight) >= 3 and all(tight[::2]) and not any(tight[1::2])
    for is_tight, pair in zip(tight, pairwise(items), strict=True):
        if is_tight:
            problems = [of.problem(int(item.text or "")) for item in pair]
            if any(problems) or in_pairs:
                cause = problems[0] or problems[1] or f"{of.name} seems to have decimal commas"
                written = ",".join(str(item.text) for item in pair)
                raise pair[0].error(f'{cause}. Is "{written}" one number? {_POINT}')


def read_axis(node: Node, axis: Axis, receivers: Collection[Receiver]) -> tuple[Any, ...]:
    items, name = node.as_values(axis.name), axis.name
    _refuse_decimal_commas(node, axis, items)
    values: list[float] = []
    for item in items:
        if item.entries is not None:
            found = _read_range(item, axis)
        else:
            found = [float(read_number(item, name, axis.units == "dB"))]
        if len(values) + len(found) > MAX_AXIS_VALUES:
            raise _too_many(node, name)
        found = [coordinate(value) for value in found]
        for value in {min(found), max(found), next((v for v in found if v % 1), found[0])}:
            check(item, axis, value, receivers)
        values += found
    return tuple(sorted({int(value) for value in values} if axis.whole else set(values)))


def _read_chances(node: Node) -> tuple[float, ...]:
    items = node.as_list()
    _refuse_decimal_commas(node, CHANCE, items)
    chances = tuple(coordinate(float(read_number(item, "q"))) for item in items)
    for item, chance in zip(items, chances, strict=True):
        check(item, CHANCE, chance)
    return chances


def read_definitions(node: Node, axis: Axis) -> dict[str, tuple[float, ...]]:
    """Named lists of chances, in the order of their names."""
    node.as_values(axis.name)
    entries = node.as_mapping(f"{axis.name}, such as {{binary: [1, 0.5, 0.25]}},")
    if len(entries) > _MOST_DEFINITIONS:
        raise node.error(f"{axis.name} has more than the limit of {_MOST_DEFINITIONS:,} schemes")
    for name, chances in entries.items():
        if len(name) > _LONGEST_NAME or not name.isprintable():
            cause = f"a {axis.name}'s name is one line of at most {_LONGEST_NAME} characters"
            raise node.keys[name].error(cause)
        if chances.is_blank or not 1 <= len(chances.as_list()) <= MAX_BACKOFF_PHASES:
            cause = f"{axis.name} {quoted(name)} needs 1 to {MAX_BACKOFF_PHASES} chances"
            raise node.keys[name].error(cause)
    return {name: _read_chances(entries[name]) for name in sorted(entries)}
