"""The sweep file that gives a results folder again.

A cube holds its sweep, but not the sweep's own figures: editing those must change no cube. So the
folder remembers them.
"""

import copy
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from aloha_sweep.base.errors import InputError
from aloha_sweep.base.stamps import Stamps
from aloha_sweep.cubes.grid import Layout
from aloha_sweep.model.family import CUBE_FILE
from aloha_sweep.report.axis_values import declared_axes
from aloha_sweep.sweep.file.charts import Chart, read_charts
from aloha_sweep.sweep.file.document import from_python

if TYPE_CHECKING:
    from aloha_sweep.cubes.cube import Cube

_CHARTS = "figures.json"
_PARAMETERS = "parameters"  # the key under which a sweep declares its own axes


def remember_charts(folder: Path, charts: Mapping[str, Chart]) -> None:
    text = json.dumps({name: chart.as_written() for name, chart in charts.items()})
    if (Stamps(folder).read(_CHARTS) or "{}") != text:
        Stamps(folder).write(_CHARTS, text)


def remembered_charts(folder: Path, layouts: tuple[Layout, Layout]) -> dict[str, Chart]:
    charts: dict[str, Chart] = {}
    with suppress(ValueError, AttributeError):
        for name, written in json.loads(Stamps(folder).read(_CHARTS)).items():
            with suppress(InputError):  # the cube may have been cut since
                charts |= read_charts(from_python({name: written}, _CHARTS), *layouts)
    return charts


def _narrow_to_slice(sweep: dict[str, Any], cube: "Cube") -> None:
    """A slice is given by a narrower sweep, and so is its simulation."""
    simulation = sweep.get("simulation", {})
    for name, values in cube.axes.items():
        key = (axis := cube.axis(name)).sweep_key
        if not key or tuple(values) == cube.recorded.axes.get(name, tuple(values)):
            continue
        analysed, simulated = (
            part.get(_PARAMETERS, {}) if declared_axes([name]) else part
            for part in (sweep, simulation)
        )
        if axis.defined_by:
            analysed[key] = {x: chances for x, chances in analysed[key].items() if x in values}
        else:
            analysed[key] = values
        if key in simulated:
            simulated[key] = [value for value in simulated[key] if value in values]
    if [] in (*simulation.values(), *simulation.get(_PARAMETERS, {}).values()):
        del sweep["simulation"]


def _as_typed(chart: Chart, layouts: tuple[Layout, Layout]) -> dict[str, Any]:
    """An axis that is drawn whole is not listed, so that the figure grows with the sweep."""
    axes = layouts[chart.is_simulated].axes
    select = {
        axis: list(values) if len(values) > 1 else values[0]
        for axis, values in chart.select.items()
        if axis in chart.fixed or len(values) < len(axes.get(axis, ()))
    }
    y, by = (list(names) if len(names) != 1 else names[0] for names in (chart.y, chart.by))
    written: dict[str, Any] = {"y": y, "x": chart.x_variable or chart.x, "by": by, "select": select}
    if chart.width_inches != Chart.width_inches:
        written["width"] = chart.width_inches
    written |= {k: list(x) if isinstance(x, tuple) else x for k, x in chart.appearance.items()}
    return {key: value for key, value in written.items() if value}


def sweep_yaml(cube: "Cube", charts: Mapping[str, Chart], layouts: tuple[Layout, Layout]) -> str:
    sweep = copy.deepcopy(cube.sweep)
    if cube.file == CUBE_FILE:
        _narrow_to_slice(sweep, cube)
    if charts:
        sweep["figures"] = {name: _as_typed(chart, layouts) for name, chart in charts.items()}
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(sweep, Dumper=dumper, default_flow_style=None, sort_keys=False, width=90)
