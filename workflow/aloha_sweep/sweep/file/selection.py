"""Choosing among the values that an axis has: `--select`, and a figure's `select`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from aloha_sweep.base.axes import AXES, RECEIVER, Axis
from aloha_sweep.base.errors import unknown
from aloha_sweep.base.units import coordinate
from aloha_sweep.receivers.registry import plain_name
from aloha_sweep.sweep.file.axes import read_number, read_values
from aloha_sweep.sweep.file.commas import refuse_doubtful_commas
from aloha_sweep.sweep.file.document import Node


def _names(node: Node, axis: str, values: Sequence[Any]) -> list[int]:
    labels, found = [str(value) for value in values], []
    for item in node.as_values(axis):
        text = getattr(item.value, "name", None) or item.as_text(f"a {axis}")
        for name in [text] if text in labels else text.split(","):
            same = plain_name if axis == RECEIVER.name and name not in labels else str.strip
            if not (places := [k for k, label in enumerate(labels) if same(label) == same(name)]):
                raise item.error(f"the cube has no such {axis}: {unknown(axis, name, labels)}")
            found += places
    return found


def select(node: Node, name: str, values: Sequence[Any]) -> list[int]:
    """The positions of the selected values: names in the order given, and numbers ascending.

    A single value must be on the axis. `low:high` takes all the values that lie between.
    """
    if not all(isinstance(value, int | float) for value in values):
        return list(dict.fromkeys(_names(node, name, values)))
    axis = AXES.get(name, Axis(name, name))
    refuse_doubtful_commas(axis, items := node.as_values(name))
    found: set[int] = set()
    for item in items:
        if ends := re.fullmatch(r"([^:]*):([^:]*)", item.text or ""):
            low, high = (read_number(replace(item, text=end), axis) for end in ends.groups())
            spans = [(coordinate(float(low)), coordinate(float(high)))]
        else:
            spans = [(value, value) for value in read_values(item, axis)]
        for start, stop in spans:
            if not (inside := [k for k, value in enumerate(values) if start <= value <= stop]):
                near = min(values, key=lambda value: abs(value - start))
                wanted = item.text if len(spans) == 1 and item.text else f"{start:.12g}"
                raise item.error(f"the cube has no {name} = {wanted}. The nearest is {near!r}.")
            found.update(inside)
    return sorted(found)
