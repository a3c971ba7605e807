"""Reading a whole sweep, from a file or a dict, into a checked `Sweep`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from aloha_sweep.base import bundle
from aloha_sweep.base.axes import (
    AXES,
    CHANNEL,
    RECEIVER,
)
from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.base.files import user_path
from aloha_sweep.catalogue import Catalogue
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.plugins.freezing import freeze
from aloha_sweep.quantities.node_families import has_formula_for
from aloha_sweep.quantities.registry import DEFAULT, families_for
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.sweep.file.charts import read_charts
from aloha_sweep.sweep.file.declarations import PARAMETERS, read_declared, refuse_incomplete
from aloha_sweep.sweep.file.document import Node, from_python, read_document
from aloha_sweep.sweep.file.grids import keys_of, read_analysis, read_simulation, refuse_misplaced
from aloha_sweep.sweep.file.groups import GROUPS, SweptNodes, read_nodes, refuse_incomplete_nodes
from aloha_sweep.sweep.file.optima import OPTIMA, refuse_taken_names
from aloha_sweep.sweep.file.receivers import (
    all_receivers,
    load_plugins,
    read_channels,
)
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.file.variables import read_variables, refuse_unreachable

_OTHER_KEYS = (GROUPS, "variables", PARAMETERS, OPTIMA, "simulation", "reuse", "plugins", "figures")


def find_sweep(name: str | Path) -> Path:
    """The path of a sweep: a file, or else the shipped sweep of that name."""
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


def _idle_keys(entries: dict[str, Node], grids: list[Grid]) -> list[str]:
    remarks, used = (
        [],
        {dim for grid in grids for family in grid.families for dim in grid.dims(family)},
    )
    wanted = families_for(grids[0].variables, grids[0].declared.families)
    for key, name in keys_of(CUBE_FILE).items():
        if key in entries and name not in used and (GROUPS in entries or not AXES[name].required):
            dims = next((family.dims for family in wanted if name in family.dims), ())
            lacking = [
                other for other in dims if other in AXES and AXES[other].sweep_key not in entries
            ]
            cause = f"without {lacking[0]}" if lacking else "on these variables"
            cause = "on these groups" if GROUPS in entries else cause
            remarks.append(f"{entries[key].place}: {key} has no effect {cause}.")
    return remarks


def _is_analysed(root: Node, nodes: SweptNodes, receivers: Mapping[str, Receiver]) -> bool:
    """Whether any receiver has a formula for the groups. One that has none must be simulated."""
    entries = root.entries or {}
    lacking = [name for name, x in receivers.items() if not has_formula_for(nodes.settings, x)]
    if lacking and GROUPS in entries and "simulation" not in entries:
        cause = f"{lacking[0]} has no formula for groups that differ in rho_db or mu"
        raise entries[GROUPS].error(f"{cause}. Add the key simulation.")
    return len(lacking) < len(receivers)


def read_sweep(root: Node, source: str, folder: Path, asked: Node | None = None) -> Sweep:
    """Read and check a sweep, whose paths start from `folder`. `asked` replaces its `variables`."""
    refuse_misplaced(root)
    entries = root.as_mapping("a sweep", (*keys_of(CUBE_FILE), *_OTHER_KEYS))
    asked = asked or entries.get("variables")
    known = load_plugins(entries.get("plugins"), folder)
    nodes, receivers = read_nodes(root), all_receivers(root, entries, known)
    catalogue = Catalogue(known.metrics, nodes.settings, _is_analysed(root, nodes, receivers))
    labels = (entries[OPTIMA].entries or {}) if OPTIMA in entries else {}
    if not labels:
        refuse_incomplete_nodes(root, nodes.settings, ())
    variables = read_variables(asked, catalogue, labels)
    inner = (entries["simulation"].entries or {}) if "simulation" in entries else {}
    channels = read_channels(inner[CHANNEL.name], known) if CHANNEL.name in inner else {}
    declared = read_declared(root, variables, catalogue, receivers, channels, nodes)
    needed = {dim for family in families_for(variables) for dim in family.dims} - {RECEIVER.name}
    searched = {name for family in declared.declarations.families for name in family.searched_axes}
    refuse_incomplete_nodes(root, nodes.settings, searched)
    needed = set() if nodes.settings.has_groups else needed - searched
    for key, name in keys_of(CUBE_FILE).items():
        if AXES[name].required and name in needed and key not in entries:
            raise root.error(f'the key "{key}" is missing')
    plugins = entries["plugins"].as_list() if "plugins" in entries else ()
    analysis, simulation = read_analysis(root, entries, receivers, variables, declared), None
    if "simulation" in entries:
        simulation = read_simulation(
            entries["simulation"], analysis, entries, receivers, channels, declared
        )
    grids = [analysis, simulation] if simulation else [analysis]
    if nodes.settings.has_groups and not any(grid.families for grid in grids):
        cause = "these groups have no formula, so they must be simulated"
        raise entries[GROUPS].error(f"{cause}. Add the key simulation.")
    for name in (name for name in variables if name not in (DEFAULT, *labels)):
        refuse_unreachable(asked or root, name, catalogue.families_of(name), grids)
    for label, node in labels.items():
        own = (x for x in declared.declarations.families if x.stored[0].name == label)
        refuse_unreachable(node, label, {family.file: family for family in own}, grids)
    if labels:
        refuse_taken_names(entries[OPTIMA], grids)
    for grid in grids:
        refuse_incomplete(root, grid, receivers)
    reuse = []
    for item in entries["reuse"].as_list() if "reuse" in entries else ():
        name = item.as_text("the path of a cube")
        with item.locating_errors():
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
        declaring_keys=declared.keys,
    )
    if "figures" in entries:
        sweep = replace(sweep, figures=read_charts(entries["figures"], *sweep.layouts))
    with entries.get("receivers", root).locating_errors():
        return sweep.with_functions(freeze(sweep.functions, analysis.axes))


def load_sweep(source: Path | Mapping[str, Any], variables: Any = None) -> Sweep:
    asked = None if variables is None else from_python(variables, "variables")
    if isinstance(source, Mapping):
        return read_sweep(from_python(source, "sweep"), "the sweep", Path(), asked)
    return read_sweep(read_document(source), str(source), source.parent, asked)
