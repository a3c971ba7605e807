"""The commands that work on an existing cube: export, plot and info."""

import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aloha_sweep.base import bundle
from aloha_sweep.base.errors import InputError, quoted, unknown
from aloha_sweep.base.units import coordinate
from aloha_sweep.base.wording import size_text
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.model.families import FAMILIES
from aloha_sweep.model.identities import fingerprint_of
from aloha_sweep.model.kinds import CUBE_FILE
from aloha_sweep.receivers.registry import RECEIVERS, SHARED, find_receiver
from aloha_sweep.report.results import Results, sweep_yaml
from aloha_sweep.report.tidy import shared_dims, tidy_lines, write_lines
from aloha_sweep.sweep.store.cube_regions import cube_regions

_QUICK_TO_VERIFY_BYTES = 2**27


def _number(axis: str, text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return coordinate(value)
    except ValueError:
        pass
    raise InputError(f"--select {axis}: {quoted(text)} is not a number")


def _positions(axis: str, values: list[Any], text: str) -> list[int]:
    if isinstance(values[0], str):
        name = text if text in values or axis != "receiver" else find_receiver(text).name
        if name not in values:
            raise InputError(
                f"--select: the cube has no such {axis}: {unknown(axis, name, values)}"
            )
        return [values.index(name)]
    ends = [_number(axis, end) for end in text.split(":", 1)]
    found = [position for position, value in enumerate(values) if ends[0] <= value <= ends[-1]]
    if not found:
        near = min(values, key=lambda value: abs(value - ends[0]))
        raise InputError(f"--select: the cube has no {axis} = {text}. The nearest is {near!r}.")
    return found


def _selection(cube: Cube, dims: Sequence[str], terms: Sequence[str]) -> dict[str, list[int]]:
    chosen: dict[str, set[int]] = {}
    for term in terms:
        axis, equals, wanted = term.partition("=")
        if not equals:
            raise InputError(f"--select {quoted(term)}: write it as n=20,100 or rho_db=0:30")
        if axis not in dims:
            raise InputError(f"--select: for these variables, {unknown('axis', axis, dims)}")
        values = cube.axes[axis]
        for text in [wanted] if wanted in values else wanted.split(","):
            chosen.setdefault(axis, set()).update(_positions(axis, values, text))
    return {axis: sorted(positions) for axis, positions in chosen.items()}


def export(path: str, variables: Sequence[str], to: Path, terms: Sequence[str]) -> None:
    names, cube = list(dict.fromkeys(variables)), Cube(path)
    lines = tidy_lines(cube, names, _selection(cube, shared_dims(cube, names), terms))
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
    changed = [
        family
        for family, value in fingerprints.items()
        if not receiver
        or family not in FAMILIES
        or value != fingerprint_of(FAMILIES[family], receiver)
    ]
    state = f"other code for {', '.join(changed)}: not reused" if changed else "same as installed"
    return f"{next(iter(fingerprints.values()), '')}  {state}"


def _printable(value: Any) -> str:
    text = str(value)
    return text if text.isprintable() else quoted(text)


def info(path: str, only_sweep: bool) -> None:
    cube = Cube(path)
    if only_sweep:
        print(sweep_yaml(cube), end="")
        return
    size_bytes = cube.path.stat().st_size
    if size_bytes <= _QUICK_TO_VERIFY_BYTES:
        for stored in cube_regions(cube):
            stored.verify()
    attributes = {key: _printable(value) for key, value in cube.attributes.items()}
    print(
        f"{cube.path}: {size_text(size_bytes)}, format version "
        f"{attributes['format_version']}, written by aloha-sweep "
        f"{attributes.get('aloha_sweep_version')}"
    )
    if "slots" in attributes:
        print(f"A simulation of {attributes['slots']} slots, seed {attributes.get('seed')}")
    print("\nAxes")
    for axis, values in cube.axes.items():
        shown = values if len(values) <= 8 else [*values[:3], "...", *values[-2:]]
        print(f"  {axis:9} {len(values):>7,}  {', '.join(map(_printable, shown))}")
    print("\nVariables")
    variables = {str(name): array.attrs for name, array in cube.dataset.data_vars.items()}
    width = max(map(len, variables), default=0)
    for name, described in variables.items():
        long_name, units = (described.get(key, "") for key in ("long_name", "units"))
        meaning = _printable(long_name if units == "1" else f"{long_name}, in {units}")
        print(f"  {name:{width}}  ({', '.join(cube.dims(name))})  {meaning}")
    print("\nModel fingerprints")
    for receiver, fingerprints in cube.fingerprints.items():
        print(f"  {_printable(receiver):20} {_printable(_model_state(receiver, fingerprints))}")
