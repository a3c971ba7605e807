"""From a sweep's keys to a checked `Sweep`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from aloha_sweep.base import bundle
from aloha_sweep.base.axes import (
    AXES,
    BACKOFF,
    PRECISION,
    RECEIVER,
    SCENARIO,
    SEED,
    SLOTS,
    N,
    Quantity,
    clash_in,
)
from aloha_sweep.base.errors import InputError, quoted, unknown
from aloha_sweep.base.files import user_path
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.model.kinds import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.plugins.freezing import freeze, load_file
from aloha_sweep.plugins.marking import as_receiver
from aloha_sweep.quantities.registry import DEFAULT, families_for, families_in
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS, find_receiver, plain_name
from aloha_sweep.sweep.file.axes import check, read_axis, read_definitions, read_number
from aloha_sweep.sweep.file.charts import read_charts
from aloha_sweep.sweep.file.document import Node, from_python, read_document
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.file.variables import read_variables, refuse_unreachable

_MOST_CELLS = {CUBE_FILE: 1_000_000_000, SIMULATION_FILE: 10_000_000}
_SETTINGS = {quantity.name: quantity for quantity in (SLOTS, SEED, PRECISION)}
_DEFAULT_PACKETS = 10**8
_DEFAULT_SETTINGS = {SLOTS.name: 100_000, SEED.name: 0}


def find_sweep(name: str | Path) -> Path:
    """A file, or else the shipped sweep of that name."""
    if (path := user_path(name)).is_file():
        return path
    shipped = {path.stem: path for path in sorted(bundle.SWEEPS.glob("*.yaml"))}
    if str(path) in shipped:
        return shipped[str(path)]
    raise InputError(f"{name}: no such file, and an {unknown('shipped sweep', name, shipped)}")


def find_reusable(name: str | Path, folder: Path) -> list[Path]:
    """The files that one `reuse` entry names, each checked. A folder brings its simulation too."""
    from aloha_sweep.cubes.header import Header  # most sweeps need not wait for netCDF4

    path = folder / name if (folder / name).exists() else folder / Path(name).expanduser()
    if name == "atlas" and not path.is_file():
        return bundle.atlas_cubes()
    found = [Header(path).path]
    if found[0].name == CUBE_FILE:
        found += filter(Path.is_file, [found[0].with_name(SIMULATION_FILE)])
    return [file.resolve() for file in found]


def _keys(file: str) -> dict[str, str]:
    """The sweep keys of a file's axes, with the axes' names."""
    used = {axis.name for family in families_in(file) for axis in family.axes}
    return {key: name for name, axis in AXES.items() if name in used and (key := axis.sweep_key)}


def _with_plugins(node: Node | None, folder: Path) -> dict[str, Receiver]:
    known, loaded = dict(RECEIVERS), set()
    for item in node.as_list() if node else ():
        path = folder / Path(item.as_text("the path of a Python file")).expanduser()
        with item.blamed():
            for found in () if path.resolve() in loaded else load_file(path):
                _add(as_receiver(found), known)
        loaded.add(path.resolve())
    return known


def _add(receiver: Receiver, known: dict[str, Receiver]) -> None:
    for other in known.values():
        if other is not receiver and plain_name(other.name) == plain_name(receiver.name):
            raise InputError(f"{other.title} and {receiver.title} have the same name")
    known[receiver.name] = receiver


def _receivers(node: Node, known: dict[str, Receiver]) -> dict[str, Receiver]:
    """Ours in their own order, and then the user's by name."""
    chosen: dict[str, Receiver] = {}
    for item in node.as_values("receivers"):
        names = [item.value] if item.value else item.as_text("a receiver's name").split(",")
        with item.blamed():
            for name in names:
                _add(find_receiver(name, known), chosen)
    order = [*RECEIVERS, *sorted(chosen)]
    return {name: chosen[name] for name in sorted(chosen, key=order.index)}


def _completed(grid: Grid, node: Node) -> Grid:
    grid = grid.with_defaults()
    if grid.cells > (limit := _MOST_CELLS[grid.file]):
        sizes = " x ".join(f"{len(values):,} {name}" for name, values in grid.axes.items())
        raise node.error(f"{grid.cells:,} cells ({sizes}) exceed the limit of {limit:,}")
    return grid


def _analysis(
    root: Node, entries: dict[str, Node], receivers: dict[str, Receiver], variables: tuple[str, ...]
) -> Grid:
    axes: dict[str, tuple[Any, ...]] = {RECEIVER.name: tuple(receivers)}
    definitions = {}
    for key, name in _keys(CUBE_FILE).items():
        if key in entries and AXES[name].defined_by:
            definitions[name] = read_definitions(entries[key], AXES[name])
            axes[name] = tuple(definitions[name])
        elif key in entries and AXES[name].limits:
            axes[name] = read_axis(entries[key], AXES[name], receivers.values())
    return _completed(Grid(CUBE_FILE, axes, definitions, variables=variables), root)


def _setting(node: Node, quantity: Quantity) -> Any:
    value = read_number(node, quantity)
    check(node, quantity, int(value) if value == int(value) else float(value))
    return int(value) if quantity.whole else float(value)


def _narrowed(
    node: Node, key: str, name: str, whole: Grid, among: dict[str, Receiver]
) -> tuple[Any, ...]:
    if AXES[name] in SCENARIO:  # the analysis has no such axis to narrow
        items = [
            replace(x, text=str(AXES[name].baseline)) if x.text in ("~", "null") else x
            for x in node.as_list()
        ]
        return read_axis(replace(node, text=None, entries=None, items=items), AXES[name], ())
    if name == RECEIVER.name:
        values: tuple[Any, ...] = tuple(chosen := _receivers(node, RECEIVERS | among))
        with node.blamed():
            for receiver in chosen.values():
                receiver.require_rule()
    elif AXES[name].limits:
        values = read_axis(node, AXES[name], ())
    else:
        values = tuple(sorted({item.as_text(f"a {name}'s name") for item in node.as_values(key)}))
    if extra := sorted(set(values) - set(whole.axes.get(name, ()))):
        cause = f"a simulation can only narrow an axis, and {key} has no {quoted(extra[0])}"
        raise node.error(f"{cause}. Add it to the sweep's {key}.")
    return values


def _simulation(
    node: Node, whole: Grid, given: dict[str, Node], receivers: dict[str, Receiver]
) -> Grid:
    keys = _keys(SIMULATION_FILE)
    entries = node.as_mapping("simulation", (*_SETTINGS, *keys))
    axes = {
        name: whole.axes[name] for key, name in keys.items() if key in given and name in whole.axes
    }
    axes[RECEIVER.name] = tuple(name for name, receiver in receivers.items() if receiver.rule)
    for key in filter(entries.__contains__, keys):
        axes[keys[key]] = _narrowed(entries[key], key, keys[key], whole, receivers)
    if not axes[RECEIVER.name]:
        raise node.error(
            "a formula cannot be simulated. Add a built-in receiver to compare it with."
        )
    if clash := clash_in(axes):
        raise node.error(clash)
    settings = _DEFAULT_SETTINGS | {
        name: _setting(entries[name], of) for name, of in _SETTINGS.items() if name in entries
    }
    if PRECISION.name in entries and SLOTS.name not in entries and BACKOFF.name not in axes:
        # Whoever asks for the optimum of a huge network should not wait far longer for the rest.
        settings[SLOTS.name] = min(
            settings[SLOTS.name], _DEFAULT_PACKETS // axes.get(N.name, (1,))[-1]
        )
    grid = _completed(
        Grid(SIMULATION_FILE, axes, whole.definitions, settings, whole.variables), node
    )
    if not grid.families and DEFAULT not in whole.variables:
        raise node.error(f"none of {', '.join(whole.variables)} can be simulated with these keys")

    for family in grid.families:
        at = {axis.name: grid.coordinates(axis) for axis in family.cell_axes}
        if message := family.budget_problem(at, settings[SLOTS.name]):
            raise entries.get(SLOTS.name, node).error(f"slots {message}")
    return grid


def _idle_keys(entries: dict[str, Node], grids: list[Grid]) -> list[str]:
    remarks, used = (
        [],
        {dim for grid in grids for family in grid.families for dim in grid.dims(family)},
    )
    wanted = families_for(grids[0].variables)
    for key, name in _keys(CUBE_FILE).items():
        if key in entries and name not in used and not AXES[name].required:
            dims = next((family.dims for family in wanted if name in family.dims), ())
            lacking = [other for other in dims if AXES[other].sweep_key not in entries]
            cause = f"without {lacking[0]}" if lacking else "on these variables"
            remarks.append(f"{entries[key].place}: {key} has no effect {cause}.")
    return remarks


def _refuse_misplaced(root: Node) -> None:
    inner = {*_SETTINGS, *_keys(SIMULATION_FILE)} - _keys(CUBE_FILE).keys()
    for key in filter(inner.__contains__, root.keys):
        raise root.keys[key].error(
            f"{key} belongs under simulation, since only the simulator has it. Write\n"
            f"simulation:\n  {key}: ..."
        )


def read_sweep(root: Node, source: str, folder: Path, asked: Node | None = None) -> Sweep:
    """The paths in it start from `folder`. `asked` takes the place of its own variables."""
    _refuse_misplaced(root)
    entries = root.as_mapping(
        "a sweep", (*_keys(CUBE_FILE), "variables", "simulation", "reuse", "plugins", "figures")
    )
    asked = asked or entries.get("variables")
    variables = read_variables(asked)
    needed = {RECEIVER.name, *(dim for family in families_for(variables) for dim in family.dims)}
    for key, name in _keys(CUBE_FILE).items():
        if AXES[name].required and name in needed and key not in entries:
            raise root.error(f'the key "{key}" is missing')
    receivers = _receivers(entries["receivers"], _with_plugins(entries.get("plugins"), folder))
    plugins = entries["plugins"].as_list() if "plugins" in entries else ()
    analysis, simulation = _analysis(root, entries, receivers, variables), None
    if "simulation" in entries:
        simulation = _simulation(entries["simulation"], analysis, entries, receivers)
    grids = [analysis, simulation] if simulation else [analysis]
    refuse_unreachable(asked or root, variables, grids)
    reuse = []
    for item in entries["reuse"].as_list() if "reuse" in entries else ():
        name = item.as_text("the path of a cube")
        with item.blamed():
            reuse += find_reusable(name, folder)
    remarks = tuple(_idle_keys(entries, grids))
    if simulation and simulation.rough_errors:
        remarks += (f"{entries['simulation'].place}: {simulation.rough_errors}",)
    sweep = Sweep(
        source,
        analysis,
        simulation,
        receivers,
        tuple(reuse),
        remarks,
        tuple(Path(str(item.text)).name for item in plugins),
    )
    if "figures" in entries:
        sweep = replace(sweep, figures=read_charts(entries["figures"], *sweep.layouts))
    with entries["receivers"].blamed():
        return sweep.with_functions(freeze(sweep.functions, analysis.axes))


def load_sweep(source: Path | Mapping[str, Any], variables: Any = None) -> Sweep:
    asked = None if variables is None else from_python(variables, "variables")
    if isinstance(source, Mapping):
        return read_sweep(from_python(source, "sweep"), "the sweep", Path(), asked)
    return read_sweep(read_document(source), str(source), source.parent, asked)
