"""Values in flags, which are read as a sweep file's are, and in the JSON that commands print."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from aloha_sweep.base.axes import Axis
from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.sweep.file.axes import read_axis
from aloha_sweep.sweep.file.document import Node, parse_text
from aloha_sweep.sweep.file.selection import select


def flag_node(flag: str, text: str) -> Node:
    return parse_text(f"[{text}]", flag, has_lines=False)


def flag_values(axis: Axis, texts: Sequence[str], receivers: Collection[Receiver]) -> list[Any]:
    """Of a flag that may be repeated, and may hold lists and ranges."""
    nodes = [flag_node(f"--{axis.name.replace('_', '-')}", text) for text in texts]
    return sorted({value for node in nodes for value in read_axis(node, axis, receivers)})


def name_and_value(flag: str, term: str, example: str) -> tuple[str, str]:
    """The two sides of a flag's NAME=VALUE. The `example` is shown if it has no equals sign."""
    name, equals, text = term.partition("=")
    if not equals:
        raise InputError(f"{flag} {quoted(term)}: write it as {example}")
    return name, text


def selection_terms(terms: Sequence[str]) -> dict[str, list[str]]:
    chosen: dict[str, list[str]] = {}
    for term in terms:
        axis, wanted = name_and_value("--select", term, "n=20,100 or rho_db=0:30")
        chosen.setdefault(axis.strip(), []).append(wanted)
    return chosen


def selection_node(texts: Sequence[str], values: Sequence[Any]) -> Node:
    """A name is taken as it is typed, and is no YAML."""
    are_names = not all(isinstance(value, int | float) for value in values)
    nodes = [Node("--select", text=x) if are_names else flag_node("--select", x) for x in texts]
    for line, node in enumerate(nodes):  # so that two flags are not read as one list
        for item in node.as_list():
            item.line = line
    return Node("--select", items=nodes)


def selected(axis: str, texts: Sequence[str], values: Sequence[Any]) -> list[int]:
    return sorted(select(selection_node(texts, values), axis, values))


def with_nulls(value: Any) -> Any:
    """The value, or a dict of them, for JSON. That has no NaN, so what does not exist is null."""
    if isinstance(value, dict):
        return {key: with_nulls(each) for key, each in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
