"""`aloha-sweep query`: the optimum at some points, read from a cube that has them."""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from aloha_sweep.api.arguments import checked_code_rates
from aloha_sweep.base import bundle
from aloha_sweep.base.axes import AXES, CODE_RATE, CODE_RATES, Axis
from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.base.wording import time_text
from aloha_sweep.cli.query_point import SLOW_SECONDS, QueryPoint, remark
from aloha_sweep.cli.query_table import Answer, print_table
from aloha_sweep.cli.values import flag_values, name_and_value, with_nulls
from aloha_sweep.cubes.header import Header
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS, find_receiver, receiver_in_cube

_PATIENCE_SECONDS = 60  # a comparison leaves out a receiver that would take longer
_MOST_POINTS = 10_000


def _open(path: str | None) -> list[Header]:
    if path is None:
        return [Header(path) for path in bundle.atlas_cubes()]
    from aloha_sweep.cubes.cube import Cube  # it may have been edited, so xarray reads it
    from aloha_sweep.sweep.store.cube_regions import state_of_values

    cube = Cube(path)
    if cube.is_quick_to_read and (state := state_of_values(cube)).startswith("changed"):
        remark(f"{cube.path}: its values have been {state}.")
    return [cube]


def _receivers_in(cube: Header) -> list[str]:
    """The receivers on the cube's axis. A merged cube has more than its sweep names."""
    names = getattr(cube, "axes", cube.recorded.axes).get("receiver", ())
    return [name for name in names if isinstance(name, str)]


def _points(
    receivers: Sequence[Receiver], at: dict[str, Any], cubes: Sequence[Header], were_named: bool
) -> list[QueryPoint]:
    points = []
    for receiver in receivers:
        if any(receiver.problem(AXES[axis], value) for axis, value in at.items() if axis in AXES):
            continue
        point = QueryPoint(receiver, at, cubes)
        if were_named and not point.can_answer:
            unset = [f"--parameter {x}=X" for x in _declared_axes(cubes) if x not in at]
            cure = f". Try {' '.join(unset)}" * bool(unset)
            raise InputError(f"{receiver.name} is a plug-in, and the cube lacks this point{cure}")
        if not were_named and point.unasked_seconds > _PATIENCE_SECONDS:
            cost = f"would take about {time_text(point.seconds)}"
            remark(f"Left out {receiver.name}, which {cost}. Ask for it with --receiver.")
        elif point.can_answer:
            points.append(point)
    return points


def _with_gains(answers: list[Answer], among: list[Answer]) -> list[Answer]:
    for capture in (a for a in among if a["receiver"] == "capture" and a["max_sum_rate"]):
        for answer in answers:
            answer["gain_over_capture"] = answer["max_sum_rate"] / capture["max_sum_rate"]
    return answers


def _as_json(answers: list[Answer], is_alone: bool) -> Any:
    """The answers as plain data: the one alone, or all of them by their receivers."""
    plain = [with_nulls(answer) for answer in answers]
    return plain[0] if is_alone else {answer["receiver"]: answer for answer in plain}


def _values(axis: str, texts: Sequence[str], receivers: Sequence[Receiver]) -> list[Any]:
    if axis == CODE_RATES.name:  # all of them together are one constraint
        return [checked_code_rates(flag_values(Axis(**vars(CODE_RATE)), texts, ()))]
    return flag_values(AXES[axis], texts, receivers)


def _declared_axes(cubes: Sequence[Header]) -> dict[str, Axis]:
    """The numeric axes that the cubes' sweeps declare, such as a plug-in's parameters."""
    return {x.name: x for cube in cubes for x in cube.recorded.declared.axes if x.limits}


def _parameter_values(terms: Sequence[str], cubes: Sequence[Header]) -> dict[str, list[Any]]:
    declared, texts = _declared_axes(cubes), dict[str, list[str]]()
    for name, text in (name_and_value("--parameter", term, "gain=2") for term in terms):
        if not declared:
            raise InputError("--parameter needs a --cube whose sweep has parameters")
        if name not in declared:
            raise InputError(unknown("parameter", name, declared))
        texts.setdefault(name, []).append(text)
    return {name: flag_values(declared[name], texts[name], ()) for name in texts}


def query(
    names: Sequence[str],
    flags: Mapping[str, Any],
    parameters: Sequence[str],
    cube: str | None,
    as_json: bool,
) -> None:
    cubes = _open(cube)
    known = RECEIVERS | {x: receiver_in_cube(x) for c in cubes for x in _receivers_in(c)}
    chosen = list(dict.fromkeys(find_receiver(x, known) for name in names for x in name.split(",")))
    axes = {axis: _values(axis, texts, chosen) for axis, texts in flags.items() if texts}
    axes |= _parameter_values(parameters, cubes)
    for axis in ("q0", "arrival_rate"):
        if axis in axes and "mu" not in axes:
            raise InputError(
                f"--{axis.replace('_', '-')} needs --mu, the threshold at which to send"
            )
    if math.prod(map(len, axes.values())) > _MOST_POINTS:
        raise InputError(f"that is more than {_MOST_POINTS:,} points. Write a sweep for them.")
    objects, later = [], []
    for values in itertools.product(*axes.values()):
        at = dict(zip(axes, values, strict=True))
        points = _points(chosen or list(known.values()), at, cubes, bool(chosen))
        # What is stored, or quick, is printed before the rest is computed.
        slow = [point for point in points if point.seconds > SLOW_SECONDS and not as_json]
        answers = [point.answer() for point in points if point not in slow]
        _with_gains(answers, answers if len(chosen) != 1 else [])
        later += [(at, slow, answers)] * bool(slow)
        if as_json:
            objects.append(_as_json(answers, len(chosen) == 1))
        elif answers:
            print_table(answers, at, (x for point in points for x in point.families))
    for at, slow, earlier in later:
        answers = _with_gains([point.answer() for point in slow], earlier)
        print_table(answers, at, (x for point in slow for x in point.families))
    if as_json:
        print(json.dumps(objects[0] if len(objects) == 1 else objects, indent=2))
