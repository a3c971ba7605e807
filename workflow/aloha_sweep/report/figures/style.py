"""One look for every figure, which holds in greyscale and for colour-blind readers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.registry import RECEIVERS

MOST_TOLD_APART = 8
_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#000000", "#D55E00", "#56B4E9", "#CC79A7", "#777777"]
_PLUG_IN_COLOURS = ["#CC79A7", "#56B4E9", "#882255", "#999933"]  # which no built-in receiver has
_DASHES = [(), (4, 2), (1, 1.2), (5, 1.5, 1, 1.5), (8, 1.5), (4, 1, 1, 1, 1, 1), (2, 1), (2, 3)]
_MARKERS = "os^Dv<>P"
LOOKS_IN_TURN = [Look(*parts) for parts in zip(_COLOURS, _DASHES, _MARKERS, strict=True)]
PLUG_IN_LOOKS = [
    Look(_PLUG_IN_COLOURS[k % 4], _DASHES[-1 - k % 7], _MARKERS[3 + k % 5]) for k in range(20)
]
NEUTRAL = Look("#000000", (), "o")
# For the cells that hold no plain number: matplotlib's marker, and its name in a caption.
EDGE_MARKS = (("x", "Crosses (×)"), ("+", "Plus signs"), ("|", "Strokes"), ("1", "Tripods"))
EDGE_ROW, MOST_EDGE_ROWS = 0.035, 8  # each curve's marks have a row, this share of the plot high
FEW_CELLS = 10  # a line through fewer cells has dots, which show where it is really known
_POINTS = 8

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
}
FILE_SETTINGS: Any = {
    "pdf.fonttype": 42,
    "svg.fonttype": "path",  # so that no reader needs our fonts
    "svg.hashsalt": "aloha-sweep",
}


def looks(axis: str, values: Sequence[Any], receivers: Sequence[str]) -> dict[Any, Look]:
    """A look for each value of an axis.

    A built-in receiver has the same one everywhere, and a plug-in in every figure of the cube that
    has these `receivers`.
    """
    if axis == RECEIVER.name:
        plug_ins = [name for name in receivers if name not in RECEIVERS]
        found = {name: PLUG_IN_LOOKS[k % len(PLUG_IN_LOOKS)] for k, name in enumerate(plug_ins)}
        found |= {name: receiver.look for name, receiver in RECEIVERS.items()}
        return {name: found.get(name, NEUTRAL) for name in values}
    if len(values) <= MOST_TOLD_APART:
        return dict(zip(values, LOOKS_IN_TURN, strict=False))
    import matplotlib  # slow to load

    shades = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(values)))
    return {
        x: Look(matplotlib.colors.to_hex(c), (), "o") for x, c in zip(values, shades, strict=True)
    }


def apart_from(taken: Sequence[Look], wanted: dict[Any, Look]) -> dict[Any, Look]:
    """Looks for more curves on the same axes, each unlike those that are `taken`.

    A lone curve takes a free colour. Several keep their colours, which say what they are, and
    change their dashes and markers.
    """
    free = [x for x in LOOKS_IN_TURN if all(x.colour != other.colour for other in taken)]
    found = {}
    for value, look in wanted.items():
        alike = [other for other in taken if other.colour == look.colour]
        if alike and len(wanted) == 1 and free:
            look = free[0]
        elif alike:
            dashes = [x for x in _DASHES if all(x != other.dashes for other in alike)]
            markers = [x for x in _MARKERS if all(x != other.marker for other in alike)]
            look = Look(look.colour, [*dashes, look.dashes][0], [*markers, look.marker][0])
        found[value] = look
    return found


def of_line(look: Look, second: int = 0, of: int = 1) -> dict[str, Any]:
    """Matplotlib's options. The curve is number `second` of the `of` values on a second axis."""
    style: dict[str, Any] = {"color": look.colour, "linestyle": (0, look.dashes)}
    if of == 2:
        style["linewidth"] = (1.9, 0.7)[second]
    elif of > 2:
        style["linestyle"] = 0, _DASHES[second % MOST_TOLD_APART]
    return style


def of_markers(look: Look, is_optimum: bool, second: int = 0, of: int = 1) -> dict[str, Any]:
    """As `of_line`, for simulated points. They are never joined, and only an optimum is filled."""
    return {
        "color": look.colour,
        "marker": look.marker if of == 1 else _MARKERS[second % MOST_TOLD_APART],
        "markersize": 4.2,
        "markeredgewidth": 0.7,
        "markerfacecolor": look.colour if is_optimum else "none",
        "linestyle": "none",
    }


def of_any_markers(is_optimum: bool) -> dict[str, Any]:
    """For the legend's one entry on the simulation, which must not pass for a receiver's."""
    return of_markers(Look("#888888", (), "o"), is_optimum)
