"""The data of the page's explorer: the cubes' own values, at fewer coordinates if they must be."""

import base64
import json
import math
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER, Axis
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.model.kinds import CUBE_FILE, UPPER_BOUND
from aloha_sweep.quantities.registry import FAMILY_OF
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.report import words
from aloha_sweep.report.figures.jumps import JUMPING, TURNING
from aloha_sweep.report.meaning import Meaning
from aloha_sweep.report.results import Results
from aloha_sweep.report.typical import spread, typical
from aloha_sweep.sweep.file.charts import Chart

_BYTES_PER_VALUE = 9 * 4 / 3  # a double and a remark, in base64
_MOST_POINTS = 500  # on one axis


def scripts() -> list[str]:
    """Plotly's own, which needs no import, and ours."""
    spec: Any = find_spec("plotly")
    paths = (
        Path(spec.origin).with_name("package_data") / "plotly.min.js",
        Path(__file__).with_suffix(".js"),
    )
    return [path.read_text(encoding="utf-8") for path in paths]


def _start(axis: str, values: Sequence[Any]) -> int:
    return values.index(typical(axis, values))


def _thinned(axes: dict[str, Sequence[Any]], most_cells: float) -> dict[str, list[int]]:
    """Positions on each axis. The longest gives way first, and the starting values stay."""
    counts = {axis: min(len(values), _MOST_POINTS) for axis, values in axes.items()}
    while True:
        kept = {
            axis: sorted({*spread(range(len(values)), counts[axis]), _start(axis, values)})
            if counts[axis] > 1
            else [_start(axis, values)]
            for axis, values in axes.items()
        }
        if math.prod(map(len, kept.values())) <= max(most_cells, 1):
            return kept
        longest = max(counts, key=lambda axis: counts[axis] / (8 if axis == RECEIVER.name else 1))
        counts[longest] = int(counts[longest] * 0.9) or 1
        if max(counts.values()) > 1 and counts[longest] == 1:
            counts = {axis: max(count - 1, 1) for axis, count in counts.items()}


def _axis(of: Axis, values: list[Any], meaning: Meaning) -> dict[str, Any]:
    name = of.name
    return {
        "name": name,
        "title": words.plain(words.heading(of)),
        "symbol": words.plain(of.symbol) or name,
        # As `--select` takes them; JSON has no infinity.
        "values": [x if words.is_name(x) else repr(x) for x in values],
        "labels": [
            meaning.receiver_label(x)
            if of is RECEIVER
            else str(x)
            if words.is_name(x)
            else words.number(x, 6)
            for x in values
        ],
        "isScale": not any(words.is_name(x) or x == math.inf for x in values),
        "log": of.log,
        "start": _start(name, values),
    }


def _encoded(values: np.ndarray) -> str:
    return base64.b64encode(np.ascontiguousarray(values, "<f8").data).decode()


def _remarks(meaning: Meaning, kept: dict[str, list[int]]) -> dict[str, Any] | None:
    """The distinct words, and for each cell a byte that says which."""
    if not meaning.has_remarks:
        return None
    texts, codes = np.unique(meaning.remarks(kept).astype(str), return_inverse=True)
    return {
        "texts": texts.tolist(),
        "codes": base64.b64encode(codes.astype("u1").tobytes()).decode(),
    }


def _groups(results: Results) -> Iterator[tuple[Cube, list[str], dict[str, Sequence[Any]]]]:
    """The variables of each family, without a simulation's raw counts."""
    for cube in filter(None, (results.cube, results.beside)):
        layout, by_family = cube.whole_layout, dict[Any, list[str]]()
        for name in (name for name in layout.dims if not name.startswith("count_")):
            by_family.setdefault(FAMILY_OF[cube.file, name], []).append(name)
        for names in by_family.values():
            yield cube, names, {axis: layout.axes[axis] for axis in layout.dims[names[0]]}


def explorer_data(
    results: Results, most_bytes: float, start: Chart | None
) -> tuple[str, list[str]]:
    """As JSON, and what was left out. Small families are whole, and large ones share the rest."""
    groups, found, left_out = list(_groups(results)), dict[int, Any](), []
    turning = (*JUMPING, TURNING) if results.has("rho0_db") else ()
    sizes = [len(names) * math.prod(map(len, axes.values())) for _, names, axes in groups]
    for done, index in enumerate(sorted(range(len(groups)), key=sizes.__getitem__)):
        cube, names, axes = groups[index]
        kept = _thinned(axes, most_bytes / _BYTES_PER_VALUE / (len(groups) - done) / len(names))
        variables: list[dict[str, Any]] = []
        for name in (name for name in names if not name.endswith("_stderr")):
            meaning, error = results.meaning(name, cube.file != CUBE_FILE), f"{name}_stderr"
            of = meaning.quantity
            variables.append({
                "name": name,
                "description": of.long_name,
                "title": words.plain(words.heading(of)),
                "nature": meaning.sentence(axes.get(RECEIVER.name, ())),
                "log": of.log,
                "alwaysLog": getattr(of, "always_log", False),
                "remarks": _remarks(meaning, kept),
                "values": _encoded(cube.take(name, kept)),
                "errors": _encoded(cube.take(error, kept)) if error in names else None,
                "turnsAtRho0": cube.file == CUBE_FILE and name in turning,
            })  # fmt: skip
        found[index] = {
            "file": cube.path.name,
            "isSimulated": cube.file != CUBE_FILE,
            "axes": [_axis(cube.axis(x), [axes[x][k] for k in kept[x]], meaning) for x in axes],
            "variables": variables,
        }
        if any(variable["turnsAtRho0"] for variable in variables):
            shape = [len(positions) for positions in kept.values()]
            found[index]["rho0"] = _encoded(np.broadcast_to(cube.take("rho0_db", kept), shape))
        most_bytes -= len(json.dumps(found[index]))
        if cuts := [
            f"{len(kept[x]):,} of {len(axes[x]):,} {x}" for x in axes if len(kept[x]) < len(axes[x])
        ]:
            left_out.append(
                f"{', '.join(x['name'] for x in variables)} in {cube.path.name}: {', '.join(cuts)}"
            )
    colours = {name: receiver.look.colour for name, receiver in RECEIVERS.items()}
    data = {
        "groups": [found[index] for index in sorted(found)],
        "colours": colours,
        "upperBound": UPPER_BOUND,
        "start": start and {"y": start.y[0], "x": start.x, "isSimulated": start.is_simulated},
    }
    return json.dumps(data).replace("<", r"\u003c"), left_out
