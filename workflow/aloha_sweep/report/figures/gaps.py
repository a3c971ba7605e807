"""Marks for the cells that hold no plain number: infeasible, unstable, or only bounded."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from aloha_sweep.model.kinds import UPPER_BOUND
from aloha_sweep.report.figures.series import Series

_MARKERS = "x+1234"
_ROW, _MOST_ROWS = 0.035, 8  # in heights of the plot
_MOST_MARKS = 40  # on a row


def is_bound(series: Series) -> np.ndarray:
    return (
        np.zeros(series.y.shape, bool) if series.remarks is None else series.remarks == UPPER_BOUND
    )


def heights(series: Series) -> np.ndarray:
    """Of all that is drawn for it."""
    return np.where(is_bound(series), np.nan if series.error is None else series.error, series.y)


def _make_room(plot: Axes, below: float, above: float) -> None:
    """These shares of the plot's height are kept free of curves."""
    scale = plot.yaxis.get_transform()
    low, high = scale.transform(np.array(plot.get_ylim()))
    whole = (high - low) / (1 - below - above)
    plot.set_ylim(
        *scale.inverted().transform(np.array([low - below * whole, high + above * whole]))
    )


def draw(plot: Axes, placed: Sequence[tuple[Series, np.ndarray, str]]) -> dict[str, Any]:
    """Each series comes with its places and colour. Returns the looks to explain, by their words.

    A bound stands at its height. The rest stand on a row for each curve: above the curves if they
    have grown without limit, and else below.
    """
    looks: dict[str, Any] = {}
    rows: tuple[list[Any], list[Any]] = [], []
    for series, x, colour in (each for each in placed if each[0].remarks is not None):
        for remark in dict.fromkeys(filter(None, np.asarray(series.remarks))):
            where = series.remarks == remark
            look: Any = {"linestyle": "none", "markersize": 3.8, "markeredgewidth": 0.8}
            if remark == UPPER_BOUND:
                look = looks.setdefault("none seen: 95% upper bound", look | {"marker": 11})
                plot.plot(x[where], heights(series)[where], color=colour, **look)
                continue
            label = f"{remark}, simulated" if series.is_simulated else remark
            look = looks.setdefault(label, look | {"marker": _MARKERS[len(looks) % len(_MARKERS)]})
            is_high = bool(np.isposinf(series.y[where]).any() or series.meaning.is_unbounded)
            step = -(-x.size // _MOST_MARKS)
            rows[is_high].append((series, x[where][::step], look | {"color": colour}))
    owners = [list(dict.fromkeys(id(row[0]) for row in side)) for side in rows]
    if any(rows):
        _make_room(plot, *(_ROW * min(len(side), _MOST_ROWS) for side in owners))
        if not any(np.isfinite(heights(series)).any() for series, *_ in placed):
            plot.set_yticks([])
    for is_high, side in zip((False, True), rows, strict=True):
        for series, x, look in side:
            inset = _ROW * (owners[is_high].index(id(series)) % _MOST_ROWS + 0.6)
            y = np.full(x.size, 1 - inset if is_high else inset)
            plot.plot(x, y, transform=plot.get_xaxis_transform(), scaley=False, **look)
    return looks
