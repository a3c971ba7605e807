"""The one path by which a description reaches matplotlib's axes."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from aloha_sweep.base.axes import RECEIVER, Quantity
from aloha_sweep.model.nature import Point
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.registry import RECEIVERS, receiver_in_cube
from aloha_sweep.report import words
from aloha_sweep.report.figures import gaps, style
from aloha_sweep.report.figures.series import (
    Series,
    advice,
    by_meaning,
    gather,
    receivers_of,
    values_on,
)
from aloha_sweep.report.results import Source
from aloha_sweep.report.typical import spread
from aloha_sweep.sweep.file.charts import Chart

_FEW_POINTS = 10  # so coarse a curve shows where it is really known
_LONGEST_NAME, _LONGEST_Y_LABEL, _NOTE_LETTERS = 26, 32, 24
_NEUTRAL = Look("#000000", (), "o")
_VARIABLE = "variable"  # stands for an axis, where a figure has several variables


def _is_optimum(series: Series) -> bool:
    nature = series.meaning.nature
    return bool(nature and nature.is_simulated and nature.point is Point.OPTIMUM)


class Drawing:
    """Change `series` before `draw`, and add to `legend` after it."""

    def __init__(self, plot: Axes, source: Source, chart: Chart) -> None:
        self.plot, self.source, self.chart = plot, source, chart
        self.legend: list[
            tuple[Any, str, bool]
        ] = []  # a handle, its text, and whether that is ours
        self.suffixes: dict[Any, str] = {}  # for the labels of the first `by` axis
        self.x, self.y = source.axis(chart.x), self.quantity(chart.y[0])
        if len(chart.y) > 1:
            self.y = replace(self.y, symbol="")
        self.narrow()

    def narrow(self, **values: Sequence[Any]) -> None:
        select = {**self.chart.select, **{axis: tuple(x) for axis, x in values.items()}}
        source, chart = self.source, replace(self.chart, select=select)
        self.chart = chart
        vars(self).pop("series", None)
        self._keys = {axis: values_on(source, chart, axis) for axis in chart.by}
        if len(chart.y) > 1:
            self._keys[_VARIABLE] = chart.y
        first = next(iter(self._keys), RECEIVER.name)
        self.looks = style.looks(first, self._keys.get(first, [chart.fixed.get(first, "")]))

    @cached_property
    def series(self) -> list[Series]:
        return list(gather(self.source, self.chart))

    @property
    def receivers(self) -> Sequence[str]:
        return values_on(self.source, self.chart, RECEIVER.name)

    def quantity(self, name: str) -> Quantity:
        source = self.source
        simulated = source.simulation.dataset.variables if source.simulation else ()
        is_simulated = name not in source.layouts[0].dims and name in simulated
        return source.meaning(name, is_simulated, self.chart.select).quantity

    def _label(self, axis: str, value: Any, series: Series) -> str:
        if axis == _VARIABLE:
            of = self.quantity(value)
            return f"${words.tex(of.symbol)}$" if of.symbol else style.text(of.long_name)
        if axis == RECEIVER.name:
            return series.meaning.receiver_label(value)
        digits = words.digits_to_tell_apart(self._keys[axis])
        return words.setting(self.source.axis(axis), value, digits) + self.suffixes.get(value, "")

    def _style(self, series: Series, look: Look | None = None, alone: bool = False) -> Any:
        look = look or self.looks[series.key[0] if series.key else next(iter(self.looks))]
        seconds = list(self._keys.values())[1:]
        place = (seconds[0].index(series.key[1]), len(seconds[0])) if seconds and not alone else ()
        line = style.of_line(look, *place)
        if not series.is_simulated:
            return line
        # With no analysis beside them, markers are joined, except where the optimum may jump.
        is_joined = all(x.is_simulated for x in self.series) and not self.y.log
        joined = line | {"linewidth": 0.7} if is_joined else {}
        return style.of_markers(look, _is_optimum(series), *place) | joined

    def _draw_series(self, series: Series, x: np.ndarray, is_continuous: bool) -> None:
        options, pairs = self._style(series), zip(self._keys, series.key, strict=True)
        parts = [(self._label(*pair, series), pair) for pair in pairs]
        names = [style.text(x) if words.is_name(v) and k != _VARIABLE else x for x, (k, v) in parts]
        options["label"] = (
            ", ".join(names + ["simulated"] * series.is_simulated) or self.y.long_name
        )
        options |= {} if is_continuous else {"linestyle": "none"}
        if series.is_simulated:
            y = np.where(gaps.is_bound(series), np.nan, series.y)
            self.plot.errorbar(x, y, series.error, elinewidth=0.7, **options)
            return
        is_known = np.pad(np.isfinite(series.y), 1)
        is_cell = is_known[1:-1] & (True if series.is_cell is None else series.is_cell)
        is_dotted = is_cell & ((is_cell.sum() < _FEW_POINTS) | ~(is_known[:-2] | is_known[2:]))
        if is_dotted.any():
            options |= {"marker": ".", "markersize": 4, "markevery": is_dotted.tolist()}
        self.plot.plot(x, series.y, **options)

    def draw(self) -> None:
        along = values_on(self.source, self.chart, self.chart.x)
        # Names and infinity have no place on a scale, so then all stand evenly apart.
        is_scale = not any(words.is_name(value) or abs(value) == np.inf for value in along)
        placed = [
            (x, x.x if is_scale else np.array([along.index(v) for v in x.x.tolist()]))
            for x in self.series
        ]
        for series, x in placed:
            self._draw_series(series, x, not words.is_name(along[0]))
        if self.chart.is_simulated:  # at the formula's optimum, these are no maxima
            for meaning in by_meaning(self.series):
                if meaning.nature and meaning.nature.point is Point.FORMULAS_OPTIMUM:
                    self.y = meaning.quantity
        self.plot.set(xlabel=words.heading(self.x, style.text))
        label = words.heading(self.y, style.text)
        is_long = len(words.plain(label)) > _LONGEST_Y_LABEL
        self.plot.set(ylabel=label.replace(" (", "\n(", is_long))
        if is_scale:
            style.scale_x(self.plot, self.x, np.array(along))
        else:
            self._name_ticks(along)
        style.scale_y(self.plot, self.y, np.concatenate([[], *map(gaps.heights, self.series)]))
        marks = gaps.draw(self.plot, [(*each, self._style(each[0])["color"]) for each in placed])
        self._fill_legend()
        for label, look in marks.items():
            self.note(label, **look)
        if not self.series:
            self.plot.text(
                0.5, 0.5, "No value exists here.", ha="center", transform=self.plot.transAxes
            )

    def _name_ticks(self, along: Sequence[Any]) -> None:
        are_names, ticks = words.is_name(along[0]), spread(range(len(along)), 12)
        name: Any = str if are_names else words.number
        if self.chart.x == RECEIVER.name and self.series:
            name = next(iter(by_meaning(self.series))).receiver_label
        texts = [name(along[k]) for k in ticks]
        tilt: Any = {"rotation": 30, "ha": "right"} if are_names else {}
        self.plot.set_xticks(ticks, texts, parse_math=False, **tilt)

    def note(self, label: str, **look: Any) -> None:
        """An entry for something other than a curve."""
        width = _NOTE_LETTERS if "$" not in label else len(label)
        text = textwrap.fill(words.capital(label), width)
        self.legend.append((Line2D([], [], **{"color": "black", **look}), text, True))

    def _fill_legend(self) -> None:
        """Each axis is explained once, and not every combination."""
        lines = [series for series in self.series if not series.is_simulated]
        for place, (axis, values) in enumerate(self._keys.items()):
            for index in spread(range(len(values)), style.MOST_TOLD_APART):
                mine = [x for x in (*lines, *self.series) if x.key[place] == values[index]]
                if mine:
                    look = self._style(mine[0], _NEUTRAL if place else None, alone=not place)
                    look |= {"marker": ""} if len(self._keys) > 1 and not place else {}
                    label = self._label(axis, values[index], mine[0])
                    is_ours = axis == _VARIABLE or not words.is_name(values[index])
                    if (
                        not is_ours
                        and values[index] not in RECEIVERS
                        and len(label) > _LONGEST_NAME
                    ):
                        label = f"{label[:12]}…{label[-12:]}"
                    self.legend.append((Line2D([], [], **look), label, is_ours))
        receiver = self.chart.fixed.get(RECEIVER.name, "")
        if lines and receiver_in_cube(receiver).approximates:
            look = {"linestyle": "none"} if self._keys else self._style(lines[0])
            self.note(lines[0].meaning.receiver_label(receiver), **look)
        self._note_natures()

    def _note_natures(self) -> None:
        notes: dict[str, Any] = {}
        for meaning, drawn in by_meaning(self.series).items():
            said = meaning.unless_marked(receivers_of(self.source, self.chart, drawn))
            if drawn[0].is_simulated:
                notes[said or "simulated"] = style.of_markers(_NEUTRAL, _is_optimum(drawn[0]))
            elif said:
                notes[said] = {"linewidth": 0.9}
            if meaning.is_in_doubt:
                notes["from an edited file"] = {"linestyle": "none"}
        if advice(self.source, self.chart):
            notes["the maximum needs precision in the sweep"] = {"linestyle": "none"}
        for said, look in notes.items():
            self.note(said, **look)

    def place_legend(self, owner: Any, **placement: Any) -> Any:
        """On a figure or on axes."""
        handles, labels, are_ours = zip(*self.legend, strict=True)
        legend = owner.legend(handles, labels, **placement)
        for text, is_ours in zip(legend.get_texts(), are_ours, strict=True):
            text.set_parse_math(is_ours)
        return legend
