"""`aloha-sweep query`: the optimum at some points, read from a cube that has them."""

import itertools
import json
import math
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from aloha_sweep.base import bundle
from aloha_sweep.base.axes import AXES
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.errors import InputError
from aloha_sweep.base.units import code_rate
from aloha_sweep.base.wording import time_text
from aloha_sweep.cli.query_table import PARTS, Answer, print_table
from aloha_sweep.cli.values import flag_values
from aloha_sweep.cubes.header import Header
from aloha_sweep.model.identities import canonical_receiver, fingerprint_of
from aloha_sweep.model.kinds import CUBE_FILE, Family
from aloha_sweep.quantities.max_sum_rate import OPTIMUM
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS, find_receiver, receiver_in_cube
from aloha_sweep.simulation.counts import Draws

_PATIENCE_SECONDS = 60  # a comparison leaves out a receiver that would take longer
_SLOW_SECONDS = 1.5
_MOST_POINTS = 10_000


def _remark(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@cache
def _simulate(family: Family, keeper: Receiver, at: tuple[Any, ...]) -> Fields:
    return family.evaluate(keeper, _cell(at), Draws(0, 0, 1))


def _cell(at: tuple[Any, ...]) -> Cells:
    return Cells(**{axis: np.array(value) for axis, value in at})


def _evaluate(family: Family, receiver: Receiver, at: tuple[Any, ...]) -> Fields:
    if family.file == CUBE_FILE:
        return family.evaluate(receiver.remembering(), _cell(at))
    place = tuple(x for x in at if x[0] in (*family.dims, family.needs_setting))
    return _simulate(family, canonical_receiver(family, receiver), place)


class _Point:
    """One receiver at one point."""

    def __init__(self, receiver: Receiver, at: dict[str, Any], cubes: Sequence[Header]) -> None:
        self.receiver, self.at = receiver, at
        on_grid = {"receiver": receiver.name, **at}
        self.families = [
            family
            for family in PARTS
            if set(family.dims) <= on_grid.keys()
            and (not family.needs_setting or (family.needs_setting in at and receiver.rule))
        ]
        self.found: dict[Family, dict[str, float]] = {}
        self.sources = dict.fromkeys((family.name for family in self.families), "computed")
        self._outdated: Header | None = None
        for family, cube in itertools.product(self.families, cubes):
            is_wanted = family not in self.found and family.file == CUBE_FILE
            if is_wanted and (values := cube.point(family, on_grid)):
                self.found[family] = values
                self.sources[family.name] = "cube" if cube.path.parent != bundle.ATLAS else "atlas"
                theirs = cube.fingerprints.get(receiver.name, {}).get(family.name)
                is_ours = family.per_receiver and receiver.name in RECEIVERS
                if is_ours and cube.path.parent != bundle.ATLAS:
                    self._outdated = (
                        cube if theirs != fingerprint_of(family, receiver) else self._outdated
                    )
        self.missing = [family for family in self.families if family not in self.found]
        axes = {axis: [value] for axis, value in at.items()}
        self.seconds = sum(family.seconds(receiver, axes, 1) for family in self.missing)
        self.unasked_seconds = sum(
            family.seconds(receiver, axes, 1) for family in self.missing if family.file == CUBE_FILE
        )
        self.can_answer = receiver.can_compute or not self.missing

    def answer(self) -> Answer:
        if self.seconds > _SLOW_SECONDS:
            _remark(f"Computing {self.receiver.name}: about {time_text(self.seconds)}.")
        if self._outdated:
            _remark(
                f"{self._outdated.path} has {self.receiver.name} from another version of the model."
            )
        answer: Answer = {"receiver": self.receiver.name, **self.at}
        for family in self.families:
            found: Any = self.found.get(family) or _evaluate(
                family, self.receiver, tuple(self.at.items())
            )
            answer |= {v.name: np.asarray(found[v.name]).item() for v in family.stored}
        with np.errstate(all="ignore"):  # an edited cube may hold anything
            mu, rate = np.float64(answer["mu_opt"]), np.float64(answer["max_sum_rate"])
            return answer | {
                "mu_opt_db": 10 * math.log10(mu) if mu > 0 else math.nan,
                "code_rate": code_rate(mu) if mu > 0 else math.nan,
                "capacity_share": rate / answer["ergodic_capacity"],
                "approximates": self.receiver.approximates or None,
                "source": self.sources[OPTIMUM.name],
                "sources": self.sources,
            }


def _open(path: str | None) -> list[Header]:
    if path is None:
        return [Header(path) for path in bundle.atlas_cubes()]
    from aloha_sweep.cubes.cube import Cube  # it may have been edited, so xarray reads it
    from aloha_sweep.sweep.store.cube_regions import state_of_values

    cube = Cube(path)
    if cube.is_quick_to_read and (state := state_of_values(cube)).startswith("changed"):
        _remark(f"{cube.path}: its values have been {state}.")
    return [cube]


def _receivers_in(cube: Header) -> list[str]:
    """A merged cube has more than its sweep names."""
    names = getattr(cube, "axes", cube.recorded.axes).get("receiver", ())
    return [name for name in names if isinstance(name, str)]


def _points(
    receivers: Sequence[Receiver], at: dict[str, Any], cubes: Sequence[Header], were_named: bool
) -> list[_Point]:
    points = []
    for receiver in receivers:
        if any(receiver.problem(AXES[axis], value) for axis, value in at.items()):
            continue
        point = _Point(receiver, at, cubes)
        if were_named and not point.can_answer:
            raise InputError(f"{receiver.name} is a plug-in, and the cube lacks this point")
        if not were_named and point.unasked_seconds > _PATIENCE_SECONDS:
            cost = f"would take about {time_text(point.seconds)}"
            _remark(f"Left out {receiver.name}, which {cost}. Ask for it with --receiver.")
        elif point.can_answer:
            points.append(point)
    return points


def _with_gains(answers: list[Answer], among: list[Answer]) -> list[Answer]:
    for capture in (a for a in among if a["receiver"] == "capture" and a["max_sum_rate"]):
        for answer in answers:
            answer["gain_over_capture"] = answer["max_sum_rate"] / capture["max_sum_rate"]
    return answers


def _as_json(answers: list[Answer], is_alone: bool) -> Any:
    """JSON has no NaN, so what does not exist is null."""
    plain = [
        {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in answer.items()}
        for answer in answers
    ]
    return plain[0] if is_alone else {answer["receiver"]: answer for answer in plain}


def query(names: Sequence[str], flags: Mapping[str, Any], cube: str | None, as_json: bool) -> None:
    cubes = _open(cube)
    known = RECEIVERS | {x: receiver_in_cube(x) for c in cubes for x in _receivers_in(c)}
    chosen = list(dict.fromkeys(find_receiver(x, known) for name in names for x in name.split(",")))
    axes = {axis: flag_values(AXES[axis], texts, chosen) for axis, texts in flags.items() if texts}
    if "q0" in axes and "mu" not in axes:
        raise InputError("--q0 needs --mu, the threshold at which to send")
    if math.prod(map(len, axes.values())) > _MOST_POINTS:
        raise InputError(f"that is more than {_MOST_POINTS:,} points. Write a sweep for them.")
    objects, later = [], []
    for values in itertools.product(*axes.values()):
        at = dict(zip(axes, values, strict=True))
        points = _points(chosen or list(known.values()), at, cubes, bool(chosen))
        # What is stored, or quick, is printed before the rest is computed.
        slow = [point for point in points if point.seconds > _SLOW_SECONDS and not as_json]
        answers = [point.answer() for point in points if point not in slow]
        _with_gains(answers, answers if len(chosen) != 1 else [])
        later += [(at, slow, answers)] * bool(slow)
        if as_json:
            objects.append(_as_json(answers, len(chosen) == 1))
        elif answers:
            print_table(answers, at)
    for at, slow, earlier in later:
        print_table(_with_gains([point.answer() for point in slow], earlier), at)
    if as_json:
        print(json.dumps(objects[0] if len(objects) == 1 else objects, indent=2))
