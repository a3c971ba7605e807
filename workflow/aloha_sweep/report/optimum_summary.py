"""What the page and the notes say of the largest sum rate, which is the paper's own question."""

import math
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER, SCENARIO
from aloha_sweep.receivers.registry import reversals
from aloha_sweep.report import words
from aloha_sweep.report.axis_values import spread
from aloha_sweep.report.figures import captions
from aloha_sweep.report.figures.series import gather
from aloha_sweep.report.headlines import Headline, course
from aloha_sweep.report.meaning import reading
from aloha_sweep.report.page_tables import MOST_ROWS, Table, coordinate
from aloha_sweep.report.products import twins
from aloha_sweep.report.results import Results
from aloha_sweep.report.shipped import OPTIMUM
from aloha_sweep.sweep.file.charts import Chart

WHY_NAN = (
    "μ₀ and ρ₀ mark where the best q₀ leaves 1. They do not exist for the collision receiver, "
    "whose best q₀ is always 1/n, nor for n = 1, where it is always 1."
)
_MOST_SIMULATED_ROWS = 60


def _nature(results: Results, name: str) -> str:
    return captions.about_values(results.meaning(name, False), results.axes[RECEIVER.name])


def _at_one_point(results: Results, at: dict[str, Any]) -> Table:
    headings = {name: text for name, text in OPTIMUM.columns.items() if results.has(name)}
    bounds = [results.get(OPTIMUM.bound, **at)] if results.has(OPTIMUM.bound) else []
    rows = []
    for receiver in results.axes[RECEIVER.name]:
        values = [results.get(name, receiver=receiver, **at) for name in headings]
        shares = [f"{values[0] / bound:.1%}" for bound in bounds]
        rows.append([words.receiver_label(receiver), *map(reading, values), *shares])
    header = ["Receiver", *headings.values(), *["Share of the ergodic sum capacity"] * len(bounds)]
    caption = f"The largest sum rate C, at μ* and q₀*, for {words.settings(at, results.axis)}."
    return Table(caption, header, rows, _nature(results, OPTIMUM.rate))


def headline(results: Results) -> Headline:
    """Of the receiver with the largest true sum rate, near the paper's parameters."""
    at, meaning = results.typical_point("n", "rho_db"), results.meaning(OPTIMUM.rate, False)
    rates = dict(zip(results.axes[RECEIVER.name], results.get(OPTIMUM.rate, **at), strict=True))
    approximate = {paper for paper, _ in twins(results.axes)}
    best = max((name for name in rates if name not in approximate), key=rates.__getitem__)
    mu, q0 = (results.get(name, receiver=best, **at) for name in OPTIMUM.place)
    text = (
        f"At {words.settings(at, results.axis)}, {meaning.receiver_label(best)} reaches a sum "
        f"rate of {rates[best]:.5g} bit/s/Hz, with the threshold μ = {mu:.4g} and q₀ = {q0:.4g}."
    )
    if best != "capture" and rates.get("capture"):
        text += f" That is {rates[best] / rates['capture']:.2f} times what capture alone gives."
    longest = max(("n", "rho_db"), key=lambda axis: len(results.axes[axis]))
    select = {RECEIVER.name: (best,)} | {k: (x,) for k, x in at.items() if k != longest}
    chart = Chart((OPTIMUM.rate,), longest, (RECEIVER.name,), select, has_markers=False)
    for line in gather(results, chart) if len(results.axes[chart.x]) > 1 else ():
        text += f" Over the sweep, its maximum {course(line, results.axis(chart.x))}."
    text += f" {captions.about_values(meaning, [best])}"
    largest = at | {"n": results.axes["n"][-1]}
    places = [at] if largest == at else [at, largest]
    return Headline(text, chart, [_at_one_point(results, place) for place in places])


def _across(results: Results, name: str, caption: str, axis: str) -> Table:
    """A readable number of rows along `axis`. SIC comes first, where a phone shows it."""
    at = results.typical_point("n", "rho_db")
    fixed = {x: at[x] for x in results.layouts[0].dims[name] if x in at and x != axis}
    values, coordinates = results.get(name, **fixed), results.axes[axis]
    rows = [
        [coordinate(coordinates[k]), *map(reading, values[::-1, k])]
        for k in spread(range(len(coordinates)), MOST_ROWS)
    ]
    receivers = map(words.receiver_label, results.axes[RECEIVER.name][::-1])
    header = [words.plain(words.heading(results.axis(axis))), *receivers]
    caption += f", at {words.settings(fixed, results.axis)}." if fixed else "."
    return Table(caption, header, rows, _nature(results, name))


def tables_across(results: Results) -> list[Table]:
    """Along the SNR and along n. One with a single row would repeat the headline's table."""
    return [
        _across(results, name, caption, axis)
        for name, axis, caption in OPTIMUM.tables_across
        if results.has(name) and len(results.axes[axis]) > 1
    ]


def simulated_optima(results: Results) -> Table | None:
    """Beside the formula's C, in the rows that have the formula's own scenario."""
    names, layout = OPTIMUM.simulated, results.layouts[1]
    dims, axes = layout.dims.get(names[0]), layout.axes
    if not (dims and results.simulation):
        return None
    order, rows = [*dims[1:], dims[0]], []
    shape = [len(axes[axis]) for axis in order]
    cells = math.prod(shape)
    for index in spread(range(cells), _MOST_SIMULATED_ROWS):
        places = [int(k) for k in np.unravel_index(index, shape)]
        at = {axis: axes[axis][k] for axis, k in zip(order, places, strict=True)}
        rate, error, mu, q0 = (results.simulation.select(name, **at).item() for name in names)
        is_baseline = all(at.get(axis.name, axis.baseline) == axis.baseline for axis in SCENARIO)
        has_twin = is_baseline and results.cube.has(OPTIMUM.rate, at)
        rows.append([
            words.setting(RECEIVER, at["receiver"]),
            *(coordinate(at[axis]) for axis in dims[1:]),
            reading(rate, error),
            *(f"{value:.3g}" for value in (mu, q0)),
            reading(results.get(OPTIMUM.rate, **at)) if has_twin else "",
        ])  # fmt: skip
    header = [words.plain(words.heading(results.axis(axis))) for axis in dims]
    caption = "The receivers' own optima, found by simulation; ± is one standard error."
    caption += f" {len(rows)} of {cells:,} are shown." * (len(rows) < cells)
    note = _nature(results, OPTIMUM.rate) if results.has(OPTIMUM.rate) else ""
    note = note and f"The last column is from the analysis. {note}"
    return Table(caption, [*header, "C (bit/s/Hz)", "μ", "q₀", "The analysis's C"], rows, note)


def reversal_notes(results: Results) -> list[str]:
    """Where the paper's formulas rank the receivers as no real ones could be."""
    if not results.has(OPTIMUM.rate):
        return []
    names, (n, rho_db) = results.axes["receiver"], (results.axes[x] for x in ("n", "rho_db"))
    rates, notes = (
        dict(zip(names, results.get(OPTIMUM.rate, **results.typical_point()), strict=True)),
        [],
    )
    for better, worse in reversals(rates):
        rows, columns = np.nonzero(rates[better] < rates[worse] * (1 - 1e-9))
        spans = [
            f"{x[k.min()]:,.7g}" + f" to {x[k.max()]:,.7g}" * int(k.min() < k.max())
            for x, k in ((n, rows), (rho_db, columns))
        ]
        notes.append(
            f"{better} is ranked below {worse} in {rows.size:,} of {rates[better].size:,} cells, "
            f"within n = {spans[0]} and ρ = {spans[1]} dB. Only the approximation does that."
        )
    return notes
