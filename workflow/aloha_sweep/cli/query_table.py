"""The answers of `query`, as text."""

import math
import textwrap
from typing import Any

from aloha_sweep.base.errors import printable
from aloha_sweep.quantities.capacity import CAPACITY
from aloha_sweep.quantities.max_sum_rate import OPTIMUM
from aloha_sweep.quantities.max_throughput import PEAK
from aloha_sweep.quantities.rho0 import RHO0
from aloha_sweep.quantities.simulated_max_sum_rate import BEST
from aloha_sweep.quantities.throughput import GRID
from aloha_sweep.receivers.registry import approximation_note, reversal_note

Answer = dict[str, Any]
PARTS = {
    OPTIMUM: "the optimum",
    RHO0: "rho0",
    CAPACITY: "the capacity",
    PEAK: "--mu",
    GRID: "--q0",
    BEST: "--simulate",
}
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
    "best_sum_rate": "simulated: true max sum rate",
    "best_sum_rate_stderr": "  its standard error",
    "best_mu": "  its threshold mu",
    "best_q0": "  its probability q0",
    "best_throughput": "  throughput (packets/slot)",
    "q0_opt": "at --mu: best q0",
    "max_throughput": "  throughput (packets/slot)",
    "sum_rate": "  sum rate (bit/s/Hz)",
    "p_success": "at --q0: success probability",
    "throughput": "  throughput (packets/slot)",
    "throughput_slope": "  its slope in q0",
}


def _cell(key: str, value: float) -> str:
    if math.isnan(value):
        return "none"
    if key.endswith("stderr"):
        return f"{value:.2g}"
    return f"{value:.1%}" if key == "capacity_share" else f"{value:.6g}"


def print_table(answers: list[Answer], at: dict[str, Any]) -> None:
    capacity = answers[0]["ergodic_capacity"]
    print(*(f"{k} = {v:.12g}" for k, v in at.items()), sep=", ", end="")
    print(f"; ergodic sum capacity {capacity:.6g} bit/s/Hz\n")
    rows = [["", *(printable(answer["receiver"]) for answer in answers)]]
    for key, label in _ROWS.items():
        if any(key in answer for answer in answers):
            rows.append([label, *(_cell(key, answer.get(key, math.nan)) for answer in answers)])
    for part, label in PARTS.items():
        sources = [answer["sources"].get(part.name, "") for answer in answers]
        if part is OPTIMUM or (
            part is not BEST and sources[0] and sources != [a["source"] for a in answers]
        ):
            rows.append(["source" if part is OPTIMUM else f"  of {label}", *sources])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        print(label.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")
    rates = {answer["receiver"]: answer["max_sum_rate"] for answer in answers}
    for note in filter(None, (approximation_note(rates), reversal_note(rates))):
        print(f"\n{textwrap.fill(note, 100)}")
    print(flush=True)
