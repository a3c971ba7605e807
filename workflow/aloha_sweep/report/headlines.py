"""The sentences that open the page's sections. They follow what the sweep varies."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER, Axis
from aloha_sweep.cubes.grid import decoding_rules
from aloha_sweep.model.nature import OperatingPoint
from aloha_sweep.model.variable import UPPER_BOUND
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report import defaults, page_tables, topics, words
from aloha_sweep.report.axis_values import typical
from aloha_sweep.report.figures import captions
from aloha_sweep.report.figures.series import Series, advice, gather
from aloha_sweep.report.page_tables import Table
from aloha_sweep.report.results import Results
from aloha_sweep.sweep.file.charts import Chart

_MOST_NAMED = 4
_NOTABLE, _NOISE_ERRORS = (
    0.01,
    4,
)  # a peak or dip must pass the ends by this share, and these errors


@dataclass
class Headline:
    text: str
    chart: Chart  # that shows it
    tables: list[Table] = field(default_factory=list)
    warning: str = ""


def course(series: Series, axis: Axis) -> str:
    """Such as "rises from 3.5 bit/s/Hz at M = 1 to 8.2 at M = 4"."""
    cells, units = page_tables.readings(series, 4), series.meaning.spec.units
    x, shown = list(cells), list(cells.values())
    y, remarks = series.y[series.is_cell], series.remarks[series.is_cell]
    known = np.flatnonzero(np.isfinite(y))

    def where(k: Any) -> str:
        if axis is RECEIVER:
            return f"for {series.meaning.receiver_label(x[k])}"
        return f"{'for' if words.is_name(x[k]) else 'at'} {words.plain(words.setting(axis, x[k]))}"

    def at(k: Any) -> str:
        has_units = units != "1" and known.size > 0 and k == known[0]
        return f"{shown[k]}{f' {units}' * bool(has_units)} {where(k)}"

    if words.is_name(x[0]) or known.size < 2:
        text = "is " + words.listed([at(k) for k in (known[:_MOST_NAMED] if known.size else [0])])
    else:
        first, last = known[[0, -1]]
        noise = 0 if series.error is None else _NOISE_ERRORS * series.error[known].max()
        peak, dip = known[y[known].argmax()], known[y[known].argmin()]
        high, low = max(y[first], y[last]), min(y[first], y[last])
        if y[peak] > high + _NOTABLE * abs(high) + noise:
            text = f"starts from {at(first)}, peaks at {at(peak)}, and ends at {at(last)}"
        elif y[dip] < low - _NOTABLE * abs(low) - noise and remarks[dip] != UPPER_BOUND:
            text = f"starts from {at(first)}, dips to {at(dip)}, and ends at {at(last)}"
        elif shown[first] == shown[last]:
            text = f"is {at(first)}, and the same {where(last)}"
        else:
            verb = "goes" if high - low <= noise else "rises" if y[last] > y[first] else "falls"
            text = f"{verb} from {at(first)} to {at(last)}"
    if known.size and (after := known[-1] + 1) < y.size and remarks[after]:
        text += f". It is {remarks[after]} {where(after)}"
    return text


def of_chart(results: Results, chart: Chart) -> Headline | None:
    """Tells the course of one curve: that of the user's own rule, or else of the best receiver."""
    if not (found := list(gather(results, chart))):
        return None
    leading = sorted(found, key=lambda each: each.is_simulated != chart.is_simulated)
    aims = {RECEIVER.name: next(iter(decoding_rules(*results.layouts)), None)}
    receiver = typical(RECEIVER.name, [each.receiver for each in leading], aims)
    first = next(each for each in leading if each.receiver == receiver)
    meaning, axis = first.meaning, results.axis(chart.x)
    name, nature = words.full_name(meaning.spec), meaning.under(receiver)
    if nature and nature.point is OperatingPoint.FORMULAS_OPTIMUM:
        name = name.partition(",")[0]
    at = {key: value for key, value in first.at.items() if key != RECEIVER.name}
    setting = page_tables.setting_of(results, at)
    conditions = [f"with {meaning.receiver_label(receiver)}"] if receiver else []
    conditions += [f"at {setting}"] * bool(setting)
    text = " ".join(conditions) + ", " * bool(conditions) + f"the {name} {course(first, axis)}."
    sentences = [
        words.capital(text),
        captions.about_values(meaning, [receiver] if receiver else results.receivers),
    ]
    rule = receiver_in_cube(receiver or "").rule
    for each in found if rule and not first.is_simulated else ():
        is_same_cell = each.at | {RECEIVER.name: receiver} == first.at
        if (
            each.is_simulated
            and is_same_cell
            and receiver_in_cube(each.receiver or "").rule == rule
        ):
            sentences += [
                f"In the simulation it {course(each, axis)}.",
                captions.about_errors(each.meaning),
            ]
            break
    table = page_tables.of_chart(results, chart, found)
    return Headline(captions.joined(sentences), chart, [table], advice(results, chart))


def _charts(results: Results) -> Iterator[Chart]:
    """One for each variable that answers to an axis, and for each of the user's own."""
    seen = set()
    for topic, chart in topics.charts(*results.layouts):
        key = topic if chart.is_simulated else (topic, chart.y)
        if chart.by == (RECEIVER.name,) and key not in seen:
            seen.add(key)
            yield chart
    for chart in defaults.charts(*results.layouts):
        if not defaults.optimum_located_by(chart.y[0], results.layouts[chart.is_simulated]):
            yield chart


def of_topics(results: Results) -> list[Headline]:
    return [found for chart in _charts(results) if (found := of_chart(results, chart))]
