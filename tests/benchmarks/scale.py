"""What one client can take in, and what follows for a thousand workers."""

import heapq
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from aloha_sweep.sweep.file.reader import load_sweep
from aloha_sweep.sweep.plan.plan import make_plan
from aloha_sweep.sweep.plan.tiling import Tile
from aloha_sweep.sweep.store import assembly, tiles
from aloha_sweep.sweep.store.library import Library
from aloha_sweep.sweep.store.wanted import wanted_regions
from aloha_sweep.workers.cluster_file import Route
from aloha_sweep.workers.clusters import open_workers
from aloha_sweep.workers.dispatch import compute_tiles
from aloha_sweep.workers.evaluate import Outcome
from aloha_sweep.workers.tile_writer import TileWriter
from tests.benchmarks.measure import report

WORKERS = 1000
# 10^8 cells of the kind that calls for a cluster: each costs a search for q0*.
LARGE = {
    "receivers": "ordered_sic",
    "n": np.geomspace(300, 1e6, 100).round(),
    "rho_db": np.linspace(-10, 60, 1000),
    "mu": np.geomspace(1e-5, 1, 1000),
    "i": 0,
}


def nothing(regions, checkpoints):
    return Outcome([(x, np.zeros((len(x.family.stored), *x.shape))) for x in regions])


def intake_seconds(folder, count, cells):
    """For each tile, with the scheduler in the client's process. The worker computes nothing."""
    small = {"receivers": "capture", "n": 2, "rho_db": 0, "mu": 1, "i": range(1000)}
    region = wanted_regions(load_sweep(small | {"mu": range(1, cells // 1000 + 2)}))[0]
    region = region.take([slice(None), slice(None), slice(cells)])
    work = [Tile((replace(region, seed=seed),), 1) for seed in range(count)]
    with open_workers(Route(folder), 1, folder) as workers:
        compute_tiles(workers, work[:2], TileWriter(folder, lambda *_, **__: None), nothing)
        start = time.perf_counter()
        compute_tiles(workers, work, TileWriter(folder, lambda *_, **__: None), nothing)
        return (time.perf_counter() - start) / count, region.bytes


def busy_share(plan, tile_seconds, byte_seconds):
    """Each free worker gets the next tile, once the client has dealt with one more."""
    free, client = [0.0] * WORKERS, 0.0
    for tile in plan.tiles:
        client += tile_seconds + byte_seconds * tile.bytes
        heapq.heapreplace(free, max(free[0], client) + tile.seconds)
    return plan.core_seconds / (WORKERS * max(free))


def run():
    with tempfile.TemporaryDirectory() as scratch:
        each, _ = intake_seconds(Path(scratch), 5000, 10)
        large, size = intake_seconds(Path(scratch), 100, 10**6)
    yield report("tiles a second that the client takes in", 1 / each, "5,000 small tiles")
    yield report("MB a second", size / large / 1e6, "100 tiles of 8 MB")

    with tempfile.TemporaryDirectory() as scratch:
        sweep, folder, start = load_sweep(LARGE), Path(scratch), time.perf_counter()
        plan = make_plan(sweep, Library(folder))
        detail = f"{len(plan.tiles):,} tiles, {plan.core_seconds / 3600:.0f} core hours"
        yield report("seconds to plan 10^8 cells", time.perf_counter() - start, detail)
        share = busy_share(plan, each, large / size)
        yield report("share of time that 1,000 workers are busy", share, "modelled", at_least=0.9)
        for tile in plan.tiles:
            tiles.write_tile(folder / tiles.FOLDER, nothing(tile.regions).results)
        start = time.perf_counter()
        assembly.assemble_cubes(sweep, Library(folder), folder, folder / "drafts")
        yield report(
            "seconds to assemble them", time.perf_counter() - start, "zeros compress quickly"
        )
