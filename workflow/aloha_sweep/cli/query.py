"""`aloha-sweep query`: the optimum at one point, read from a cube where it has that very point."""

import itertools
import json
import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from aloha_sweep.base import bundle
from aloha_sweep.base.axes import AXES
from aloha_sweep.base.cells import Cells
from aloha_sweep.base.errors import InputError
from aloha_sweep.base.units import code_rate, coordinate
from aloha_sweep.base.wording import time_text
from aloha_sweep.cubes.header import Header
from aloha_sweep.model.families import CAPACITY, OPTIMUM, PEAK, RHO0
from aloha_sweep.model.identities import fingerprint_of
from aloha_sweep.model.kinds import Family
from aloha_sweep.network.curve import Curves
from aloha_sweep.receivers.registry import RECEIVERS, SHARED, Receiver, find_receiver

_PATIENCE_SECONDS = 60  # a comparison leaves out a receiver that would take longer
_SLOW_SECONDS = 3
_PARTS = {OPTIMUM: "the optimum", RHO0: "rho0", CAPACITY: "the capacity", PEAK: "--mu"}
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

    def __init__(self, receiver: Receiver, at: dict[str, Any], cubes: Sequence[Header]) -> None:
        self.receiver, self.at = receiver, at
        on_grid = {"receiver": receiver.name} | {axis: coordinate(x) for axis, x in at.items()}
        self.families = [family for family in _PARTS if set(family.dims) <= on_grid.keys()]
        self.found: dict[Family, dict[str, float]] = {}
        self.is_outdated = False
        for family, cube in itertools.product(self.families, cubes):
            if values := cube.point([variable.name for variable in family.stored], on_grid):
                self.found[family] = values
                theirs = cube.fingerprints.get(receiver.name, {}).get(family.name)
                if family.per_receiver and cube.path.parent != bundle.ATLAS:
                    self.is_outdated |= theirs != fingerprint_of(family, receiver)

    def seconds(self) -> float:
        axes = {axis: [value] for axis, value in self.at.items()}
        return sum(f.seconds(self.receiver, axes, 1) for f in self.families if f not in self.found)

    def _computed(self, family: Family) -> dict[str, float]:
        cells = Cells(**{axis: np.array(value) for axis, value in self.at.items()})
        found = family.evaluate(Curves(self.receiver), cells)
        return {variable.name: found[variable.name].item() for variable in family.stored}

    def answer(self, stored_in: str) -> dict[str, Any]:
        answer: dict[str, Any] = {"receiver": self.receiver.name, **self.at}
        for family in self.families:
            answer |= self.found.get(family) or self._computed(family)
        sources = {f.name: stored_in if f in self.found else "computed" for f in self.families}
        return answer | {
            "mu_opt_db": 10 * math.log10(answer["mu_opt"]),
            "code_rate": code_rate(answer["mu_opt"]),
            "capacity_share": answer["max_sum_rate"] / answer["ergodic_capacity"],
            "source": sources[OPTIMUM.name],
            "sources": sources,
        }


def _problem(receiver: Receiver, at: dict[str, Any]) -> str | None:
    return next(filter(None, (receiver.problem(AXES[axis], x) for axis, x in at.items())), None)


def _remark(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _open(cube: str | None) -> list[Header]:
    if cube is None:
        return [Header(path) for path in bundle.atlas_cubes()]
    from aloha_sweep.cubes.cube import Cube  # it may have been edited, so xarray reads it

    return [Cube(cube)]


def _answers(name: str | None, at: dict[str, Any], cube: str | None) -> list[dict[str, Any]]:
    chosen = None if name is None else find_receiver(name)
    if message := _problem(chosen or SHARED, at):
        raise InputError(message)
    cubes = _open(cube)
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
        if point.is_outdated:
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
        sources = [answer["sources"].get(part.name) for answer in answers]
        if part is OPTIMUM or (sources[0] and sources != [a["source"] for a in answers]):
            rows.append(["source" if part is OPTIMUM else f"  of {label}", *sources])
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
