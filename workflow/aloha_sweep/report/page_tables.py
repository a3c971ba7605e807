"""The page's tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER, SCENARIO
from aloha_sweep.report import words
from aloha_sweep.report.disagreement import Comparison
from aloha_sweep.report.figures.series import Series, by_meaning, receivers_of, values_on
from aloha_sweep.report.meaning import reading
from aloha_sweep.report.results import Results
from aloha_sweep.report.typical import spread
from aloha_sweep.sweep.file.charts import Chart

_MOST_ROWS, _MOST_SIMULATED_ROWS = 17, 60


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""  # what kind of numbers it holds


def _coordinate(value: Any) -> str:
    return str(value) if words.is_name(value) else words.number(value, 6)


def natures_of(results: Results, chart: Chart, series: Sequence[Series]) -> str:
    """A sentence for each variable that is shown."""
    said = []
    for meaning, shown in by_meaning(series).items():
        if nature := meaning.sentence(receivers_of(results, chart, shown)):
            said.append(f"{'Simulation' if shown[0].is_simulated else 'Analysis'}: {nature}.")
    return " ".join(dict.fromkeys(said))


def setting_of(results: Results, chart: Chart) -> str:
    """Without what goes without saying."""
    at = {k: x for k, x in chart.fixed.items() if x != results.axis(k).baseline}
    return words.settings(at, results.axis)


def readings(series: Series, digits: int = 5) -> dict[Any, str]:
    """By their coordinates."""
    x, y = series.x.tolist(), series.y
    return {
        x[k]: reading(
            y[k],
            None if series.error is None else series.error[k],
            "" if series.remarks is None else series.remarks[k],
            digits,
        )
        for k in range(len(x))
        if series.is_cell is None or series.is_cell[k]
    }


def of_chart(results: Results, chart: Chart, series: Sequence[Series]) -> Table:
    """With each receiver's analysis beside its simulation. SIC comes first, for a phone."""
    keys = [each.key for each in reversed(series)]
    series = sorted(series, key=lambda each: (keys.index(each.key), each.is_simulated))
    columns, along = [readings(each) for each in series], values_on(results, chart, chart.x)
    simulated = [
        x
        for x in along
        if any(s.is_simulated and x in c for s, c in zip(series, columns, strict=True))
    ]
    along = simulated if len(along) > _MOST_ROWS and len(simulated) > 2 else along
    rows = [
        [_coordinate(along[k]), *(column.get(along[k], "") for column in columns)]
        for k in spread(range(len(along)), _MOST_ROWS)
    ]
    header = [
        each.meaning.receiver_label(each.key[0]) + ", simulated" * each.is_simulated
        for each in series
    ]
    leading = next((x for x in series if x.is_simulated == chart.is_simulated), series[0])
    caption = words.plain(words.heading(leading.meaning.quantity))
    caption += f", at {setting}." if (setting := setting_of(results, chart)) else "."
    first = words.plain(words.heading(results.axis(chart.x)))
    return Table(caption, [first, *header], rows, natures_of(results, chart, series))


def _nature(results: Results, name: str) -> str:
    return words.capital(results.meaning(name, False).sentence(results.axes["receiver"])) + "."


def main_table(results: Results, at: dict[str, Any]) -> Table:
    headings = {
        "max_sum_rate": "C (bit/s/Hz)",
        "mu_opt": "μ*",
        "q0_at_max": "q₀*",
        "throughput_at_max": "Packets a slot",
        "mu0": "μ₀",
        "rho0_db": "ρ₀ (dB)",
    }
    headings = {name: text for name, text in headings.items() if results.has(name)}
    capacity = [results.get("ergodic_capacity", **at)] if results.has("ergodic_capacity") else []
    rows = []
    for receiver in results.axes["receiver"]:
        values = [results.get(name, receiver=receiver, **at) for name in headings]
        shares = [f"{values[0] / bound:.1%}" for bound in capacity]
        rows.append([words.receiver_label(receiver), *map(reading, values), *shares])
    header = [
        "Receiver",
        *headings.values(),
        *["Share of the ergodic sum capacity"] * len(capacity),
    ]
    caption = f"The largest sum rate C, at μ* and q₀*, for {words.settings(at, results.axis)}."
    return Table(caption, header, rows, _nature(results, "max_sum_rate"))


def _across(results: Results, name: str, caption: str, axis: str, at: dict[str, Any]) -> Table:
    """A readable number of rows along `axis`. SIC comes first, where a phone shows it."""
    fixed = {key: value for key, value in at.items() if key != axis}
    values, coordinates = results.get(name, **fixed), results.axes[axis]
    rows = [
        [_coordinate(coordinates[k]), *map(reading, values[::-1, k])]
        for k in spread(range(len(coordinates)), _MOST_ROWS)
    ]
    receivers = map(words.receiver_label, results.axes["receiver"][::-1])
    header = ["n" if axis == "n" else "ρ (dB)", *receivers]
    return Table(caption, header, rows, _nature(results, name))


def across_tables(results: Results) -> list[Table]:
    if not results.has("max_sum_rate"):
        return []
    at = results.typical_point("n", "rho_db")
    at_n, at_snr, at_parameters = (
        words.settings({k: x for k, x in at.items() if k not in along}, results.axis)
        for along in (["rho_db"], ["n"], ["n", "rho_db"])
    )
    at_n, at_snr = f"for {at_n}.", f"at {at_snr}."
    at_parameters = at_parameters and f" For {at_parameters}."
    wanted = [
        (
            "rho0_db",
            "ρ₀ in dB: up to this SNR, every node should send in every slot." + at_parameters,
            "n",
        ),
        ("mu0", f"μ₀, the threshold up to which q₀ = 1 is best, {at_n}", "rho_db"),
        ("max_sum_rate", f"The largest sum rate C in bit/s/Hz, {at_n}", "rho_db"),
        ("mu_opt", f"The best threshold μ*, {at_n}", "rho_db"),
        ("q0_at_max", f"The best transmission probability q₀*, {at_n}", "rho_db"),
    ]
    if len(results.axes["n"]) > 1:
        wanted.append(("max_sum_rate", f"The largest sum rate C in bit/s/Hz, {at_snr}", "n"))
    return [_across(results, *entry, at) for entry in wanted if results.has(entry[0])]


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
            words.setting(RECEIVER, at["receiver"]),
            *(_coordinate(at[axis]) for axis in dims[1:]),
            reading(rate, error),
            *(f"{value:.3g}" for value in (mu, q0)),
            reading(results.get("max_sum_rate", **at)) if has_twin else "",
        ])  # fmt: skip
    header = [words.plain(words.heading(results.axis(axis))) for axis in dims]
    caption = "The receivers' own optima, by simulation, with one standard error."
    caption += f" {len(rows)} of {cells:,} are shown." * (len(rows) < cells)
    note = f"Simulation: {results.meaning('best_sum_rate', True).sentence(())}."
    note += f" Analysis: {_nature(results, 'max_sum_rate')}" if results.has("max_sum_rate") else ""
    return Table(caption, [*header, "C (bit/s/Hz)", "μ", "q₀", "The analysis's C"], rows, note)


def disagreements(results: Results, comparisons: Sequence[Comparison]) -> Table | None:
    rows = []
    for each in (each for each in comparisons if each.places):
        worst, meaning = each.places[0], results.meaning(each.name, False)
        rows.append([
            each.twin,
            meaning.receiver_label(each.receiver),
            f"{len(each.places):,} of {each.cells:,}",
            reading(worst.analysis, None, worst.remarks[0], 4),
            reading(worst.simulated, worst.stderr, worst.remarks[1], 4),
            words.settings({k: x for k, x in worst.at.items() if k != RECEIVER.name}, results.axis),
        ])  # fmt: skip
    header = ["Variable", "Receiver", "Cells", "Analysis", "Simulated", "At the widest gap"]
    caption = "Where analysis and simulation disagree beyond the simulation's errors."
    return Table(caption, header, rows) if rows else None
