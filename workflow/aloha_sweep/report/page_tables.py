"""The page's headline and tables."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from aloha_sweep.base.axes import AXES, SCENARIO
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report import words
from aloha_sweep.report.catalogue import spread
from aloha_sweep.report.products import twins
from aloha_sweep.report.results import Results
from aloha_sweep.report.words import receiver_label as label_of

_MOST_SIMULATED_ROWS = 60


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "none"
    return f"{value:,.0f}" if 1e4 <= value < 1e8 else f"{value:.5g}"


def main_table(results: Results, at: dict[str, Any]) -> Table:
    capacity, rows = results.get("ergodic_capacity", **at), []
    names = ("max_sum_rate", "mu_opt", "q0_at_max", "throughput_at_max", "mu0", "rho0_db")
    for receiver in results.axes["receiver"]:
        values = [results.get(name, receiver=receiver, **at) for name in names]
        rows.append([label_of(receiver), *map(_number, values), f"{values[0] / capacity:.1%}"])
    header = ["Receiver", "C (bit/s/Hz)", "μ*", "q₀*", "Packets a slot", "μ₀", "ρ₀ (dB)"]
    caption = f"The optimum for n = {at['n']:,} at {at['rho_db']:g} dB."
    return Table(caption, [*header, "Share of capacity"], rows)


def _across(results: Results, name: str, caption: str, axis: str, at: dict[str, Any]) -> Table:
    """A readable number of rows along `axis`. SIC comes first, where a phone shows it."""
    fixed = {key: value for key, value in at.items() if key != axis}
    values, coordinates = results.get(name, **fixed), results.axes[axis]
    rows = [
        [
            f"{coordinates[k]:,}" if axis == "n" else f"{coordinates[k]:g}",
            *map(_number, values[::-1, k]),
        ]
        for k in spread(range(len(coordinates)), 17)
    ]
    header = ["n" if axis == "n" else "ρ (dB)", *map(label_of, results.axes["receiver"][::-1])]
    return Table(caption, header, rows)


def across_tables(results: Results, at: dict[str, Any]) -> list[Table]:
    at_n, at_snr = f"for n = {at['n']:,}.", f"at {at['rho_db']:g} dB."
    wanted = [
        ("rho0_db", "ρ₀ in dB: up to this SNR, every node should send in every slot.", "n"),
        ("mu0", f"μ₀, the threshold up to which q₀ = 1 is best, {at_n}", "rho_db"),
        ("max_sum_rate", f"The largest sum rate C in bit/s/Hz, {at_n}", "rho_db"),
        ("mu_opt", f"The best threshold μ*, {at_n}", "rho_db"),
        ("q0_at_max", f"The best transmission probability q₀*, {at_n}", "rho_db"),
    ]
    if len(results.axes["n"]) > 1:
        wanted.append(("max_sum_rate", f"The largest sum rate C in bit/s/Hz, {at_snr}", "n"))
    return [_across(results, *entry, at) for entry in wanted]


def headline(results: Results, at: dict[str, Any]) -> str:
    rates = dict(zip(results.axes["receiver"], results.get("max_sum_rate", **at), strict=True))
    approximate = {paper for paper, _ in twins(results.axes)}
    best = max((name for name in rates if name not in approximate), key=rates.__getitem__)
    mu, q0 = (results.get(name, receiver=best, **at) for name in ("mu_opt", "q0_at_max"))
    text = (
        f"For n = {at['n']:,} at {at['rho_db']:g} dB, the largest sum rate is {rates[best]:.5g} "
        f"bit/s/Hz ({label_of(best, False)}), with the threshold μ = {mu:.4g} and q₀ = {q0:.4g}."
    )
    if best != "capture" and rates.get("capture"):
        text += f" That is {rates[best] / rates['capture']:.2f} times what capture alone gives."
    return text + " It is the paper's approximation." * bool(receiver_in_cube(best).approximates)


def simulated_optima(results: Results) -> Table | None:
    """Beside the formula's C, in the rows that have the formula's own scenario."""
    dims, axes = results.layouts[1].dims.get("best_sum_rate"), results.layouts[1].axes
    if not (dims and results.simulation):
        return None
    order, rows = [*dims[1:], dims[0]], []
    shape = [len(axes[axis]) for axis in order]
    cells = math.prod(shape)
    for index in spread(range(cells), _MOST_SIMULATED_ROWS):
        places = [int(k) for k in np.unravel_index(index, shape)]
        at = {axis: axes[axis][k] for axis, k in zip(order, places, strict=True)}
        names = "best_sum_rate", "best_sum_rate_stderr", "best_mu", "best_q0"
        rate, error, mu, q0 = (results.simulation.select(name, **at).item() for name in names)
        is_baseline = all(at.get(axis.name, axis.baseline) == axis.baseline for axis in SCENARIO)
        has_twin = is_baseline and results.cube.has("max_sum_rate", at)
        rows.append([
            label_of(at["receiver"], False),
            *(words.number(at[axis], 6) for axis in dims[1:]),
            f"{_number(rate)} ± {error:.2g}",
            *(f"{value:.3g}" for value in (mu, q0)),
            _number(results.get("max_sum_rate", **at)) if has_twin else "",
        ])  # fmt: skip
    header = [words.plain(words.heading(AXES[axis])) for axis in dims]
    caption = "The receivers' own optima, by simulation, with one standard error."
    caption += f" {len(rows)} of {cells:,} are shown." * (len(rows) < cells)
    return Table(caption, [*header, "True C (bit/s/Hz)", "μ", "q₀", "The analysis's C"], rows)
