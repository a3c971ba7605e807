"""A figure's description: one variable against one axis, with a curve for each value of another.

`figures:` in a sweep, `plot --y` and `aloha_sweep.plot` all read it here.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from aloha_sweep.base.axes import AXES, RECEIVER, SCENARIO, NumberSpec
from aloha_sweep.base.errors import printable, quoted, unknown
from aloha_sweep.cubes.grid import Layout, decoding_rules
from aloha_sweep.quantities.registry import needs_precision, simulated_twins
from aloha_sweep.sweep.file.axes import check, read_number
from aloha_sweep.sweep.file.document import Node
from aloha_sweep.sweep.file.selection import select

WIDTHS_INCHES = {"single": 3.5, "double": 7.16}  # IEEE's columns
_WIDTH = NumberSpec("width", "width of a figure in inches", limits=(2, 20))
_APPEARANCE = ("xscale", "yscale", "xlim", "ylim", "xlabel", "ylabel")
_KEYS = ("y", "x", "by", "select", "width", *_APPEARANCE)
_LIMIT = NumberSpec("limit", "end of an axis", limits=(-1e300, 1e300))
_MOST_CURVES, _MOST_FIGURES = 300, 200


@dataclass(frozen=True)
class Chart:
    y: tuple[str, ...]
    x: str
    by: tuple[str, ...] = ()
    # One value for each other axis of y. The axes in x and `by` are narrowed here, or taken whole.
    select: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    is_simulated: bool = False  # whether the simulation, and not the analysis, gives its axes
    width_inches: float = WIDTHS_INCHES["single"]
    has_markers: bool = True  # whether to mark simulated values on the curves, if there are any
    # As in matplotlib. Where the user gives none of these, the data decide.
    xscale: str = ""
    yscale: str = ""
    xlim: tuple[float | None, float | None] | None = None
    ylim: tuple[float | None, float | None] | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    # A variable to draw in the place of x. Each curve then traces the two variables as x varies.
    x_variable: str = ""

    @property
    def fixed(self) -> dict[str, Any]:
        return {k: values[0] for k, values in self.select.items() if k not in (self.x, *self.by)}

    def as_written(self) -> dict[str, Any]:
        drawn = {"y": self.y, "x": self.x_variable or self.x, "by": self.by, "select": self.select}
        return drawn | {"width": self.width_inches} | self.appearance

    @property
    def appearance(self) -> dict[str, Any]:
        """The scales, limits and labels that the user gave."""
        given = {key: getattr(self, key) for key in _APPEARANCE}
        return {key: value for key, value in given.items() if value}


def _names(node: Node, key: str) -> list[str]:
    texts = [item.as_text(f"a name for {key}") for item in node.as_values(key)]
    return list(dict.fromkeys(name.strip() for text in texts for name in text.split(",")))


def _listed(values: Sequence[Any]) -> str:
    shown = [printable(x) if isinstance(x, str) else f"{x:.12g}" for x in values]
    return ", ".join(shown if len(shown) <= 12 else [*shown[:8], "...", *shown[-3:]])


def _left_open(axis: str, values: Sequence[Any]) -> str:
    cause = f"the axis {axis} is left open, with {len(values):,} values: {_listed(values)}"
    return f"{cause}. Select one, such as {axis}={_listed(values[:1])}, or name it in by."


def _width(node: Node) -> float:
    if node.text in WIDTHS_INCHES:
        return WIDTHS_INCHES[node.text]
    if not re.match(r"[\d.]", node.text or ""):
        raise node.error(f"width must be {', '.join(WIDTHS_INCHES)}, or a number of inches")
    check(node, _WIDTH, inches := float(read_number(node, _WIDTH)))
    return inches


def _limits(node: Node, key: str) -> tuple[float | None, ...]:
    """Read [0, 30], 0,30 or 0:30. An end that is left out is None, and the data decide it."""
    texts = re.split("[:,]", ",".join(item.text or "" for item in node.as_list()))
    if len(texts) != 2:
        raise node.error(f"{key} takes two ends, such as 0:30, or 0: to set only the first")
    ends = [Node(node.place, text=text.strip()) for text in texts]
    found = tuple(None if x.is_blank else float(read_number(x, _LIMIT, key)) for x in ends)
    if found[0] == found[1] or any(x is not None and math.isinf(x) for x in found):
        raise node.error(f"{key} needs two different, finite ends")
    return found


def _appearance(entries: Mapping[str, Node]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key in filter(entries.__contains__, _APPEARANCE):
        node = entries[key]
        found[key] = _limits(node, key) if key.endswith("lim") else node.as_text(f"text for {key}")
        if key.endswith("scale") and found[key] not in ("linear", "log"):
            raise node.error(f"{key} must be linear or log, not {quoted(found[key])}")
    return found


def _dims(node: Node, name: str, named: set[str], layouts: Sequence[Layout]) -> tuple[Any, bool]:
    """The variable's dimensions, and whether they are the simulation's."""
    analysis, simulation = layouts
    twins = [twin for twin in simulated_twins(name) if twin in simulation.dims]
    only_simulated = {*simulation.axes} - {*analysis.axes, *AXES}
    only_simulated |= (
        {*simulation.dims[twins[0]]} - {*analysis.dims.get(name, ())} if twins else set()
    )
    wants_scenario = bool(named & {*only_simulated, *(axis.name for axis in SCENARIO)})
    if name in analysis.dims and wants_scenario and not twins and simulation.dims:
        cause = f"{name} comes from the analysis, which knows only the paper's model."
        raise node.error(needs_precision(name, simulation.dims) or cause)
    if name in analysis.dims and not (wants_scenario and twins):
        return analysis.dims[name], False
    if name in analysis.dims or name in simulation.dims:
        return simulation.dims[twins[0] if name in analysis.dims else name], True
    raise node.error(unknown("variable", name, {**analysis.dims, **simulation.dims}))


def read_chart(node: Node, analysis: Layout, simulation: Layout) -> Chart:
    entries = {k: x for k, x in node.as_mapping("a figure", _KEYS).items() if not x.is_blank}
    for key in sorted({"y", "x"} - entries.keys(), reverse=True):
        raise node.error(f"a figure needs {key}, such as {{y: max_sum_rate, x: n, by: receiver}}")
    y, x = _names(entries["y"], "y"), entries["x"].as_text("an axis for x")
    by = _names(entries["by"], "by") if "by" in entries else []
    asked = entries["select"].as_mapping("select") if "select" in entries else {}
    places = {**asked, **dict.fromkeys(by, entries.get("by", node))}
    is_axis = any(x in dims for each in (analysis, simulation) for dims in each.dims.values())
    x_variable = x if not is_axis and (x in analysis.dims or x in simulation.dims) else ""
    places |= {} if x_variable else {x: entries["x"]}
    names = y + [x_variable] * bool(x_variable)
    (dims, is_simulated), *others = (
        _dims(entries["y"], name, set(places), (analysis, simulation)) for name in names
    )
    if any(other != (dims, is_simulated) for other in others):
        raise entries["y"].error(
            f"{' and '.join(names)} have different axes. Draw them separately."
        )
    if x in by or len(by) + (len(y) > 1) > 2:
        raise entries["by"].error("by takes one or two axes, other than x")
    for axis in (axis for axis in places if axis not in dims):
        raise places[axis].error(f"for {printable(y[0])}, {unknown('axis', axis, dims)}")

    axes, chosen = dict((simulation if is_simulated else analysis).axes), {}
    has_markers = not is_simulated and {*simulated_twins(y[0])} & {*simulation.dims}
    if has_markers and RECEIVER.name in places:
        axes[RECEIVER.name] = [*axes.get(RECEIVER.name, ()), *decoding_rules(analysis, simulation)]
    for axis in dims:
        if not (values := axes.get(axis)):
            raise node.error(f"its {printable(axis)} axis is empty, or has no coordinates")
        if axis in asked:
            values = [values[k] for k in select(asked[axis], axis, values)]
        if len(set(values)) < len(values):
            raise node.error(f"its {printable(axis)} axis repeats a value")
        if len(values) > 1 and x == x_variable and axis not in by:
            x = axis  # the one that is left open, along which the curves run
        if len(values) > 1 and axis not in (x, *by):
            raise places.get(axis, node).error(_left_open(axis, values))
        chosen[axis] = tuple(values)
    if x == x_variable:
        raise entries["x"].error(
            f"to draw against the variable {x}, leave one axis with several values"
        )
    if has_markers and {*chosen.get(RECEIVER.name, ())} & {*decoding_rules(analysis, simulation)}:
        for axis, values in simulation.axes.items():
            if len(values) > 1 and axis not in (*analysis.axes, *AXES):  # the rules' parameter
                raise node.error(_left_open(axis, values))
    if (curves := math.prod(len(chosen[axis]) for axis in by)) > _MOST_CURVES:
        raise entries["by"].error(f"that is {curves:,} curves. Select {_MOST_CURVES} or fewer.")
    width = _width(entries["width"]) if "width" in entries else Chart.width_inches
    return Chart(
        tuple(y),
        x,
        tuple(by),
        chosen,
        is_simulated,
        width,
        x_variable=x_variable,
        **_appearance(entries),
    )


def read_charts(node: Node, analysis: Layout, simulation: Layout) -> dict[str, Chart]:
    entries = {} if node.is_blank else node.as_mapping("figures, such as {mine: {y: ..., x: ...}},")
    if len(entries) > _MOST_FIGURES:
        raise node.error(f"figures has more than the limit of {_MOST_FIGURES}")
    for name in entries:
        if not re.fullmatch(r"\w[\w.+-]{0,59}", name):
            cure = "Use up to 60 letters, digits and the marks _ . + -"
            raise node.keys[name].error(f"{quoted(name)} cannot name a figure's file. {cure}")
    return {name: read_chart(entry, analysis, simulation) for name, entry in entries.items()}
