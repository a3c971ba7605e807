"""The scales, labels, legend and caption of some axes, for all the charts drawn on them."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text

from aloha_sweep.base.axes import NumberSpec
from aloha_sweep.base.errors import InputError
from aloha_sweep.receivers.base import Look
from aloha_sweep.report import latex, words
from aloha_sweep.report.axis_values import spread
from aloha_sweep.report.figures import captions, scales, style, ticks
from aloha_sweep.sweep.file.charts import Chart

SIMULATION = "Simulation"  # its entry in a legend
CUBE = "cube"  # the trait that is named only if no other tells two charts apart
_LONGEST_NAME, _Y_LABEL_LETTERS, _X_LETTERS_PER_INCH = 44, 31, 13
_MOST_NAMED_TICKS = 12
_ATTRIBUTE = "aloha_sweep_frame"  # of matplotlib's axes, where a later call finds the earlier ones


@dataclass
class Entry:
    """Of a legend."""

    name: str
    look: dict[str, Any]  # matplotlib's options for a line
    is_of_chart: bool = True  # or else it means the same for every chart on the axes


@dataclass
class Layer:
    """What the frame keeps of one chart. It holds no cube, so a figure can still be pickled."""

    entries: list[Entry]
    artists: list[Any]  # its lines and markers
    has_analysis: bool
    looks: list[Look]
    heights: list[np.ndarray]
    y_rule: scales.YRule
    x_label: str
    y_label: str
    traits: dict[str, str]  # by which it may differ from another chart
    sentences: list[str]
    remarks: list[str]
    artist_labels: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.artist_labels = [artist.get_label() for artist in self.artists]


def _for_settings(label: str) -> str:
    """The label as LaTeX takes it, if the user's matplotlib settings ask for LaTeX."""
    wants_latex = matplotlib.rcParams["text.usetex"] and latex.can_typeset(label)
    return latex.label(label) if wants_latex else label


def set_label(text: Text, label: str) -> None:
    """Matplotlib itself sets a name whose letters LaTeX lacks."""
    text.set(text=_for_settings(label), parse_math=True)
    text.set_usetex(matplotlib.rcParams["text.usetex"] and latex.can_typeset(label))


def _wrapped(label: str, letters: int) -> str:
    if len(words.plain(label)) <= letters or "\n" in label:
        return label
    name, bracket, units = label.rpartition(" (") if label.endswith(")") else (label, "", "")
    lines = textwrap.wrap(name, letters + 2, break_long_words=False, break_on_hyphens=False)
    return "\n".join(lines) + (bracket.replace(" ", "\n") if len(lines) == 1 else bracket) + units


def _shortened(name: str, letters: int) -> str:
    is_long = len(name) > letters and "$" not in name
    return f"{name[: letters // 2]}…{name[1 - letters // 2 :]}" if is_long else name


class Frame:
    """Each chart that is added brings the scales, labels and caption up to date."""

    def __init__(self, plot: Axes) -> None:
        self.plot, self.layers = plot, list[Layer]()
        self.title = plot.title
        self.x_values: list[Any] = []
        self.sentences: list[str] = []
        self._has_users_data = plot.has_data()
        self._x_scale, self._is_whole = scales.Scale(scales.LINEAR), False
        self._tick_names: dict[Any, str] = {}
        self._edge_rows = [0, 0]  # along the bottom and the top
        self._asked: dict[str, Any] = {}  # the scales, limits and labels that the user chose
        self._our_limits: Any = None
        self._our_names: set[str] = set()
        self._notice: Text | None = None

    @classmethod
    def of(cls, plot: Axes) -> "Frame":
        """The frame of the earlier charts on these axes, unless they have been cleared away."""
        frame = getattr(plot, _ATTRIBUTE, None)
        # `Axes.clear` makes a new title, and leaves our attribute.
        if frame is None or frame.title is not plot.title:
            setattr(plot, _ATTRIBUTE, frame := cls(plot))
        return frame

    @property
    def looks(self) -> list[Look]:
        return [look for layer in self.layers for look in layer.looks]

    def places_of(
        self, of: NumberSpec, values: Sequence[Any], asked: str, tick_name: Callable[[Any], str]
    ) -> Callable[[np.ndarray], np.ndarray]:
        """Add these values to the x axis. Returns the function that gives their places on it."""
        every = list(dict.fromkeys([*self.x_values, *values]))
        scale = scales.x_scale(of, every, asked or self._asked.get("xscale", ""))
        if self.x_values and (scale.kind == scales.EVEN) != (self._x_scale.kind == scales.EVEN):
            raise InputError(f"{of.name} holds names or inf, and these axes have numbers along x")
        self.x_values, self._x_scale, self._is_whole = every, scale, of.whole
        if scale.kind != scales.EVEN:
            return np.asarray
        self._tick_names = {value: tick_name(value) for value in values} | self._tick_names
        return lambda x: np.array([every.index(value) for value in x.tolist()])

    def next_edge_row(self, is_top: bool) -> float:
        """Reserve a row for a curve's edge marks. Returns its height, as a share of the plot's."""
        inset = style.EDGE_ROW * (self._edge_rows[is_top] % style.MOST_EDGE_ROWS + 0.6)
        self._edge_rows[is_top] += 1
        return 1 - inset if is_top else inset

    def add(self, layer: Layer, chart: Chart) -> None:
        self.layers.append(layer)
        self._asked |= chart.appearance
        # After its opening, each chart's sentences follow it, unless they hold for all the charts.
        openings = [each.sentences[0] for each in self.layers]
        if all(each.sentences[1:] == layer.sentences[1:] for each in self.layers):
            self.sentences = [*openings, *layer.sentences[1:]]
        else:
            self.sentences = [captions.joined(each.sentences) for each in self.layers]
        self._scale_x()
        self._scale_y()
        self.label_axes(chart.width_inches)
        for each, suffix in zip(self.layers, self._suffixes(), strict=True):
            for artist, label in zip(each.artists, each.artist_labels, strict=True):
                artist.set_label(_for_settings(suffix(label)))
        self.plot.caption = self.caption  # type: ignore[attr-defined]

    @property
    def caption(self) -> str:
        return captions.joined(self.sentences)

    def label_axes(self, width_inches: float) -> None:
        for axis, key, letters, ours in (
            (self.plot.xaxis, "xlabel", _X_LETTERS_PER_INCH * width_inches, "x_label"),
            (self.plot.yaxis, "ylabel", _Y_LABEL_LETTERS, "y_label"),
        ):
            labels = dict.fromkeys(getattr(layer, ours) for layer in self.layers)
            label = "\n".join(_wrapped(label, int(letters)) for label in labels)
            set_label(axis.label, self._asked.get(key, label))

    def _scale_x(self) -> None:
        plot, scale = self.plot, self._x_scale
        if scale.kind == scales.EVEN:
            self._name_ticks()
        else:
            if scale.kind == scales.LOG_WITH_ZERO:
                pair = scales.place_with_zero, scales.value_with_zero
                functions = [partial(f, first_positive=scale.first_positive) for f in pair]
                plot.set_xscale("function", functions=functions)
            elif scale.kind == scales.LOG or "xscale" in self._asked or len(self.layers) > 1:
                plot.set_xscale(scale.kind)
            ticks.fit(plot.xaxis, self._is_whole, scale.first_positive)
            plot.margins(x=0.025)
        if "xlim" in self._asked:
            plot.set_xlim(*self._asked["xlim"])

    def _name_ticks(self) -> None:
        places = spread(range(len(self.x_values)), _MOST_NAMED_TICKS)
        names = [_shortened(self._tick_names[self.x_values[k]], 26) for k in places]
        is_crowded = len(names) * (max(map(len, names)) + 1) > 36
        tilt: Any = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        self.plot.set_xticks(places, list(map(_for_settings, names)), **tilt)
        self.plot.set_xlim(-0.4, len(self.x_values) - 0.6)
        for text, name in zip(self.plot.get_xticklabels(), names, strict=True):
            set_label(text, name)

    def _scale_y(self) -> None:
        plot, heights = self.plot, [y for layer in self.layers for y in layer.heights]
        scale = scales.y_scale(self.layers[0].y_rule, heights, self._asked.get("yscale", ""))
        if scale.kind == scales.LOG or "yscale" in self._asked:
            plot.set_yscale(scale.kind)
        ticks.fit(plot.yaxis)
        if scale.kind == scales.LOG and any((y <= 0).any() for y in heights):
            self.sentences.append("The log scale leaves out values that are not positive.")
        # Limits that the user has set on the axes stay as they are.
        if plot.get_autoscaley_on() or plot.get_ylim() == self._our_limits:
            plot.autoscale(axis="y")
            if not self._has_users_data:
                self._limit_y(scale, heights)
            self._make_room_for_edge_marks()
            self._our_limits = plot.get_ylim()
        if "ylim" in self._asked:
            if scale.kind == scales.LOG and any(
                x is not None and x <= 0 for x in self._asked["ylim"]
            ):
                raise InputError("ylim must be positive on a log scale. Or give yscale as linear.")
            plot.set_ylim(*self._asked["ylim"])
        self._say_if_empty(not any(np.isfinite(y).any() for y in heights))

    def _limit_y(self, scale: scales.Scale, heights: list[np.ndarray]) -> None:
        if scale.low is None:
            return
        high = scale.high or max(float(y[np.isfinite(y)].max(initial=0)) for y in heights)
        if scale.kind == scales.LOG:
            margin = (high / scale.low) ** 0.06
            self.plot.set_ylim(scale.low / margin, scale.high or high * margin)
        else:
            self.plot.set_ylim(0, high)
        if scale.high and self._asked.get("ylim", (None, None))[1] is None:
            self.sentences.append(captions.CUT_OFF)

    def _make_room_for_edge_marks(self) -> None:
        if not any(self._edge_rows):
            return
        below, above = (style.EDGE_ROW * min(x, style.MOST_EDGE_ROWS) for x in self._edge_rows)
        scale = self.plot.yaxis.get_transform()
        low, high = scale.transform(np.array(self.plot.get_ylim()))
        whole = (high - low) / (1 - below - above)
        limits = np.array([low - below * whole, high + above * whole])
        self.plot.set_ylim(*scale.inverted().transform(limits))

    def _say_if_empty(self, is_empty: bool) -> None:
        if self._notice:
            self._notice.remove()
        self._notice = None
        if is_empty and not self._has_users_data:
            notice = captions.no_values([x for layer in self.layers for x in layer.remarks])
            self.plot.set_yticks([])
            self._notice = self.plot.text(
                0.5, 0.5, notice, ha="center", transform=self.plot.transAxes
            )

    def _suffixes(self) -> list[Callable[[str], str]]:
        """For each chart, a function that adds to a name what sets that chart apart."""
        keys = dict.fromkeys(key for layer in self.layers for key in layer.traits)
        differing = [key for key in keys if len({x.traits.get(key) for x in self.layers}) > 1]
        others = [key for key in differing if key != CUBE]
        if len({tuple(map(x.traits.get, others)) for x in self.layers}) == len(self.layers):
            differing = others
        found = [[x.traits[key] for key in differing if key in x.traits] for x in self.layers]
        names = [[entry.name for entry in x.entries if entry.is_of_chart] for x in self.layers]

        def extended(place: int, name: str) -> str:
            parts = [name, *(trait for trait in found[place] if not name.startswith(trait))]
            alike = [k for k, x in enumerate(found) if x == found[place] and name in names[k]]
            return ", ".join(parts) + f" [{place + 1}]" * (len(alike) > 1)

        return [partial(extended, place) for place in range(len(self.layers))]

    @property
    def entries(self) -> dict[str, dict[str, Any]]:
        """The legend's looks, by their names."""
        of_charts, shared = {}, {}
        for layer, suffix in zip(self.layers, self._suffixes(), strict=True):
            for entry in layer.entries:
                if entry.is_of_chart:
                    of_charts[suffix(_shortened(entry.name, _LONGEST_NAME))] = entry.look
                else:
                    shared[_shortened(entry.name, _LONGEST_NAME)] = entry.look
        if SIMULATION in shared and not any(layer.has_analysis for layer in self.layers):
            del shared[SIMULATION]  # with no lines beside it, its marker would pass for a curve's
            shared["(all simulated)"] = {"linestyle": "none"}
        return of_charts | shared

    def _users_entries(self) -> list[tuple[Any, str]]:
        """Those of the legend that the axes have, and the user's own lines that have labels."""
        legend, ours = self.plot.get_legend(), [x for y in self.layers for x in y.artists]
        found: dict[str, Any] = {
            label: handle
            for handle, label in zip(*self.plot.get_legend_handles_labels(), strict=True)
            if not any(handle is artist for artist in ours)
        }
        if legend:
            texts = [text.get_text() for text in legend.get_texts()]
            found |= dict(zip(texts, legend.legend_handles, strict=True))
        return [(handle, label) for label, handle in found.items() if label not in self._our_names]

    def place_legend(self, owner: Any, **placement: Any) -> Legend | None:
        """On the axes or on their figure."""
        users, entries = self._users_entries(), self.entries
        handles = [handle for handle, _ in users] + [Line2D([], [], **x) for x in entries.values()]
        if not handles:
            return None
        # Ours are set afterwards, since some versions drop a label that starts with an underscore.
        labels = [label for _, label in users] + ["name"] * len(entries)
        legend = owner.legend(handles, labels, **placement)
        for text, name in zip(legend.get_texts()[len(users) :], entries, strict=True):
            set_label(text, name)
            self._our_names.add(text.get_text())
        self._our_names |= {artist.get_label() for x in self.layers for artist in x.artists}
        return legend
