"""The tables on the page, which show a readable selection of rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.report import words
from aloha_sweep.report.axis_values import spread
from aloha_sweep.report.disagreement import Comparison
from aloha_sweep.report.figures import captions
from aloha_sweep.report.figures.series import Series, by_meaning, receivers_of, values_on
from aloha_sweep.report.meaning import reading
from aloha_sweep.report.results import Results
from aloha_sweep.sweep.file.charts import Chart

MOST_ROWS = 17


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""  # what kind of numbers it holds


def coordinate(value: Any) -> str:
    return str(value) if words.is_name(value) else words.number(value, 6)


def setting_of(results: Results, at: Mapping[str, Any]) -> str:
    """Such as "n = 20 and ρ = 0 dB", without the scenario axes that change nothing."""
    return words.settings(
        {k: x for k, x in at.items() if x != results.axis(k).baseline}, results.axis
    )


def readings(series: Series, digits: int = 5) -> dict[Any, str]:
    """Each cell as the page shows it, by its x."""
    x, errors = series.x.tolist(), series.error
    return {
        x[k]: reading(series.y[k], None if errors is None else errors[k], series.remarks[k], digits)
        for k in np.flatnonzero(series.is_cell)
    }


def _column_name(results: Results, chart: Chart, series: Series) -> str:
    names = [
        series.meaning.receiver_label(series.at[axis])
        if axis == RECEIVER.name
        else words.settings({axis: series.at[axis]}, results.axis)
        for axis in chart.by
    ]
    names = names or [words.capital_name(series.meaning.spec)]
    return ", ".join(names + ["simulated"] * series.is_simulated)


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
    along = simulated if len(along) > MOST_ROWS and len(simulated) > 2 else along
    rows = [
        [coordinate(along[k]), *(column.get(along[k], "") for column in columns)]
        for k in spread(range(len(along)), MOST_ROWS)
    ]
    header = [_column_name(results, chart, each) for each in series]
    leading = next((x for x in series if x.is_simulated == chart.is_simulated), series[0])
    caption = words.plain(words.heading(leading.meaning.spec))
    caption += f", at {setting}." if (setting := setting_of(results, chart.fixed)) else "."
    first = words.plain(words.heading(results.axis(chart.x)))
    is_beside_other = len(by_meaning(series)) > 1
    notes = [
        captions.about_values(meaning, receivers_of(results, chart, shown), is_beside_other)
        for meaning, shown in by_meaning(series).items()
    ]
    return Table(caption, [first, *header], rows, captions.joined(notes))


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
    return Table(caption, header, rows, captions.PLUS_MINUS) if rows else None
