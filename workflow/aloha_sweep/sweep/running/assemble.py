"""Building the cubes from stored blocks, slab by slab."""

import hashlib
import json
import os
import shutil
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep import __version__
from aloha_sweep.base.errors import RunError
from aloha_sweep.cubes import schema
from aloha_sweep.cubes.atomic import replacing
from aloha_sweep.cubes.reading import CubeFile
from aloha_sweep.cubes.slabs import SLAB_CELLS, slabs
from aloha_sweep.cubes.writing import create_cube
from aloha_sweep.simulation.counts import estimate
from aloha_sweep.simulation.runs import run_slots
from aloha_sweep.sweep.cells.catalogue import fingerprint_of
from aloha_sweep.sweep.file.sweep import Grid, Sweep
from aloha_sweep.sweep.running.run import Run
from aloha_sweep.sweep.store.coverage import Coverage
from aloha_sweep.sweep.store.cube_blocks import (
    cube_blocks,
    receivers_of,
    wanted_box,
    wanted_boxes,
)
from aloha_sweep.sweep.store.library import Library


def _attributes(sweep: Sweep, grid: Grid) -> dict[str, Any]:
    """No time, path or host: the same sweep gives the same cube anywhere."""
    fingerprints: dict[str, dict[str, str]] = defaultdict(dict)
    for family in grid.families:
        for receiver in receivers_of(grid, family):
            fingerprints[receiver][family.name] = fingerprint_of(family.name, receiver)
    return {
        "title": f"Slotted Aloha with SIC: {'simulation' if grid.slots else 'analysis'}",
        "aloha_sweep_version": __version__,
        "sweep": json.dumps(sweep.as_written()),
        "model_fingerprints": json.dumps(fingerprints),
        **({"slots": grid.slots, "seed": grid.seed} if grid.slots else {}),
    }


def _thresholds(folder: Path, receiver: str, at: dict[str, Any]) -> np.ndarray:
    """The mu of each cell in a slab of the simulation, ready to broadcast."""
    if "mu" in at:
        return np.reshape(at["mu"], [-1 if axis == "mu" else 1 for axis in at])
    with CubeFile(folder) as cube:
        wanted = {"receiver": [receiver], **at}
        return cube.read("mu_opt", [[*map(cube.axes[a].index, v)] for a, v in wanted.items()])[0]


def _estimates(
    family: schema.Family, counts: np.ndarray, slots: int, mu: np.ndarray, at: dict[str, Any]
) -> dict[str, np.ndarray]:
    batch = np.array([run_slots(q) for q in at["backoff"]]) if "backoff" in at else 1
    found, rate = estimate(np.moveaxis(counts, 0, -1), slots, batch), np.log1p(mu) / np.log(2)
    pairs = [
        (found.p_success, found.p_success_stderr),
        (found.throughput, found.throughput_stderr),
        (rate * found.throughput, rate * found.throughput_stderr),
    ]
    return {
        name + suffix: values
        for name, pair in zip(family.estimates, pairs, strict=True)
        if name
        for suffix, values in zip(("", "_stderr"), pair, strict=True)
    }


def _fill(cube: Any, folder: Path, grid: Grid, coverages: dict[Any, Coverage]) -> None:
    for family in grid.families:
        for index, receiver in enumerate(receivers_of(grid, family)):
            box = wanted_box(grid, family, receiver)
            for slab in slabs(box.shape, SLAB_CELLS // (8 if family.simulated else 1)):
                stored = coverages[box.kind].gather(slab)
                values = dict(zip(family.stored, stored, strict=True))
                if grid.slots:
                    at = {a: v[cut] for (a, v), cut in zip(box.axes.items(), slab, strict=True)}
                    mu = _thresholds(folder, receiver, at)
                    values |= _estimates(family, stored, grid.slots, mu, at)
                for name, array in values.items():
                    cube[name][(index, *slab) if family.per_receiver else slab] = array


def _is_within(old: CubeFile, grid: Grid | None) -> bool:
    """Whether the new cube holds every cell of the old one."""
    wanted = {box.kind: box for box in wanted_boxes(grid)} if grid else {}
    return all(
        (new := wanted.get(block.box.kind))
        and (new.fingerprint, new.stop) == (block.box.fingerprint, block.box.stop)
        and all(
            set(a) <= set(b) for a, b in zip(block.box.coordinates, new.coordinates, strict=True)
        )
        for block in cube_blocks(old)
    )


def _keep(run: Run, old: CubeFile) -> None:
    """Put the old cube among the tiles, where later runs find its cells."""
    name = hashlib.sha256(repr((old.attributes, old.axes)).encode()).hexdigest()[:24]
    with replacing(run.tiles_folder / f"earlier-{name}.nc") as draft:
        try:
            os.link(old.path, draft)
        except OSError:
            shutil.copyfile(old.path, draft)


def _assemble(run: Run, library: Library, grid: Grid) -> None:
    path, attributes = run.folder / grid.file_name, _attributes(run.request.sweep, grid)
    coverages = {coverage.wanted.kind: coverage for coverage in library.cover(wanted_boxes(grid))}
    if any(coverage.missing for coverage in coverages.values()):
        raise RunError("some tiles were lost or damaged during the run.")
    old = library.cubes.get(path)
    sources = {block.path for coverage in coverages.values() for block in coverage.blocks}
    if old and sources == {path} and attributes.items() <= old.attributes.items():
        return
    with replacing(path, durable=True) as draft:
        try:
            with create_cube(draft, grid.axes, grid.families, attributes) as cube:
                _fill(cube, run.folder, grid, coverages)
        except (RuntimeError, OSError) as error:  # HDF5 does not pass on the system's reason
            free = f"{shutil.disk_usage(run.folder).free / 2**20:,.0f} MiB are free"
            raise RunError(f"{path}: cannot write ({error}). Is the disk full? {free}.") from None
        if not run.is_alive:
            raise RunError("the run was stopped.")
        if old and not _is_within(old, grid):
            _keep(run, old)


def assemble_cubes(run: Run) -> None:
    sweep = run.request.sweep
    with Library(run.folder, run.request.reuse) as library:
        for grid in sweep.grids:
            _assemble(run, library, grid)
        unwanted = library.cubes.get(run.folder / schema.SIMULATION_FILE)
        if unwanted and not sweep.simulation:
            _keep(run, unwanted)
            unwanted.path.unlink()
