"""One look for every figure. Lines are analysis, and markers with error bars are simulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullLocator

from aloha_sweep.base.axes import AXES
from aloha_sweep.model.families import VARIABLES
from aloha_sweep.model.kinds import CUBE_FILE
from aloha_sweep.receivers.registry import receiver_in_cube

DASHES = ["solid", (0, (4, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (8, 1.5))]
MARKERS = "os^Dv"
_FEW_POINTS = 10

SETTINGS: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e3e3e3",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.7,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,
}


def label(name: str) -> str:
    of = AXES.get(name) or VARIABLES[CUBE_FILE, name]
    words = of.label or of.long_name
    symbol, units = f" ${of.symbol}$" * bool(of.symbol), f" ({of.units})" * (of.units != "1")
    return words[0].upper() + words[1:] + symbol + units


def colour_of(receiver: str) -> str:
    return receiver_in_cube(receiver).look.colour


def line(plot: Axes, x: Sequence[Any], y: np.ndarray, receiver: str, **options: Any) -> None:
    colour, dashes = colour_of(receiver), (0, receiver_in_cube(receiver).look.dashes)
    marker = "." if len(x) < _FEW_POINTS else None  # show where a coarse curve is really known
    plot.plot(x, y, **{"color": colour, "linestyle": dashes, "marker": marker, **options})


def markers(plot: Axes, found: list[np.ndarray], receiver: str, **options: Any) -> None:
    colour, marker = colour_of(receiver), receiver_in_cube(receiver).look.marker
    x, y, error = (values[..., :: len(found[0]) // 40 + 1] for values in found)
    look = {"color": colour, "marker": marker, "markersize": 4.5, "markerfacecolor": "none"}
    plot.errorbar(x, y, error, **{**look, "linestyle": "none", "elinewidth": 0.8, **options})


def guide(plot: Axes, x: Sequence[Any], y: Any, colour: str, label: str) -> None:
    """A bound or a limit."""
    plot.plot(x, np.broadcast_to(y, len(x)), color=colour, linewidth=0.8, label=label, zorder=1.9)


def plain_ticks(axis: Axis, ratio: float) -> None:
    """On a short log axis, powers of ten alone say too little."""
    axis.set_minor_locator(NullLocator())
    if ratio < 300:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")


def label_axes(plot: Axes, along: str, variable: str, x: Sequence[Any]) -> None:
    plot.set(xlabel=label(along), ylabel=label(variable))
    if AXES[along].log and x[-1] >= 8 * x[0]:
        plot.set_xscale("log")
        plain_ticks(plot.xaxis, x[-1] / x[0])
    elif AXES[along].whole and x[-1] > 400:
        plot.set_xscale("symlog", linthresh=1)
        plot.set_xlim(left=x[0])
    elif AXES[along].whole:
        plot.locator_params(axis="x", integer=True)
    plot.margins(x=0.015)


def log_y_if_wide(plot: Axes) -> None:
    values = np.concatenate([np.asarray(curve.get_ydata(), float) for curve in plot.lines])
    values = values[np.isfinite(values)]
    if values.size and values.min() > 0 and values.max() > 30 * values.min():
        plot.set_yscale("log")
        plain_ticks(plot.yaxis, values.max() / values.min())
