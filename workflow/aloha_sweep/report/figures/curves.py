"""The lines, markers and edge marks of one chart, on matplotlib's axes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.model.variable import UPPER_BOUND
from aloha_sweep.receivers.base import Look
from aloha_sweep.report import words
from aloha_sweep.report.axis_values import spread
from aloha_sweep.report.figures import captions, scales, style
from aloha_sweep.report.figures.frame import CUBE, SIMULATION, Entry, Frame, Layer
from aloha_sweep.report.figures.series import (
    Series,
    by_meaning,
    gather,
    gather_against_variable,
    quantity_shown,
    values_on,
    x_shown,
)
from aloha_sweep.report.results import Source
from aloha_sweep.sweep.file.charts import Chart

_VARIABLE = "variable"  # stands for an axis, where a figure has several variables
_MOST_MARKS = 40  # on one row of edge marks
_MARK: Any = {"linestyle": "none", "markersize": 3.8, "markeredgewidth": 0.8}
_CARET = 11  # matplotlib's marker that points down from its place
# The analysis has no line to draw between names, and a marker would pass for a simulation.
_LEVEL: Any = {"linestyle": "none", "marker": "_", "markersize": 12, "markeredgewidth": 1.5}


class Drawing:
    """One chart on some axes. An extra may change `series` before `draw`, and add more after it."""

    def __init__(self, plot: Axes, source: Source, chart: Chart) -> None:
        self.plot, self.source, self.chart = plot, source, chart
        self.frame = Frame.of(plot)
        self.entries: list[Entry] = []  # of the legend
        self.sentences: list[str] = []  # of the caption
        self.suffixes: dict[Any, str] = {}  # for the names of the first `by` axis
        self.x, self.y = x_shown(source, chart), quantity_shown(source, chart, chart.y[0])
        if len(chart.y) > 1:
            names = [words.short_name(quantity_shown(source, chart, y)) for y in chart.y]
            self.y = replace(self.y, symbol="", label=words.listed(names))
        self.other_heights: list[np.ndarray] = []  # of the lines that extras add
        self._artists: list[Any] = []
        self.narrow()

    def narrow(self, **values: Sequence[Any]) -> None:
        """Draw only these values of these axes."""
        select = {**self.chart.select, **{axis: tuple(x) for axis, x in values.items()}}
        self.chart = chart = replace(self.chart, select=select)
        vars(self).pop("series", None)
        self._keys = {axis: values_on(self.source, chart, axis) for axis in chart.by}
        if len(chart.y) > 1:
            self._keys[_VARIABLE] = chart.y
        first = next(iter(self._keys), RECEIVER.name)
        wanted = style.looks(
            first, self._keys.get(first, [chart.fixed.get(first, "")]), self.source.receivers
        )
        self.looks = style.apart_from(self.frame.looks, wanted)

    @cached_property
    def series(self) -> list[Series]:
        return list(
            (gather_against_variable if self.chart.x_variable else gather)(self.source, self.chart)
        )

    @property
    def along(self) -> Sequence[Any]:
        """The values on the x axis."""
        if self.chart.x_variable:
            return [x for each in self.series for x in each.x[np.isfinite(each.x)].tolist()] or [1]
        return values_on(self.source, self.chart, self.chart.x)

    def _name(self, axis: str, value: Any, series: Series) -> str:
        if axis == _VARIABLE:
            of = self.source.spec(value, False, self.chart.select)
            return words.symbol_label(of) if of.symbol else words.escaped(of.long_name)
        if axis == RECEIVER.name:
            return words.escaped(series.meaning.receiver_label(value))
        digits = words.digits_to_tell_apart(self._keys[axis])
        return words.setting(self.source.axis(axis), value, digits) + self.suffixes.get(value, "")

    def _lone_name(self, series: Series) -> str:
        """Of the only curve of a chart."""
        if series.receiver:
            return self._name(RECEIVER.name, series.receiver, series)
        return words.escaped(words.capital_name(self.y)) + series.meaning.mark(None)

    def look_of(self, series: Series) -> Look:
        return self.looks[series.key[0] if series.key else next(iter(self.looks))]

    def _style(self, series: Series, look: Look | None = None, alone: bool = False) -> Any:
        """Matplotlib's options. With `alone`, they do not show the value on a second `by` axis."""
        look = look or self.look_of(series)
        seconds = list(self._keys.values())[1:]
        place = (seconds[0].index(series.key[1]), len(seconds[0])) if seconds and not alone else ()
        if series.is_simulated:
            return style.of_markers(look, series.meaning.is_simulated_optimum, *place)
        return style.of_line(look, *place) | (_LEVEL if words.is_name(self.along[0]) else {})

    def _draw_series(self, series: Series, x: np.ndarray) -> None:
        names = [self._name(*pair, series) for pair in zip(self._keys, series.key, strict=True)]
        label = ", ".join(names + ["simulated"] * series.is_simulated) or self._lone_name(series)
        options = self._style(series) | {"label": label}
        if series.is_simulated:
            y = np.where(series.has(UPPER_BOUND), np.nan, series.y)
            self._artists.append(
                self.plot.errorbar(x, y, series.error, series.x_error, elinewidth=0.7, **options)
            )
            return
        is_known = np.pad(np.isfinite(series.y) & np.isfinite(x), 1)
        is_cell, is_alone = is_known[1:-1] & series.is_cell, ~(is_known[:-2] | is_known[2:])
        is_dotted = is_cell & ((is_cell.sum() < style.FEW_CELLS) | is_alone)
        if is_dotted.any() and "marker" not in options:
            options |= {"marker": ".", "markersize": 3.5, "markevery": is_dotted.tolist()}
        self._artists += self.plot.plot(x, series.y, **options)

    def _draw_remarks(self, series: Series, x: np.ndarray) -> None:
        """A bound stands at its height. The other marks stand on a row along an edge."""
        look, inset = _MARK | {"color": self._style(series)["color"]}, None
        for remark in series.distinct_remarks:
            where = series.has(remark)
            if remark == UPPER_BOUND:
                self.plot.plot(x[where], series.heights[where], marker=_CARET, **look)
                continue
            inset = inset or self.frame.next_edge_row(series.meaning.is_unbounded)
            places = x[where][:: -(-x.size // _MOST_MARKS)]
            self.plot.plot(
                places,
                np.full(places.size, inset),
                marker=captions.edge_mark(series.meaning, remark)[0],
                transform=self.plot.get_xaxis_transform(),
                scaley=False,
                **look,
            )

    def _name_curves(self) -> None:
        """With two `by` axes, the legend names the values of each, and not every pair."""
        series = sorted(self.series, key=lambda each: each.is_simulated)
        if series and not self._keys:
            self.entries.append(Entry(self._lone_name(series[0]), self._style(series[0])))
        for place, (axis, values) in enumerate(self._keys.items()):
            for index in spread(range(len(values)), style.MOST_TOLD_APART):
                if not (mine := [each for each in series if each.key[place] == values[index]]):
                    continue
                # The first style is the line's, and the last one's marker is added to it.
                first, last = (
                    self._style(each, style.NEUTRAL if place else None, alone=not place)
                    for each in (mine[0], mine[-1])
                )
                look = last | first
                if len(self._keys) > 1 and not place:  # the second axis has the markers' shapes
                    look = first | {"marker": "s", "markersize": 6} if "marker" in first else first
                name = self._name(axis, values[index], mine[0])
                if not place and RECEIVER.name not in (*self._keys, self.chart.x):
                    name += mine[0].meaning.mark(mine[0].receiver)
                self.entries.append(Entry(name, look, is_of_chart=not place))
            if len(values) > style.MOST_TOLD_APART:
                whose = words.short_name(self.source.axis(axis))
                self.sentences.append(f"The legend names 8 of the {len(values)} values of {whose}.")
        if series and series[-1].is_simulated:
            self.name_simulation(series[-1].meaning.is_simulated_optimum)

    def name_simulation(self, is_optimum: bool) -> None:
        self.entries.append(Entry(SIMULATION, style.of_any_markers(is_optimum), is_of_chart=False))

    def _x_scale_wanted(self) -> str:
        """A variable's values are no grid, so their spacing must not choose the scale."""
        if self.chart.xscale or not self.chart.x_variable:
            return self.chart.xscale
        kind = scales.y_scale(scales.y_rule(self.x), [np.array(self.along)]).kind
        return kind if min(self.along) > 0 else scales.LINEAR

    def draw(self) -> None:
        places = self.frame.places_of(self.x, self.along, self._x_scale_wanted(), self._tick_name)
        for series in self.series:
            self._draw_series(series, places(series.x))
        for series in self.series:
            self._draw_remarks(series, places(series.x))
        lines = "level dashes" if words.is_name(self.along[0]) else "lines"
        self.sentences += captions.about_series(self.source, self.chart, self.series, lines)
        if self.chart.x_variable:
            self.sentences += captions.about_x_variable(self.source, self.chart, self.series)
        self._name_curves()

    def _tick_name(self, value: Any) -> str:
        if self.chart.x == RECEIVER.name and self.series:
            value = next(iter(by_meaning(self.series))).receiver_label(value)
        if words.is_name(value):
            return words.escaped(str(value))
        return words.number(value, words.digits_to_tell_apart(self.along))

    def layer(self, opening: str = "") -> Layer:
        """What the frame needs of this chart. `opening` is the caption's first sentence."""
        source, chart = self.source, self.chart
        opening = opening or f"{captions.title(source, chart)}."
        setting = captions.setting_text(source, chart)
        is_in_doubt = any(meaning.is_in_doubt for meaning in by_meaning(self.series))
        return Layer(
            entries=self.entries,
            artists=self._artists,
            has_analysis=not all(series.is_simulated for series in self.series),
            looks=list(self.looks.values()),
            heights=[series.heights for series in self.series] + self.other_heights,
            y_rule=scales.y_rule(self.y),
            x_label=words.heading(self.x),
            y_label=words.heading(self.y) + ", from an edited file" * is_in_doubt,
            traits={
                _VARIABLE: words.escaped(" and ".join(chart.y)),
                **{x: words.setting(source.axis(x), value) for x, value in chart.fixed.items()},
                **captions.settings(source, chart),
                CUBE: words.escaped(source.name),
            },
            sentences=[opening + f" Parameters: {setting}." * bool(setting), *self.sentences],
            remarks=[remark for series in self.series for remark in series.distinct_remarks],
        )
