"""Ticks for matplotlib whose labels never overlap, at whatever size the axes are drawn."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullLocator, ScalarFormatter

from aloha_sweep.report.figures import scales

_LETTER_WIDTH = 0.64  # of a digit, as a share of the font's size
_LINE_LETTERS = 1.6  # the height of a label on the y axis, in those widths
_MOST_LINEAR_STEPS = 8


class _FittingLocator(Locator):
    """Round values, as many as have room for their labels."""

    def __init__(self, is_whole: bool, first_positive: float) -> None:
        self._is_whole, self._first_positive = is_whole, first_positive

    def _fit(self, ticks: Sequence[float], letters: Sequence[float]) -> bool:
        axis: Any = self.axis
        is_x, box = isinstance(axis, XAxis), axis.axes.bbox
        points = 72 * (box.width if is_x else box.height) / axis.axes.figure.dpi
        room = points / (_LETTER_WIDTH * axis.get_major_ticks(1)[0].label1.get_size())
        low, high, *places = axis.get_transform().transform([*axis.get_view_interval(), *ticks])
        widths = letters if is_x else [_LINE_LETTERS] * len(ticks)
        return scales.labels_fit([room * x / (high - low) for x in places], widths)

    def _fit_on_log_scale(self, ticks: list[float]) -> bool:
        return self._fit(ticks, list(map(scales.letters_in, scales.log_tick_labels(ticks))))

    def _linear(self, low: float, high: float) -> Any:
        for count in range(_MOST_LINEAR_STEPS, 0, -1):
            locator = MaxNLocator(count, steps=[1, 2, 5, 10], integer=self._is_whole, min_n_ticks=1)
            ticks = locator.tick_values(low, high)
            decimals = max(0, math.ceil(-math.log10(ticks[1] - ticks[0]) - 1e-6))
            letters = [min(len(f"{x:.{decimals}f}"), 9) for x in ticks]
            if not (inside := [k for k, x in enumerate(ticks) if low <= x <= high]):
                break
            if self._fit([ticks[k] for k in inside], [letters[k] for k in inside]):
                break
        return ticks

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(map(float, axis.get_view_interval()))
        if axis.get_scale() == "function":  # a log scale with zero, whose first decade may be short
            start = self._first_positive * 0.7
            return [0, *scales.log_ticks(start, high, lambda x: self._fit_on_log_scale([0, *x]))]
        if axis.get_scale() == scales.LINEAR:
            # The room that is left for marks along the bottom must not suggest negative values.
            is_signed = isinstance(axis, XAxis) or axis.get_data_interval()[0] < 0 or high < -low
            return [x for x in self._linear(low, high) if x >= 0 or is_signed]
        found = scales.log_ticks(low, high, self._fit_on_log_scale)
        is_narrow = len(found) < 3 and high < 10 * low
        return [x for x in self._linear(low, high) if x > 0] if is_narrow else found

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        """Limits around a single value. On a log scale they must stay positive."""
        axis: Any = self.axis
        if axis.get_scale() != scales.LOG:
            return super().nonsingular(v0, v1)
        if not (np.isfinite([v0, v1]).all() and max(v0, v1) > 0):
            return 1, 10
        low, high = min(v0, v1) if min(v0, v1) > 0 else axis.get_minpos(), max(v0, v1)
        return (low / 2, high * 2) if low >= high * (1 - 1e-12) else (low, high)


class _LogFormatter(Formatter):
    def format_ticks(self, values: list[float]) -> list[str]:
        return [
            digits
            if power is None
            else rf"$\mathdefault{{{digits}^{{{power}}}}}$".replace("×", r"{\times}")
            for digits, power in scales.log_tick_labels(values)
        ]

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]


def fit(axis: Axis, is_whole: bool = False, first_positive: float = 1) -> None:
    """Give the axis such ticks, unless the user has put it on another kind of scale."""
    if axis.get_scale() not in (scales.LINEAR, scales.LOG, "function"):
        return
    axis.set_major_locator(_FittingLocator(is_whole, first_positive))
    if axis.get_scale() == scales.LINEAR:
        axis.set_major_formatter(ScalarFormatter())
    else:
        axis.set_major_formatter(_LogFormatter())
        axis.set_minor_locator(NullLocator())
