"""The commands that work on an existing cube: export, plot and info."""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from aloha_sweep.base import bundle
from aloha_sweep.base.errors import InputError, printable, unknown
from aloha_sweep.base.wording import axis_line, size_text
from aloha_sweep.cli.values import selected, selection_terms
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.model.families import FAMILIES
from aloha_sweep.model.identities import fingerprint_of
from aloha_sweep.model.kinds import CUBE_FILE
from aloha_sweep.receivers.registry import RECEIVERS, SHARED
from aloha_sweep.report.results import Results, sweep_yaml
from aloha_sweep.report.tidy import Tidy, write_lines
from aloha_sweep.sweep.store.cube_regions import state_of_values


def export(path: str, variables: Sequence[str], to: Path, terms: Sequence[str]) -> None:
    table = Tidy(cube := Cube(path), variables)
    for axis, texts in selection_terms(terms).items():
        if axis not in table.labels:
            raise InputError(
                f"--select: for these variables, {unknown('axis', axis, table.labels)}"
            )
        table.positions[axis] = np.array(selected(axis, texts, table.labels[axis]))
    lines = table.csv_lines()
    if str(to) == "-":
        sys.stdout.buffer.writelines(line.encode() for line in lines)  # UTF-8 in any locale
    elif to.suffix == ".nc" or (to.exists() and (not to.is_file() or to.samefile(cube.path))):
        raise InputError(f"--to {to}: name a CSV file, or - for the standard output")
    else:
        write_lines(to, lines)
        print(f"Wrote {to}")


def plot(path: str, out: Path | None) -> None:
    from aloha_sweep.report.making import make

    results = Results(path)
    cube = results.cube.path
    if out is None and cube.resolve().parent == bundle.ATLAS:
        out = Path("results", cube.stem)
    out = out or (cube.parent if cube.name == CUBE_FILE else cube.parent / results.name)
    if out == cube:
        out = cube.with_name(f"{cube.name}-report")
    make(results, out)
    print(f"Tables and figures are in {out}; start with {out / 'report.html'}")


def _model_state(name: str, fingerprints: dict[str, str]) -> str:
    receiver = {SHARED.name: SHARED, **RECEIVERS}.get(name)
    if not receiver:
        return f"{next(iter(fingerprints.values()), '')}  a plug-in"
    changed = [
        family
        for family, value in fingerprints.items()
        if family not in FAMILIES or value != fingerprint_of(FAMILIES[family], receiver)
    ]
    state = f"other code for {', '.join(changed)}: not reused" if changed else "same as installed"
    return f"{next(iter(fingerprints.values()), '')}  {state}"


def info(path: str, only_sweep: bool) -> None:
    cube = Cube(path)
    if only_sweep:
        print(sweep_yaml(cube), end="")
        return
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
    print(f"Its values are {state}.\n\nAxes")
    for axis, values in cube.axes.items():
        print(axis_line(axis, values))
    print("\nVariables")
    variables = {str(name): array.attrs for name, array in cube.dataset.data_vars.items()}
    width = max(map(len, variables), default=0)
    for name, described in variables.items():
        long_name, units = (described.get(key, "") for key in ("long_name", "units"))
        meaning = printable(long_name if units == "1" else f"{long_name}, in {units}")
        print(f"  {printable(name):{width}}  ({', '.join(cube.dims(name))})  {meaning}")
    print("\nModel fingerprints")
    for receiver, fingerprints in cube.fingerprints.items():
        print(f"  {printable(receiver):20} {printable(_model_state(receiver, fingerprints))}")
