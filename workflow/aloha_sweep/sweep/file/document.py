"""A YAML file, or a dict like one, as a tree of text in which each node knows its line.

YAML's own guesses at types are not used: they read 1e-3 as text, 010 as 8 and -10:30 as -630.
"""

import codecs
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from aloha_sweep.base.axes import AXES, NumberSpec
from aloha_sweep.base.errors import InputError, quoted, unknown
from aloha_sweep.base.masks_and_units import refuse_masks_and_wrong_units
from aloha_sweep.base.numbers import POINT
from aloha_sweep.base.wording import describe_error

MAX_BYTES = 2**22
MAX_DEPTH = 8
MAX_ALIASES = 200
MAX_NODES = 500_000  # with every alias written out

_MARKS = [  # UTF-32's begin with UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@dataclass(slots=True)
class Node:
    """A scalar has `text`, a list has `items`, and a mapping has `entries`."""

    place: str
    line: int = 0
    columns: tuple[int, int] = (0, 0)
    text: str | None = None
    items: list["Node"] | None = None
    entries: dict[str, "Node"] | None = None
    keys: dict[str, "Node"] = field(default_factory=dict)
    size: int = 1
    is_quoted: bool = False
    value: Any = None  # the user's function itself, if a dict held one in place of its name

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Put this node's place in front of any input error that the block raises."""
        try:
            yield
        except (InputError, OSError) as error:
            raise self.error(describe_error(error)) from None

    @property
    def is_blank(self) -> bool:
        return self.text in ("", "~", "null") or self.items == [] or self.entries == {}

    def as_list(self) -> list["Node"]:
        """The items, with nested lists flattened. A single value counts as a list of one."""
        if self.items is None:
            return [self]
        return [leaf for item in self.items for leaf in item.as_list()]

    def as_values(self, key: str) -> list["Node"]:
        if self.is_blank or not self.as_list():
            raise self.error(f"{key} is empty")
        return self.as_list()

    def as_text(self, what: str) -> str:
        if not self.text:
            raise self.error(f"expected {what} here")
        return self.text

    def as_mapping(self, what: str, known: Iterable[str] | None = None) -> dict[str, "Node"]:
        if self.entries is None:
            raise self.error(f'{what} must be made of "key: value" pairs')
        for key, node in self.keys.items():
            if known is not None and key not in known:
                hint = " Put a space after the colon." if ":" in key else ""
                hint = f" {POINT}" if key.isdigit() else hint
                raise node.error(unknown("key", key, known) + hint)
        return self.entries


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if 0 in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Other Windows code pages agree with this one on all but comments and names.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _with_calls_rejoined(items: Iterable[Node]) -> list[Node]:
    """Rejoin a call such as [range(0, 40, 5)], which YAML cuts at its commas."""
    joined: list[Node] = []
    for item in items:
        if joined and item.text and re.fullmatch(r"[\w.]+\([^)]{0,80}", joined[-1].text or ""):
            joined[-1] = replace(joined[-1], text=f"{joined[-1].text}, {item.text}")
        else:
            joined.append(item)
    return joined


class _Builder:
    def __init__(self, place: Callable[[int], str], events: Iterator[Any]) -> None:
        self.place, self.events = place, events
        self.anchors: dict[str, Node] = {}
        self.aliases = 0

    def build(self, event: Any, depth: int) -> Node:
        columns = event.start_mark.column, event.end_mark.column
        line = event.start_mark.line + 1
        node = Node(self.place(line), line, columns)
        if isinstance(event, yaml.AliasEvent):
            self.aliases += 1
            if self.aliases > MAX_ALIASES:
                raise node.error(f"more than {MAX_ALIASES} aliases")
            if event.anchor not in self.anchors:
                raise node.error(f"the alias {quoted(event.anchor)} names nothing before it")
            return self.anchors[event.anchor]
        if depth > MAX_DEPTH:
            raise node.error(f"nested more than {MAX_DEPTH} deep")
        if event.tag:
            raise node.error(f"tags such as {quoted(event.tag)} are not supported")
        if isinstance(event, yaml.ScalarEvent):
            node.text, node.is_quoted = event.value, bool(event.style)
        elif isinstance(event, yaml.SequenceStartEvent):
            node.items = _with_calls_rejoined(self._children(node, depth))
        else:
            node.entries = {}
            children = self._children(node, depth)
            for key, value in zip(children, children, strict=True):
                name = key.as_text("a key")
                if name in node.entries:
                    first = node.keys[name].line
                    raise key.error(f"the key {quoted(name)} is repeated from line {first}")
                node.entries[name], node.keys[name] = value, key
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _children(self, parent: Node, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            child = self.build(event, depth + 1)
            parent.size += child.size
            if parent.size > MAX_NODES:
                raise parent.error(f"more than {MAX_NODES:,} values, counting what aliases repeat")
            yield child


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> tuple[int, str]:
    """The line and cause of a syntax error. YAML sees a missing space or colon only later."""
    unclosed = "flow" in (error.context or "") or "quoted" in (error.context or "")
    mark = (error.context_mark if unclosed else None) or error.problem_mark
    line = mark.line + 1 if mark else 1
    if text.lstrip().startswith("```"):
        return line, "remove the ``` lines, which came along when this was copied"
    return _run_together(text, line) or (
        line,
        f"not valid YAML ({error.problem})."
        + " Indent with spaces." * ("\t" in "".join(text.splitlines()[line - 1 : line])),
    )


def _run_together(text: str, last_line: int) -> tuple[int, str] | None:
    for line, content in enumerate(text.splitlines()[:last_line], start=1):
        if pair := re.match(r"\s*([^\W\d]\w*)(?::(?=\S)|\s*[=：]\s*)(.{0,40})", content):
            return line, f"Put a colon and a space after the key: {quoted(f'{pair[1]}: {pair[2]}')}"
    return None


def parse_text(text: str, source: str, has_lines: bool = True) -> Node:
    def place(line: int) -> str:
        return f"{source}, line {line}" if has_lines else source

    text = text.replace("\N{NO-BREAK SPACE}", " ")
    if stray := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        raise InputError(f"{place(line)}: a control character. Is this a text file?")
    events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    builder, documents = _Builder(place, events), list[Node]()
    try:
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                documents.append(builder.build(event, 0))
                if documents[-1].is_blank:
                    documents.pop()
                elif len(documents) > 1:
                    raise documents[1].error("a second YAML document; a file holds one")
    except yaml.MarkedYAMLError as error:
        line, cause = _syntax_error(error, text)
        raise InputError(f"{place(line)}: {cause}") from None
    if not documents:
        raise InputError(f"{place(1)}: {'the file' if has_lines else 'it'} is empty")
    if documents[0].text and (found := _run_together(text, len(text))):
        raise InputError(f"{place(found[0])}: {found[1]}")
    return documents[0]


def read_document(path: Path) -> Node:
    with path.open("rb") as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MiB")
    return parse_text(_decode(data), str(path))


def from_python(value: Any, place: str, depth: int = 0, of: NumberSpec | None = None) -> Node:
    """Turn a dict into nodes. Its numbers become text, so it is read exactly as a file is."""
    node = Node(place)
    if depth > MAX_DEPTH:
        raise node.error(f"nested more than {MAX_DEPTH} deep")
    if not isinstance(value, list | tuple):
        with node.locating_errors():
            refuse_masks_and_wrong_units(value, of.name if of else "it", of)
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        value = np.asarray(value)[()]
    if isinstance(value, Mapping):
        names = {key: str(getattr(key, "name", key) if callable(key) else key) for key in value}
        places = {key: f"{place}[{quoted(names[key])}]" for key in value}
        node.entries = {
            names[key]: from_python(value[key], places[key], depth + 1, AXES.get(key, of))
            for key in value
        }
        node.keys = {
            name: Node(places[key], text=name, value=key if callable(key) else None)
            for key, name in names.items()
        }
    elif isinstance(value, str | bytes | os.PathLike):
        node.text = str(os.fsdecode(value))
    elif isinstance(value, Iterable):
        node.items = [
            from_python(item, place, depth + 1, of) for item in islice(value, MAX_NODES + 1)
        ]
        if len(node.items) > MAX_NODES:
            raise node.error(f"more than {MAX_NODES:,} values")
    elif callable(value):
        node.text, node.value = repr(value), value
    else:
        node.text = "" if value is None else str(value)
    return node
