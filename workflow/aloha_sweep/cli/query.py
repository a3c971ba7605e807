"""`aloha-sweep query`: the optimum at one point, read from a cube where it has that very point."""

import json
import math
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from aloha_sweep.api.arguments import problem
from aloha_sweep.base.errors import InputError
from aloha_sweep.base.units import code_rate, coordinate
from aloha_sweep.cli.messages import time_text
from aloha_sweep.cubes import bundle, schema
from aloha_sweep.cubes.reading import CubeFile
from aloha_sweep.receivers.registry import RECEIVERS, Receiver, find_receiver
from aloha_sweep.sweep.cells.catalogue import fingerprint_of, function_of
from aloha_sweep.sweep.plan.costs import seconds
from aloha_sweep.sweep.store.blocks import Box

_PATIENCE_SECONDS = 60  # a comparison leaves out a receiver that would take longer
_SLOW_SECONDS = 3
_PARTS = {"optimum": "the optimum", "rho0": "rho0", "capacity": "the capacity", "peak": "--mu"}
_ROWS = {
    "max_sum_rate": "max sum rate C (bit/s/Hz)",
    "mu_opt": "best threshold mu*",
    "mu_opt_db": "  in dB",
    "code_rate": "  as a code rate (bit/s/Hz)",
    "q0_at_max": "best probability q0*",
    "throughput_at_max": "throughput (packets/slot)",
    "mu0": "mu0 (q0 = 1 up to here)",
    "rho0_db": "rho0 (dB)",
    "capacity_share": "share of ergodic capacity",
    "gain_over_capture": "C over that of capture",
    "q0_opt": "at --mu: best q0",
    "max_throughput": "  throughput (packets/slot)",
    "sum_rate": "  sum rate (bit/s/Hz)",
}


class _Point:
    """One receiver at the point asked for."""

    def __init__(self, receiver: Receiver, at: dict[str, Any], cubes: Sequence[CubeFile]) -> None:
        self.receiver, self.at = receiver, at
        self._on_grid = {"receiver": receiver.name} | {k: coordinate(v) for k, v in at.items()}
        self.families = [schema.FAMILIES[name] for name in _PARTS if name != "peak" or "mu" in at]
        self.found = {
            family: cube
            for family in self.families
            for cube in cubes
            if cube.holds(family) and cube.has(family.stored[0], self._on_grid)
        }

    def seconds(self) -> float:
        return sum(
            seconds(Box(f.name, self.receiver.name, "", tuple((self.at[a],) for a in f.axes)))
            for f in self.families
            if f not in self.found
        )

    def is_outdated(self) -> bool:
        name = self.receiver.name
        return any(
            cube.fingerprints.get(name, {}).get(family.name) != fingerprint_of(family.name, name)
            for family, cube in self.found.items()
            if family.per_receiver
        )

    def answer(self, stored_in: str) -> dict[str, Any]:
        answer: dict[str, Any] = {"receiver": self.receiver.name, **self.at}
        for family in self.families:
            if cube := self.found.get(family):
                values = [cube.select(name, self._on_grid) for name in family.stored]
            else:
                arguments = {axis: self.at[axis] for axis in family.axes}
                values = function_of(family.name)(self.receiver, **arguments)
            answer |= zip(family.stored, values, strict=True)
        sources = {f.name: stored_in if f in self.found else "computed" for f in self.families}
        return answer | {
            "mu_opt_db": 10 * math.log10(answer["mu_opt"]),
            "code_rate": code_rate(answer["mu_opt"]),
            "capacity_share": answer["max_sum_rate"] / answer["ergodic_capacity"],
            "source": sources["optimum"],
            "sources": sources,
        }


def _problem(receiver: Receiver | None, at: dict[str, Any]) -> str | None:
    return next(filter(None, (problem(name, value, receiver) for name, value in at.items())), None)


def _remark(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _answers(name: str | None, at: dict[str, Any], cube: str | None) -> list[dict[str, Any]]:
    chosen = None if name is None else find_receiver(name)
    if message := _problem(chosen, at):
        raise InputError(message)
    with ExitStack() as stack:
        paths: Sequence[Any] = bundle.atlas_cubes() if cube is None else [cube]
        cubes = [stack.enter_context(CubeFile(path)) for path in paths]
        answers = []
        for receiver in [chosen] if chosen else RECEIVERS.values():
            if _problem(receiver, at):
                continue
            point = _Point(receiver, at, cubes)
            cost = f"would take about {time_text(point.seconds())}"
            if not chosen and point.seconds() > _PATIENCE_SECONDS:
                _remark(f"Left out {receiver.name}, which {cost}. Ask for it with --receiver.")
                continue
            if point.seconds() > _SLOW_SECONDS:
                _remark(f"Computing {receiver.name}: about {time_text(point.seconds())}.")
            if cube is not None and point.is_outdated():
                _remark(f"{cube} has {receiver.name} from another version of the model.")
            answers.append(point.answer("atlas" if cube is None else "cube"))
    return answers


def _cell(key: str, value: float) -> str:
    if math.isnan(value):
        return "none"
    return f"{value:.1%}" if key == "capacity_share" else f"{value:.6g}"


def _print_table(answers: list[dict[str, Any]], at: dict[str, Any]) -> None:
    capacity = answers[0]["ergodic_capacity"]
    print(*(f"{k} = {v:.12g}" for k, v in at.items()), sep=", ", end="")
    print(f"; ergodic sum capacity {capacity:.6g} bit/s/Hz\n")
    rows = [["", *(answer["receiver"] for answer in answers)]]
    for key, label in _ROWS.items():
        if key in answers[0]:
            rows.append([label, *(_cell(key, answer[key]) for answer in answers)])
    for part, label in _PARTS.items():
        sources = [answer["sources"].get(part) for answer in answers]
        if part == "optimum" or (sources[0] and sources != [a["source"] for a in answers]):
            rows.append(["source" if part == "optimum" else f"  of {label}", *sources])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        print(label.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")


def query(name: str | None, at: dict[str, Any], cube: str | None, as_json: bool) -> None:
    answers = _answers(name, at, cube)
    for capture in [a for a in answers if a["receiver"] == "capture" and name is None]:
        for answer in answers:
            answer["gain_over_capture"] = answer["max_sum_rate"] / capture["max_sum_rate"]
    if not as_json:
        _print_table(answers, at)
        return
    # JSON has no NaN, so what does not exist is null.
    plain = [{k: None if v != v else v for k, v in answer.items()} for answer in answers]
    print(json.dumps(plain[0] if name else {a["receiver"]: a for a in plain}, indent=2))
