"""The answers of `query`, as text."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from aloha_sweep.base.errors import printable
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import Nature
from aloha_sweep.model.variable import Variable
from aloha_sweep.quantities.capacity import CAPACITY
from aloha_sweep.quantities.constrained_optimum import CONSTRAINED
from aloha_sweep.quantities.max_sum_rate import OPTIMUM
from aloha_sweep.quantities.rho0 import RHO0
from aloha_sweep.quantities.simulated_constrained_optimum import BEST_CONSTRAINED
from aloha_sweep.quantities.simulated_max_sum_rate import BEST
from aloha_sweep.receivers.registry import approximation_note, receiver_in_cube, reversal_note

Answer = dict[str, Any]

# The table opens with a summary of the optimum, from these families. Any other family gets a row
# for each variable that it declares.
SUMMARISED = {
    OPTIMUM: "the optimum",
    CONSTRAINED: "the constraints",
    RHO0: "rho0",
    CAPACITY: "the capacity",
    BEST: "--simulate",
    BEST_CONSTRAINED: "--simulate",
}
_SUMMARY_ROWS = {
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
}
_AROUND_MU0 = ("mu0", "rho0_db")
_MOST_RATES_SHOWN = 8
_WIDEST_LABEL = 100  # a longer name is the legend of some codes, which `info` shows


def _cell(key: str, answer: Answer, declared: Variable) -> str:
    value = answer.get(key, math.nan)
    if math.isnan(value):
        return declared.if_absent if key in answer else "none"
    if value == math.inf:
        return declared.if_infinite.replace("∞", "inf")
    if key.endswith("stderr"):
        return f"{value:.2g}"
    return f"{value:.1%}" if key == "capacity_share" else f"{value:.6g}"


def _natures(nature: Nature, answers: list[Answer]) -> list[str]:
    return ["  these are", *(nature.under(receiver_in_cube(x["receiver"])).words for x in answers)]


def _label(variable: Variable) -> str:
    is_legend = variable.python_type is int and len(variable.long_name) > _WIDEST_LABEL
    words = variable.name if is_legend else variable.long_name
    return printable(words + f" ({variable.units})" * (variable.units != "1"))


def _declared_rows(answers: list[Answer], families: Sequence[Family]) -> Iterator[list[str]]:
    """A row for each variable. After each run of one nature, a row says what that nature is."""
    rows = [(family.nature_of(x), x) for family in families for x in family.stored]
    for nature, alike in groupby(rows, key=lambda row: row[0]):
        for _, variable in alike:
            yield [_label(variable), *(_cell(variable.name, x, variable) for x in answers)]
        yield _natures(nature, answers)


def _rows(answers: list[Answer], others: Sequence[Family]) -> Iterator[list[str]]:
    yield ["", *(printable(answer["receiver"]) for answer in answers)]
    is_constrained = "unconstrained_max_sum_rate" in answers[0]
    left_out = _AROUND_MU0 if is_constrained else ()
    for family, labels in _SUMMARY_ROWS.items():
        keys = [key for key in labels if key not in left_out and any(key in x for x in answers)]
        first = (CONSTRAINED if is_constrained else family).stored[0]
        for key in keys:
            declared = next((x for x in family.stored if x.name == key and x.remarks), first)
            yield [labels[key], *(_cell(key, answer, declared) for answer in answers)]
        if keys:
            yield _natures(family.nature, answers)
    yield from _declared_rows(answers, others)
    yield ["source", *(of_optimum := [answer["source"] for answer in answers])]
    for part, label in (SUMMARISED | {x: x.stored[0].name for x in others}).items():
        sources = [answer["sources"].get(part.name, "") for answer in answers]
        if sources[0] and part is not OPTIMUM and sources != of_optimum and _is_stored(part):
            yield [f"  of {label}", *sources]


def _is_stored(family: Family) -> bool:
    return family.has_tiles and not family.nature.is_simulated


def _setting(axis: str, value: Any) -> str:
    values = value if isinstance(value, tuple) else [value]
    shown = " ".join(f"{each:.12g}" for each in values[:_MOST_RATES_SHOWN])
    return f"{axis} = {shown}" + " ..." * (len(values) > _MOST_RATES_SHOWN)


def print_table(answers: list[Answer], at: dict[str, Any], families: Iterable[Family]) -> None:
    others = [family for family in dict.fromkeys(families) if family not in SUMMARISED]
    capacity = answers[0]["ergodic_capacity"]
    print(*(_setting(*item) for item in at.items()), sep=", ", end="")
    print(f"; ergodic sum capacity {capacity:.6g} bit/s/Hz\n")
    rows = list(_rows(answers, others))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        print(label.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")
    rates = {answer["receiver"]: answer["max_sum_rate"] for answer in answers}
    notes = [approximation_note(rates), reversal_note(rates)]
    for family in (family for family in others if family.nature.is_approximate):
        names = (x.name for x in family.stored if family.nature_of(x).is_approximate)
        notes.append(f"{', '.join(names)}: {family.nature.explained}. simulate gives true values.")
    for note in filter(None, notes):
        print(f"\n{textwrap.fill(note, 100)}")
    print(flush=True)
