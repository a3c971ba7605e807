"""Which value stands for an axis that a figure or table does not run along."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from aloha_sweep.base.axes import AXES, CONSTRAINTS, RECEIVER, Axis, parameter_axis
from aloha_sweep.report.shipped import PAPER_N, PAPER_RHO_DB

_AIMS = {"n": PAPER_N, "rho_db": PAPER_RHO_DB, "mu": 1, "q0": 0.5, "load": 1, "i": 1}
_BEST_FIRST = ("ordered_sic_exact", "ordered_sic", "unordered_sic_exact", "unordered_sic")
_LARGE = 1e9  # stands for infinity, to which nothing is near


def axis_named(name: str) -> Axis:
    """For use where no cube is at hand. An axis that a sweep declares is a plain numeric one."""
    return AXES.get(name) or parameter_axis(name)


def declared_axes(names: Iterable[str]) -> list[str]:
    """Those of these axes that are not built in, such as the parameters of a plug-in."""
    return [name for name in names if name not in AXES]


def nearest(axis: str, values: Sequence[Any], target: float) -> Any:
    if target in values:
        return values[values.index(target)]
    if axis_named(axis).log and min(values) > 0:
        return min(values, key=lambda value: abs(math.log(value / min(target, _LARGE))))
    return min(values, key=lambda value: abs(value - min(target, _LARGE)))


def spread(values: Sequence[Any], count: int) -> list[Any]:
    """At most `count` of them, evenly by position and with both ends."""
    return sorted({values[round(k * (len(values) - 1) / (count - 1))] for k in range(count)})


def typical(axis: str, values: Sequence[Any], aims: Mapping[str, Any] | None = None) -> Any:
    """As near as it can be to the aim, or else to the paper's own parameters and model."""
    of = axis_named(axis)
    aim = {**_AIMS, **(aims or {})}.get(axis, None if of in CONSTRAINTS else of.baseline)
    if of is RECEIVER:
        return next((name for name in (aim, *_BEST_FIRST) if name in values), values[-1])
    if isinstance(values[0], str):
        return aim if aim in values else values[0]
    return values[len(values) // 2] if aim is None else nearest(axis, values, aim)
