"""From a sweep file's keys to a checked `Sweep`."""

from pathlib import Path
from typing import Any

from aloha_sweep.base import limits
from aloha_sweep.base.errors import InputError, quoted, unknown
from aloha_sweep.cubes import bundle, schema
from aloha_sweep.cubes.reading import CubeFile
from aloha_sweep.receivers.registry import RECEIVERS, find_receiver
from aloha_sweep.simulation.runs import budget_problem
from aloha_sweep.sweep.file.axes import check, read_axis, read_backoff, read_number
from aloha_sweep.sweep.file.document import Node, read_document
from aloha_sweep.sweep.file.sweep import Grid, Sweep, can_have_several_roots

MAX_CELLS = 1_000_000_000
MAX_SIMULATED_CELLS = 10_000_000
MAX_BACKOFFS = 1000
MAX_NAME_LENGTH = 100
DEFAULT_SLOTS = 100_000

_NUMERIC = ("n", "rho_db", "mu", "q0", "i")
_AXIS_KEYS = ("receivers", *_NUMERIC, "backoff")
_NEED_MU = ("q0", "i", "backoff")


def find_sweep(name: str) -> Path:
    """A file, or else the shipped sweep of that name."""
    if Path(name).is_file():
        return Path(name)
    shipped = {path.stem: path for path in sorted(bundle.SWEEPS.glob("*.yaml"))}
    if name in shipped:
        return shipped[name]
    raise InputError(f"{name}: no such file, and an {unknown('shipped sweep', name, shipped)}")


def find_reusable(name: str, folder: Path) -> list[Path]:
    """The files that one `reuse` entry names, each checked. A folder brings its simulation too."""
    path = folder / Path(name).expanduser()
    if name == "atlas" and not path.is_file():
        return bundle.atlas_cubes()
    with CubeFile(path) as cube:
        found = [cube.path]
    if cube.path.name == schema.CUBE_FILE:
        found += filter(Path.is_file, [cube.path.with_name(schema.SIMULATION_FILE)])
    return [file.resolve() for file in found]


def _receivers(node: Node) -> tuple[str, ...]:
    if node.is_blank or not node.as_list():
        raise node.error("receivers is empty")
    chosen = set()
    for item in node.as_list():
        name = item.as_text("a receiver's name")
        try:
            chosen.add(find_receiver(name).name)
        except InputError as error:
            raise item.error(str(error)) from None
    return tuple(name for name in RECEIVERS if name in chosen)


def _backoffs(node: Node) -> dict[str, tuple[float, ...]]:
    if node.is_blank:
        raise node.error("backoff is empty")
    entries = node.as_mapping("backoff, such as {binary: [1, 0.5, 0.25]},")
    if len(entries) > MAX_BACKOFFS:
        raise node.error(f"backoff has more than the limit of {MAX_BACKOFFS:,} schemes")
    for name, chances in entries.items():
        if len(name) > MAX_NAME_LENGTH or not name.isprintable():
            cause = f"a backoff's name is one line of at most {MAX_NAME_LENGTH} characters"
            raise node.keys[name].error(cause)
        if chances.is_blank or not 1 <= len(chances.as_list()) <= limits.MAX_BACKOFF_PHASES:
            cause = f"backoff {quoted(name)} needs 1 to {limits.MAX_BACKOFF_PHASES} chances"
            raise node.keys[name].error(cause)
    return {name: read_backoff(entries[name]) for name in sorted(entries)}


def _default_i(n: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(sorted({*range(min(max(n), 200)), *(nodes - 1 for nodes in n)}))


def _analysis(entries: dict[str, Node]) -> Grid:
    axes: dict[str, tuple[Any, ...]] = {"receiver": _receivers(entries["receivers"])}
    receivers = [RECEIVERS[name] for name in axes["receiver"]]
    axes |= {key: read_axis(entries[key], key, receivers) for key in _NUMERIC if key in entries}
    axes.setdefault("i", _default_i(axes["n"]))
    backoff = _backoffs(entries["backoff"]) if "backoff" in entries else {}
    if "mu" not in axes:
        return Grid({key: values for key, values in axes.items() if key not in _NEED_MU}, {})
    if backoff:
        axes["backoff"] = tuple(backoff)
    if any(map(can_have_several_roots, backoff.values())):
        axes["root"] = tuple(range(schema.MAX_ROOTS))
    return Grid(axes, backoff)


def _whole(entries: dict[str, Node], name: str, default: int) -> int:
    if name not in entries:
        return default
    value = read_number(entries[name], name)
    check(entries[name], name, int(value) if value == int(value) else float(value))
    return int(value)


def _simulation(node: Node, whole: Grid, default_i: bool) -> Grid:
    entries = node.as_mapping("simulation", ("slots", "seed", *_AXIS_KEYS))
    axes = {name: values for name, values in whole.axes.items() if name != "root"}
    for key in entries.keys() & set(_AXIS_KEYS):
        name, chosen = "receiver" if key == "receivers" else key, entries[key]
        if key == "receivers":
            values: tuple[Any, ...] = _receivers(chosen)
        elif key == "backoff":
            values = tuple(sorted({item.as_text("a backoff's name") for item in chosen.as_list()}))
        else:
            values = read_axis(chosen, key, ())
        if not values:
            raise chosen.error(f"{key} is empty")
        if extra := sorted(set(values) - set(axes.get(name, ()))):
            cause = f"a simulation can only narrow an axis, and {key} has no {quoted(extra[0])}"
            raise chosen.error(f"{cause}. Add it to the sweep's {key}.")
        axes[name] = values
    if "i" in axes and default_i and "i" not in entries:
        axes["i"] = _default_i(axes["n"])

    slots = _whole(entries, "slots", DEFAULT_SLOTS)
    backoff = {name: whole.backoff[name] for name in axes.get("backoff", ())}
    most_packets = max(axes["n"][-1], axes.get("i", (0,))[-1] + 1)
    for n, q in [(most_packets, None), *((axes["n"][-1], q) for q in backoff.values())]:
        if message := budget_problem(n, slots, q):
            raise entries.get("slots", node).error(f"slots {message}")
    return Grid(axes, backoff, slots, _whole(entries, "seed", 0))


def _refuse_if_too_large(grid: Grid, node: Node, limit: int) -> None:
    if grid.cells > limit:
        sizes = " x ".join(f"{len(values):,} {name}" for name, values in grid.axes.items())
        raise node.error(f"{grid.cells:,} cells ({sizes}) exceed the limit of {limit:,}")


def load_sweep(path: Path) -> Sweep:
    root = read_document(path)
    entries = root.as_mapping("a sweep", (*_AXIS_KEYS, "simulation", "reuse"))
    for key in ("receivers", "n", "rho_db"):
        if key not in entries:
            raise root.error(f'the key "{key}" is missing')
    analysis, simulation = _analysis(entries), None
    _refuse_if_too_large(analysis, root, MAX_CELLS)
    if "simulation" in entries:
        simulation = _simulation(entries["simulation"], analysis, "i" not in entries)
        _refuse_if_too_large(simulation, entries["simulation"], MAX_SIMULATED_CELLS)

    reuse = []
    for item in entries["reuse"].as_list() if "reuse" in entries else ():
        name = item.as_text("the path of a cube")
        try:
            reuse += find_reusable(name, path.parent)
        except (InputError, OSError) as error:
            raise item.error(str(error)) from None
    unused = [key for key in _NEED_MU if key in entries and "mu" not in entries]
    remarks = [
        f"{path}, line {entries[key].line}: {key} has no effect without mu." for key in unused
    ]
    return Sweep(path, analysis, simulation, tuple(reuse), tuple(remarks))
