"""The page's first sentences and tables, which follow what the sweep varies."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER, Axis
from aloha_sweep.cubes.grid import decoding_rules
from aloha_sweep.model.kinds import UPPER_BOUND
from aloha_sweep.model.nature import Point
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report import page_tables, topics, words
from aloha_sweep.report.figures.series import Series, advice, gather
from aloha_sweep.report.page_tables import Table
from aloha_sweep.report.products import twins
from aloha_sweep.report.results import Results
from aloha_sweep.report.typical import typical
from aloha_sweep.sweep.file.charts import Chart

_MOST_NAMED = 4


@dataclass
class Headline:
    text: str
    chart: Chart  # that shows it
    tables: list[Table] = field(default_factory=list)
    warning: str = ""


def _course(series: Series, axis: Axis) -> str:
    """Such as "goes from 3.5 (M = 1) to 8.2 (M = 4)"."""
    cells = page_tables.readings(series, 4)
    x, shown = list(cells), list(cells.values())
    y = series.y if series.is_cell is None else series.y[series.is_cell]
    said = np.full(y.size, "") if series.remarks is None else series.remarks
    known = np.flatnonzero(np.isfinite(y))

    def at(k: Any) -> str:
        return f"{shown[k]} ({words.settings({axis.name: x[k]}, lambda _: axis)})"

    if words.is_name(x[0]) or known.size < 2:
        listed = known[:_MOST_NAMED] if known.size else [0]
        text = "is " + ", ".join(map(at, listed))
    else:
        text = f"goes from {at(known[0])} to {at(known[-1])}"
        ends, noise = (
            y[known[[0, -1]]],
            0 if series.error is None else 4 * series.error[known].max(),
        )
        peak, dip = known[y[known].argmax()], known[y[known].argmin()]
        if y[peak] > 1.01 * ends.max() + noise:
            text += f", through a peak of {at(peak)}"
        elif y[dip] < 0.99 * ends.min() - noise and said[dip] != UPPER_BOUND:
            text += f", through a low of {at(dip)}"
    if known.size and (after := known[-1] + 1) < y.size and said[after]:
        text += f", and is {said[after]} at {words.settings({axis.name: x[after]}, lambda _: axis)}"
    return text


def _of_chart(results: Results, chart: Chart) -> Headline | None:
    if not (found := list(gather(results, chart))):
        return None
    leading = [each for each in found if each.is_simulated == chart.is_simulated] or found
    aims = {RECEIVER.name: next(iter(decoding_rules(*results.layouts)), None)}
    receiver = typical(RECEIVER.name, [each.receiver for each in leading], aims)
    first = next(each for each in leading if each.receiver == receiver)
    meaning, of = first.meaning, first.meaning.quantity
    name, nature = of.label or of.long_name, meaning.under(receiver)
    if nature and nature.point is Point.FORMULAS_OPTIMUM:
        name = name.partition(",")[0]
    text = (
        f"With {words.setting(RECEIVER, receiver)}"
        + (f" at {setting}" if (setting := page_tables.setting_of(results, chart)) else "")
        + f", the {name}{f' in {of.units}' * (of.units != '1')} "
        + f"{_course(first, results.axis(chart.x))}."
    )
    if said := meaning.sentence([receiver]):
        text += f" That is: {said}."
    rule = receiver_in_cube(receiver).rule or None
    for each in found if not first.is_simulated else ():
        if each.is_simulated and receiver_in_cube(each.receiver or "").rule == rule:
            text += f" Simulated, it {_course(each, results.axis(chart.x))}."
            break
    of_axis = results.axis(chart.x)
    text = f"{words.capital(of_axis.label or of_axis.long_name)}. {text}"
    return Headline(
        text, chart, [page_tables.of_chart(results, chart, found)], advice(results, chart)
    )


def _of_optimum(results: Results, is_beside_scenario: bool) -> Headline:
    at = results.typical_point("n", "rho_db")
    rates = dict(zip(results.axes["receiver"], results.get("max_sum_rate", **at), strict=True))
    approximate = {paper for paper, _ in twins(results.axes)}
    best = max((name for name in rates if name not in approximate), key=rates.__getitem__)
    mu, q0 = (results.get(name, receiver=best, **at) for name in ("mu_opt", "q0_at_max"))
    text = (
        ("Under the paper's model, for" if is_beside_scenario else "For")
        + f" {words.settings(at, results.axis)}, the largest sum rate is {rates[best]:.5g} "
        f"bit/s/Hz ({words.setting(RECEIVER, best)}), with the threshold μ = {mu:.4g} and "
        f"q₀ = {q0:.4g}."
    )
    if best != "capture" and rates.get("capture"):
        text += f" That is {rates[best] / rates['capture']:.2f} times what capture alone gives."
    varied = sorted(("n", "rho_db"), key=lambda axis: -len(results.axes[axis]))
    select = {RECEIVER.name: (best,)} | {k: (x,) for k, x in at.items() if k != varied[0]}
    chart = Chart(("max_sum_rate",), varied[0], (RECEIVER.name,), select, has_markers=False)
    for line in gather(results, chart) if len(results.axes[chart.x]) > 1 else ():
        text += f" Over the sweep it {_course(line, results.axis(chart.x))}."
    text += f" That is: {results.meaning('max_sum_rate', False).sentence([best])}."
    largest = at | {"n": results.axes["n"][-1]}
    places = [at] if largest == at else [at, largest]
    return Headline(text, chart, [page_tables.main_table(results, place) for place in places])


def headlines(results: Results) -> list[Headline]:
    """The scenarios lead, since the analysis ignores them. Then come the longest axes."""
    found, seen = list[Headline](), set()
    for topic, chart in topics.charts(*results.layouts):
        key = topic if chart.is_simulated else (topic, chart.y)
        if chart.by == (RECEIVER.name,) and key not in seen:
            found += filter(None, [_of_chart(results, chart)])
            seen.add(key)
    if results.has("max_sum_rate"):
        found.append(_of_optimum(results, bool(topics.scenario_axes(results.layouts[1]))))
    elif not found and (plain := topics.plain_chart(*results.layouts)):
        found += filter(None, [_of_chart(results, plain)])
    return sorted(
        found,
        key=lambda each: 0 if each.chart.is_simulated else 1 / len(results.axes[each.chart.x]),
    )
