"""The data of the page's explorer: the cubes' own values, at fewer coordinates if they must be.

The explorer draws what `plot` draws. So the breaks in its lines, its marks, looks and sentences and
the rules for its scales come from `figures`, and `explorer.js` only applies them.
"""

import base64
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.model.variable import NO_FORMULA, UPPER_BOUND
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report import shipped, words
from aloha_sweep.report.axis_values import spread, typical
from aloha_sweep.report.defaults import ERROR_SUFFIX, question_of
from aloha_sweep.report.figures import captions, scales, series, style
from aloha_sweep.report.figures.descriptions import Steps
from aloha_sweep.report.meaning import Meaning
from aloha_sweep.report.results import Results
from aloha_sweep.sweep.file.charts import Chart

Positions = dict[str, list[int]]  # of the values that are kept on each axis

_BYTES_PER_VALUE = 9 * 4 / 3  # a double and a remark, in base64
_MOST_POINTS = 500  # on one axis
_LETTERS_ALONG_X = 38  # on a phone
_PLOTLY_MARKERS = {
    "o": "circle", "s": "square", "^": "triangle-up", "D": "diamond", "v": "triangle-down",
    "<": "triangle-left", ">": "triangle-right", "P": "cross",
    "x": "x-thin", "+": "cross-thin", "|": "line-ns", "1": "y-down",
}  # fmt: skip


def scripts() -> list[str]:
    """Plotly's own, which needs no import, and ours."""
    spec: Any = find_spec("plotly")
    paths = (
        Path(spec.origin).with_name("package_data") / "plotly.min.js",
        Path(__file__).with_suffix(".js"),
    )
    return [path.read_text(encoding="utf-8") for path in paths]


def _most_wanted(axis: str, values: Sequence[Any], charts: Sequence[Chart]) -> list[int]:
    """The positions of the typical value, and of those at which figures fix this axis."""
    uses = Counter(chart.fixed[axis] for chart in charts if axis in chart.fixed)
    wanted = [typical(axis, values), *(value for value, _ in uses.most_common())]
    return list(dict.fromkeys(values.index(value) for value in wanted if value in values))


def _thinned(axes: Mapping[str, Sequence[Any]], wanted: Positions, most_cells: float) -> Positions:
    """The longest axis gives way first, and its `wanted` positions are the last to go."""
    counts = {axis: min(len(values), _MOST_POINTS) for axis, values in axes.items()}

    def kept(axis: str) -> list[int]:
        size, count, first = len(axes[axis]), counts[axis], wanted[axis]
        if count == size:
            return list(range(size))
        others = spread(range(size), count - len(first)) if count > len(first) + 1 else []
        return sorted({*first[:count], *others})

    while math.prod(len(kept(axis)) for axis in axes) > max(most_cells, 1):
        longest = max(counts, key=lambda x: (counts[x] - 1) / (8 if x == RECEIVER.name else 1))
        counts[longest] = int(counts[longest] * 0.9)
    return {axis: kept(axis) for axis in axes}


def _as_typed(value: Any) -> str:
    """As `--select` takes it. JSON has no infinity."""
    return value if words.is_name(value) else repr(value)


def _look(look: Look) -> dict[str, str]:
    dashes = ",".join(f"{2 * length:g}px" for length in look.dashes) or "solid"
    return {"colour": look.colour, "dashes": dashes, "marker": _PLOTLY_MARKERS[look.marker]}


def _x_ticks(scale: scales.Scale, values: Sequence[Any]) -> list[tuple[float, str]]:
    """For a log scale, on which Plotly's own would label both 5 and 50 as "5"."""
    if scale.kind not in (scales.LOG, scales.LOG_WITH_ZERO):
        return []
    zero = [0.0] * (scale.kind == scales.LOG_WITH_ZERO)
    low, high = scales.place_with_zero([min(values), max(values)], scale.first_positive)

    def fit(ticks: list[float]) -> bool:
        places = scales.place_with_zero(zero + ticks, scale.first_positive)
        letters = list(map(scales.letters_in, scales.log_tick_labels(zero + ticks)))
        return scales.labels_fit(places * _LETTERS_ALONG_X / (high - low), letters)

    ticks = zero + scales.log_ticks(scale.first_positive, max(values), fit)
    return [
        (x, digits if power is None else f"{digits}<sup>{power}</sup>")
        for x, (digits, power) in zip(ticks, scales.log_tick_labels(ticks), strict=True)
    ]


def _axis(results: Results, name: str, whole: Sequence[Any], kept: list[int]) -> dict[str, Any]:
    of, values = results.axis(name), [whole[k] for k in kept]
    scale, digits = scales.x_scale(of, whole), words.digits_to_tell_apart(values)
    curves = spread(range(len(values)), style.MOST_TOLD_APART)
    curves = list(range(len(values))) if of is RECEIVER else curves
    looks = style.looks(name, [values[k] for k in curves], results.receivers)
    return {
        "name": name,
        "title": words.plain(words.heading(of)),
        "values": list(map(_as_typed, values)),
        "labels": [str(x) if words.is_name(x) else words.number(x, digits) for x in values],
        "settings": [words.plain(words.setting(of, x, digits)) for x in values],
        "areNames": words.is_name(values[0]),
        "baseline": None if of.baseline not in values else _as_typed(of.baseline),
        "isScenario": of.baseline is not None,
        "scale": asdict(scale),
        "ticks": _x_ticks(scale, whole),
        "curves": [{"index": k, "look": _look(looks[values[k]])} for k in curves],
        "start": values.index(typical(name, values)),
    }


def _encoded(values: np.ndarray, dtype: str = "<f8") -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype).data).decode()


def _remarks(meaning: Meaning, kept: Positions) -> dict[str, Any] | None:
    """The distinct remarks with their marks, and for each cell a byte that says which it has."""
    if not meaning.has_remarks:
        return None
    texts, codes = np.unique(meaning.remarks(kept).astype(str), return_inverse=True)
    kinds = [
        {
            "text": text,
            "isBound": text == UPPER_BOUND,
            "marker": _PLOTLY_MARKERS[captions.edge_mark(meaning, text)[0]],
            "sentence": captions.about_remark(meaning, text),
        }
        for text in texts.tolist()
    ]
    return {
        "kinds": [None if x["text"] in ("", NO_FORMULA) else x for x in kinds],
        "codes": _encoded(codes, "u1"),
    }


def _points_between(results: Results, name: str, kept: Positions) -> dict[str, Any]:
    """For each x axis, and each cell at which a line jumps or turns: the points that follow it."""
    found: dict[str, dict[int, Any]] = {}
    shape, axes = [len(index) for index in kept.values()], results.layouts[0].axes
    for along in (axis for axis in kept if axis != RECEIVER.name):
        others = [axis for axis in kept if axis != along]
        for place, receiver in enumerate(kept.get(RECEIVER.name, ())):
            positions = {along: slice(None)} | {axis: kept[axis] for axis in others}
            positions[RECEIVER.name] = [receiver]
            if (steps := series.steps_between(results, name, positions, kept[along])) is None:
                continue
            for index in map(tuple, np.argwhere(steps.jumps | np.isfinite(steps.corner_x))):
                at = dict(zip([*others, along], index, strict=True)) | {RECEIVER.name: place}
                left, right = (axes[along][k] for k in kept[along][at[along] :][:2])
                points = series.points_between(left, right, Steps(*(x[index] for x in steps)))
                cell = int(np.ravel_multi_index([at[axis] for axis in kept], shape))
                found.setdefault(along, {})[cell] = [
                    (float(x), None if np.isnan(y) else float(y)) for x, y in points
                ]
    return found


def _variable(results: Results, name: str, simulated: bool, kept: Positions) -> dict[str, Any]:
    view, meaning = results.view(simulated), results.meaning(name, simulated)
    of, layout = meaning.spec, results.layouts[simulated]
    receivers = [layout.axes[RECEIVER.name][k] for k in kept.get(RECEIVER.name, ())]
    has_errors = name + ERROR_SUFFIX in layout.dims

    def sentence(whose: Sequence[str]) -> str:
        if meaning.is_simulated:
            return captions.about_markers(meaning, has_errors)
        return captions.about_analysis(meaning, whose)

    return {
        "name": name,
        "question": question_of(results, name, simulated),
        "description": of.long_name,
        "title": words.plain(words.heading(of)),
        "receiverLabels": {x: meaning.receiver_label(x) for x in receivers},
        "sentence": sentence(receivers),
        "receiverSentences": {x: sentence([x]) for x in receivers},
        "yRule": asdict(scales.y_rule(of)),
        "isSimulated": meaning.is_simulated,  # the simulation's file also holds exact limits
        "isOptimum": meaning.is_simulated_optimum,
        "marksAtTop": meaning.is_unbounded,
        "twin": "" if simulated else series.simulated_twin(results, name, {}),
        "isByRule": meaning.is_by_rule,
        "remarks": _remarks(meaning, kept),
        "values": _encoded(view.take(name, kept)),
        "errors": _encoded(view.take(name + ERROR_SUFFIX, kept)) if has_errors else None,
        "between": {} if simulated else _points_between(results, name, kept),
    }


def _groups(results: Results) -> Iterator[tuple[bool, tuple[str, ...], list[str]]]:
    """The variables of each file that share their dimensions, without a simulation's raw counts."""
    for simulated, layout in zip((False, True), results.layouts, strict=True):
        by_dims: dict[tuple[str, ...], list[str]] = {}
        for name, dims in layout.dims.items():
            if not (simulated and name.startswith(shipped.COUNTS_PREFIX)):
                by_dims.setdefault(dims, []).append(name)
        yield from ((simulated, dims, names) for dims, names in by_dims.items())


def explorer_data(
    results: Results, most_bytes: float, charts: Sequence[Chart]
) -> tuple[str, list[str]]:
    """As JSON, and what was left out. Small groups are whole, and large ones share the rest.

    It starts on the first of the `charts`, and keeps the coordinates of all of them if it can.
    """
    groups, found, left_out = list(_groups(results)), dict[int, Any](), []
    sizes = [
        len(names) * math.prod(len(results.layouts[simulated].axes[axis]) for axis in dims)
        for simulated, dims, names in groups
    ]
    for done, index in enumerate(sorted(range(len(groups)), key=sizes.__getitem__)):
        simulated, dims, names = groups[index]
        axes = {axis: results.layouts[simulated].axes[axis] for axis in dims}
        wanted = {axis: _most_wanted(axis, values, charts) for axis, values in axes.items()}
        most_cells = most_bytes / _BYTES_PER_VALUE / (len(groups) - done) / len(names)
        kept, file = _thinned(axes, wanted, most_cells), results.view(simulated).path.name
        shown = [x for x in names if x.removesuffix(ERROR_SUFFIX) not in {*names} - {x}]
        found[index] = {
            "file": file,
            "isSimulated": simulated,
            "axes": [_axis(results, axis, axes[axis], kept[axis]) for axis in dims],
            "variables": [_variable(results, name, simulated, kept) for name in shown],
        }
        most_bytes -= len(json.dumps(found[index]))
        if cuts := [
            f"{len(kept[x]):,} of {len(axes[x]):,} {x}" for x in axes if len(kept[x]) < len(axes[x])
        ]:
            left_out.append(f"{', '.join(shown)} in {file}: {', '.join(cuts)}")
    receivers = {name: receiver_in_cube(name) for name in results.receivers}
    looks = style.looks(RECEIVER.name, results.receivers, results.receivers)
    data = {
        "groups": [found[index] for index in sorted(found)],
        "questions": shipped.QUESTIONS,
        "receivers": {
            name: {"look": _look(looks[name]), "rule": x.rule or name, "exactTwin": x.approximates}
            for name, x in receivers.items()
        },
        "neutralLook": _look(style.NEUTRAL),
        "edgeRow": style.EDGE_ROW,
        "mostEdgeRows": style.MOST_EDGE_ROWS,
        "fewCells": style.FEW_CELLS,
        "logTickDigits": scales.LOG_TICK_DIGITS,
        "sentences": {"jumps": captions.JUMPS, "cutOff": captions.CUT_OFF},
        "start": [
            {
                "y": chart.y[0],
                "x": chart.x,
                "isSimulated": chart.is_simulated,
                "at": {axis: _as_typed(value) for axis, value in chart.fixed.items()},
            }
            for chart in charts[:1]
        ],
    }
    return json.dumps(data).replace("<", r"\u003c"), left_out
