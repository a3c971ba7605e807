"""The commands that work on an existing cube: export, plot and info."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base import bundle
from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.base.errors import InputError, printable, unknown
from aloha_sweep.base.files import user_path
from aloha_sweep.base.wording import axis_line, size_text
from aloha_sweep.cli.values import selected, selection_node, selection_terms
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.cubes.folder import Folder
from aloha_sweep.cubes.grid import Layout
from aloha_sweep.model.corrections import without_marks
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.model.fingerprints import code_identity
from aloha_sweep.quantities.registry import FAMILIES, VARIABLES
from aloha_sweep.receivers.registry import RECEIVERS, SHARED
from aloha_sweep.report.catalogue import Figure
from aloha_sweep.report.edits import Edits
from aloha_sweep.report.latex import tex_lines
from aloha_sweep.report.matlab import write_mat
from aloha_sweep.report.meaning import Meaning, described_by_user
from aloha_sweep.report.output import is_standard_output, output_file, write_lines
from aloha_sweep.report.results import Results, Source
from aloha_sweep.report.stored_sweep import remembered_charts, sweep_yaml
from aloha_sweep.report.tidy import Tidy
from aloha_sweep.report.words import capital
from aloha_sweep.sweep.file.charts import read_chart
from aloha_sweep.sweep.file.document import Node
from aloha_sweep.sweep.store.cube_regions import pending_corrections, state_of_values


def _refuse_to_overwrite_cubes(to: Path, cube: Path) -> None:
    cubes = [cube, cube.with_name(CUBE_FILE), cube.with_name(SIMULATION_FILE)]
    is_same = to.exists() and any(to.samefile(path) for path in filter(Path.exists, cubes))
    if is_same or ".nc" in (to.suffix.lower(), Path(os.path.realpath(to)).suffix.lower()):
        raise InputError(f"--to {to}: name a CSV file, a .tex or .mat file, or - to print")


def export(
    path: str,
    variables: Sequence[str],
    target: str,
    terms: Sequence[str],
    columns: str,
    digits: int,
) -> None:
    folder, to, chosen = Folder(path), output_file(target), selection_terms(terms)
    named = {name.strip() for text in chosen.get(RECEIVER.name, ()) for name in text.split(",")}
    view, names = folder.view_with(
        variables, [*chosen, columns], bool(named & {*folder.decoding_rules})
    )
    table, kind = Tidy(view, names), to.suffix.lower()
    for axis, texts in chosen.items():
        if axis not in table.labels:
            cause = unknown("axis", axis, table.labels)
            raise InputError(f"--select: for these variables, {cause}")
        table.positions[axis] = np.array(selected(axis, texts, table.labels[axis]))
    _refuse_to_overwrite_cubes(to, folder.cube.path)
    notes = [] if kind == ".tex" else table.natures()
    if (
        view is folder.cube
        and RECEIVER.name in table.labels
        and not named
        and folder.decoding_rules
    ):
        rules = ",".join(folder.decoding_rules)
        notes.append(f"The analysis has no {rules}. For its simulation, --select receiver={rules}")
    if kind == ".mat" and columns:
        raise InputError("--columns is for tables. A MATLAB file keeps every axis.")
    if kind == ".mat":
        notes += write_mat(table, to)
    elif kind == ".tex":
        write_lines(to, tex_lines(table, columns, digits))
    else:
        write_lines(to, table.wide_csv_lines(columns) if columns else table.csv_lines())
    if not is_standard_output(to):
        print(f"Wrote {to}" + ("" if kind in (".csv", ".tex", ".mat") else ", as CSV"))
    for note in notes:
        print(note, file=sys.stderr)


def plot_one(path: str, flags: Mapping[str, Any], terms: Sequence[str], target: str | None) -> None:
    from aloha_sweep.report.figures import canvas
    from aloha_sweep.report.figures.series import advice

    if not (target and flags["y"] and flags["x"]):
        raise InputError("a figure of your own needs --y, --x and --to")
    canvas.format_of(to := output_file(target))
    source = Source.of(path)
    _refuse_to_overwrite_cubes(to, Folder(path).cube.path)
    entries = {
        key: Node(f"--{key}", items=[Node(f"--{key}", text=x) for x in value])
        if isinstance(value, list)
        else Node(f"--{key}", text=value)
        for key, value in flags.items()
        if value
    }
    axes = {**source.layouts[1].axes, **source.layouts[0].axes}
    chosen = {k: selection_node(x, axes.get(k, ())) for k, x in selection_terms(terms).items()}
    entries["select"] = Node("--select", entries=chosen)
    chart = read_chart(Node(str(path), entries=entries), *source.layouts)
    caption = canvas.save(source, Figure(to.stem, chart), [to])
    print(f"Wrote {to}. Its caption:\n{printable(caption)}")
    if cure := advice(source, chart):
        print(f"This is only the value at the formula's optimum. {cure}", file=sys.stderr)


def plot(path: str, out: Path | None) -> None:
    from aloha_sweep.report.build import build_report

    results = Results(path)
    cube, out = results.cube.path, out and user_path(out)
    if out is None and cube.resolve().parent == bundle.ATLAS:
        out = Path("results", cube.stem)
    out = out or (cube.parent if cube.name == CUBE_FILE else cube.parent / results.name)
    if out == cube:
        out = cube.with_name(f"{cube.name}-report")
    charts = remembered_charts(cube.parent if cube.name == CUBE_FILE else out, results.layouts)
    build_report(results, out, charts=charts)
    print(f"Tables and figures are in {out}; start with {out / 'report.html'}")


def _model_state(name: str, fingerprints: dict[str, str]) -> str:
    receiver = {SHARED.name: SHARED, **RECEIVERS}.get(name)
    if not receiver:
        return f"{next(iter(fingerprints.values()), '')}  a plug-in"
    changed = [
        family
        for family, value in fingerprints.items()
        if " " not in family  # a sweep's own
        and (
            family not in FAMILIES
            or without_marks(value) != code_identity(FAMILIES[family], receiver)
        )
    ]
    state = f"other code for {', '.join(changed)}: not reused" if changed else "same as installed"
    return f"{next(iter(fingerprints.values()), '')}  {state}"


def _recipe(cube: Cube) -> str:
    simulation = Layout()
    if "simulation" in cube.sweep:
        simulation = cube.recorded_as(SIMULATION_FILE).layout
    analysis = cube.recorded_as(CUBE_FILE).layout
    layouts = cube.whole_layout if cube.file == CUBE_FILE else analysis, simulation
    is_in_its_folder = cube.path.name == cube.file
    charts = remembered_charts(cube.path.parent, layouts) if is_in_its_folder else {}
    return sweep_yaml(cube, charts, layouts)


def info(path: str, only_sweep: bool) -> None:
    folder = Folder(path)
    if only_sweep:
        print(_recipe(folder.cube), end="")
        return
    _describe(folder.cube)
    if folder.beside:
        print()
        _describe(folder.beside)


def _describe(cube: Cube) -> None:
    size_bytes = cube.path.stat().st_size
    state = state_of_values(cube) if cube.is_quick_to_read else "not checked, for their size"
    attributes = {key: printable(value) for key, value in cube.attributes.items()}
    print(
        f"{cube.path}: {size_text(size_bytes)}, format version "
        f"{attributes['format_version']}, written by aloha-sweep "
        f"{attributes.get('aloha_sweep_version')}"
    )
    if "slots" in attributes:
        print(f"A simulation of {attributes['slots']} slots, seed {attributes.get('seed')}")
    print(f"Its values are {state}.", *pending_corrections(cube), "\nAxes", sep="\n")
    for axis, values in cube.axes.items():
        print(axis_line(axis, values))
    print("\nVariables")
    variables = {str(name): array.attrs for name, array in cube.dataset.data_vars.items()}
    width, edits, last = max(map(len, variables), default=0), Edits(cube), ""
    for name, described in variables.items():
        said = Meaning(cube, name, edits).sentence(cube.axes.get(RECEIVER.name, ()))
        if said != last:
            print(f" {printable(capital(said or 'your own'))}:")
        last = said
        long_name, units = (described.get(key, "") for key in ("long_name", "units"))
        if (cube.file, name) not in VARIABLES:  # it may have inherited those
            own = described_by_user(cube, name)
            long_name, units = own.long_name * (own.long_name != name), own.units
        meaning = printable(long_name if str(units) in ("1", "") else f"{long_name}, in {units}")
        print(f"  {printable(name):{width}}  ({', '.join(cube.dims(name))})  {meaning}")
    print("\nModel fingerprints")
    for receiver, fingerprints in cube.fingerprints.items():
        print(f"  {printable(receiver):20} {printable(_model_state(receiver, fingerprints))}")
