"""The answers of `query`, as text."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

from aloha_sweep.base.errors import printable
from aloha_sweep.model.kinds import Family
from aloha_sweep.model.nature import Nature
from aloha_sweep.quantities.capacity import CAPACITY
from aloha_sweep.quantities.constrained_optimum import CONSTRAINED
from aloha_sweep.quantities.max_sum_rate import OPTIMUM
from aloha_sweep.quantities.max_throughput import PEAK
from aloha_sweep.quantities.queueing import DELAY, STABLE_RANGE
from aloha_sweep.quantities.rho0 import RHO0
from aloha_sweep.quantities.simulated_constrained_optimum import BEST_CONSTRAINED
from aloha_sweep.quantities.simulated_max_sum_rate import BEST
from aloha_sweep.quantities.throughput import GRID
from aloha_sweep.receivers.registry import approximation_note, receiver_in_cube, reversal_note

Answer = dict[str, Any]

# Each comes after those that it needs.
PARTS = {
    OPTIMUM: "the optimum",
    CONSTRAINED: "the constraints",
    RHO0: "rho0",
    CAPACITY: "the capacity",
    PEAK: "--mu",
    GRID: "--q0",
    STABLE_RANGE: "the stable range",
    DELAY: "the delay",
    BEST: "--simulate",
    BEST_CONSTRAINED: "--simulate",
}
# The rows, under the family that says what kind of numbers they are.
_ROWS = {
    OPTIMUM: {
        "max_sum_rate": "max sum rate C (bit/s/Hz)",
        "mu_opt": "best threshold mu*",
        "mu_opt_db": "  in dB",
        "code_rate": "  as a code rate (bit/s/Hz)",
        "q0_at_max": "best probability q0*",
        "throughput_at_max": "throughput (packets/slot)",
        "p_success_at_max": "success probability",
        "unconstrained_max_sum_rate": "C without the constraints",
        "mu0": "mu0 (q0 = 1 up to here)",
        "rho0_db": "rho0 (dB)",
        "capacity_share": "share of ergodic capacity",
        "gain_over_capture": "C over that of capture",
    },
    BEST: {
        "best_sum_rate": "simulated: true max sum rate",
        "best_sum_rate_stderr": "  its standard error",
        "best_mu": "  its threshold mu",
        "best_q0": "  its probability q0",
        "best_throughput": "  throughput (packets/slot)",
    },
    PEAK: {
        "q0_opt": "at --mu: best q0",
        "max_throughput": "  throughput (packets/slot)",
        "sum_rate": "  sum rate (bit/s/Hz)",
    },
    GRID: {
        "p_success": "at --q0: success probability",
        "throughput": "  throughput (packets/slot)",
        "throughput_slope": "  its slope in q0",
    },
    STABLE_RANGE: {"q0_min": "queues: stable from q0", "q0_max": "  up to q0"},
    DELAY: {
        "access_delay": "queues: access delay (slots)",
        "mean_delay": "  mean delay (slots)",
    },
}
_AROUND_MU0 = ("mu0", "rho0_db")
_MOST_RATES_SHOWN = 8


def _cell(key: str, answer: Answer, family: Family) -> str:
    value = answer.get(key, math.nan)
    declared = (CONSTRAINED if "unconstrained_max_sum_rate" in answer else family).stored[0]
    declared = next((x for x in family.stored if x.name == key and x.remarks), declared)
    if math.isnan(value):
        return declared.if_absent if key in answer else "none"
    if value == math.inf:
        return declared.if_infinite.replace("∞", "inf")
    if key.endswith("stderr"):
        return f"{value:.2g}"
    return f"{value:.1%}" if key == "capacity_share" else f"{value:.6g}"


def _nature(family: Family, answer: Answer) -> Nature:
    return family.nature.under(receiver_in_cube(answer["receiver"]))


def _rows(answers: list[Answer]) -> Iterator[list[str]]:
    yield ["", *(printable(answer["receiver"]) for answer in answers)]
    left_out = _AROUND_MU0 if "unconstrained_max_sum_rate" in answers[0] else ()
    for family, labels in _ROWS.items():
        keys = [key for key in labels if key not in left_out and any(key in x for x in answers)]
        for key in keys:
            yield [labels[key], *(_cell(key, answer, family) for answer in answers)]
        if keys:
            yield ["  these are", *(_nature(family, answer).words for answer in answers)]
    for part, label in PARTS.items():
        sources = [answer["sources"].get(part.name, "") for answer in answers]
        if part is OPTIMUM:
            yield ["source", *(answer["source"] for answer in answers)]
        elif sources[0] and not part.needs_setting and sources != [x["source"] for x in answers]:
            yield [f"  of {label}", *sources]


def _setting(axis: str, value: Any) -> str:
    values = value if isinstance(value, tuple) else [value]
    shown = " ".join(f"{each:.12g}" for each in values[:_MOST_RATES_SHOWN])
    return f"{axis} = {shown}" + " ..." * (len(values) > _MOST_RATES_SHOWN)


def print_table(answers: list[Answer], at: dict[str, Any]) -> None:
    capacity = answers[0]["ergodic_capacity"]
    print(*(_setting(*item) for item in at.items()), sep=", ", end="")
    print(f"; ergodic sum capacity {capacity:.6g} bit/s/Hz\n")
    rows = list(_rows(answers))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        print(label.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")
    rates = {answer["receiver"]: answer["max_sum_rate"] for answer in answers}
    notes = [approximation_note(rates), reversal_note(rates)]
    if "mean_delay" in answers[0]:
        notes.append(f"The delays: {DELAY.nature.explained}. simulate gives the true ones.")
    for note in filter(None, notes):
        print(f"\n{textwrap.fill(note, 100)}")
    print(flush=True)
