"""One look for every figure, which holds in greyscale and for colour-blind readers."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullLocator

from aloha_sweep.base.axes import RECEIVER, Quantity
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.registry import RECEIVERS

MOST_TOLD_APART = 8
_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#000000", "#D55E00", "#56B4E9", "#CC79A7", "#777777"]
_OWN_COLOURS = ["#CC79A7", "#56B4E9", "#882255", "#999933"]  # which no built-in receiver has
_DASHES = [(), (4, 2), (1, 1.2), (5, 1.5, 1, 1.5), (8, 1.5), (4, 1, 1, 1, 1, 1), (2, 1), (2, 3)]
_MARKERS = "os^Dv<>P"
_POINTS = 8
_DEEPEST_LOG = 1e-15  # of the highest value

SETTINGS: Any = {
    **dict.fromkeys(("font.size", "legend.fontsize", "axes.labelsize"), _POINTS),
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "grid.color": "#e3e3e3",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "pdf.fonttype": 42,
    "svg.fonttype": "path",  # so that no reader needs our fonts
    "svg.hashsalt": "aloha-sweep",
}


def text(given: str) -> str:
    """A user's text, in which matplotlib must find no mathematics."""
    return given.replace("$", r"\$")


def looks(axis: str, values: Sequence[Any]) -> dict[Any, Look]:
    """A receiver has the same look everywhere."""
    if axis == RECEIVER.name:
        own = [name for name in values if name not in RECEIVERS]
        found = {
            name: Look(_OWN_COLOURS[k % 4], _DASHES[-1 - k % 7], _MARKERS[3 + k % 5])
            for k, name in enumerate(own)
        }
        return {name: found.get(name) or RECEIVERS[name].look for name in values}
    if len(values) <= MOST_TOLD_APART:
        return {x: Look(_COLOURS[k], _DASHES[k], _MARKERS[k]) for k, x in enumerate(values)}
    shades = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(values)))
    return {
        x: Look(matplotlib.colors.to_hex(c), (), "o") for x, c in zip(values, shades, strict=True)
    }


def of_line(look: Look, second: int = 0, of: int = 1) -> dict[str, Any]:
    """`second` is its place among the `of` values of a second axis."""
    style: dict[str, Any] = {"color": look.colour, "linestyle": (0, look.dashes)}
    if of == 2:
        style["linewidth"] = (1.9, 0.7)[second]
    elif of > 2:
        style["linestyle"] = 0, _DASHES[second % MOST_TOLD_APART]
    return style


def of_markers(look: Look, is_optimum: bool, second: int = 0, of: int = 1) -> dict[str, Any]:
    return {
        "color": look.colour,
        "marker": look.marker if of == 1 else _MARKERS[second % MOST_TOLD_APART],
        "markersize": 3.8,
        "markeredgewidth": 0.7,
        "markerfacecolor": look.colour if is_optimum else "none",
        "linestyle": "none",
    }


def plain_ticks(axis: Axis, ratio: float) -> None:
    """On a short log axis, powers of ten alone say too little."""
    axis.set_minor_locator(NullLocator())
    if ratio < 300:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio > 8 else (1, 1.5, 2, 3, 5, 7)))
        axis.set_major_formatter("{x:g}")


def scale_x(plot: Axes, of: Quantity, x: np.ndarray) -> None:
    if of.log and x.min() > 0 and x.max() >= 8 * x.min():
        plot.set_xscale("log")
        plain_ticks(plot.xaxis, x.max() / x.min())
    elif of.whole and x.max() > 400:
        plot.set_xscale("symlog", linthresh=1)
        plot.set_xlim(left=x.min())
    elif of.whole and plot.get_xscale() == "linear":
        plot.locator_params(axis="x", integer=True)
    plot.margins(x=0.025)


def scale_y(plot: Axes, of: Quantity, y: np.ndarray) -> None:
    y = y[np.isfinite(y)]
    if getattr(of, "always_log", False) and (y := y[y > 0]).size:
        plot.set_yscale("log")
        high = float(y.max())
        low = max(min(float(y.min()), high / 2), high * _DEEPEST_LOG)
        margin = (high / low) ** 0.06
        plot.set_ylim(low / margin**2, high * margin)  # a bar may reach down to zero
        plain_ticks(plot.yaxis, high / low)
    elif of.log and y.size and y.min() > 0 and y.max() > 30 * y.min():
        plot.set_yscale("log")
        plain_ticks(plot.yaxis, float(y.max()) / float(y.min()))
