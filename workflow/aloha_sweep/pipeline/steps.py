"""What the rules run: python -m aloha_sweep.pipeline.steps RESULTS_FOLDER NAME [ARGUMENT...]

Each step imports what it needs, since start-up time is most of a small run.
"""

import os
import shutil
import signal
import sys
import time
import traceback
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from aloha_sweep.base.environment import collect_garbage_less_often, prepare_environment
from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.base.wording import describe_error, size_text
from aloha_sweep.pipeline.lock import follow_owner, is_held_by
from aloha_sweep.pipeline.run import Workspace

LogEvent = Callable[..., None]
_GRACE_SECONDS, _CLUSTER_GRACE_SECONDS = 1, 15  # the second is for cancelling batch jobs


def plan_tiles(space: Workspace, log_event: LogEvent) -> None:
    from aloha_sweep.sweep.plan.plan import make_plan
    from aloha_sweep.sweep.store.library import Library

    request = space.load("request")
    library = Library(space.folder, request.reuse)
    plan = make_plan(request.sweep, library)
    library.clear_damaged()
    for note in plan.notes:
        log_event("note", text=note)
    if plan.tile_bytes > (free := shutil.disk_usage(space.folder).free):
        needs = f"the tiles need {size_text(plan.tile_bytes)} of disk space"
        raise RunError(f"{space.folder}: {needs}, and {size_text(free)} is free.")
    space.save("passed", library.passed)
    space.save("tiles", plan.tiles)
    counts = {name: getattr(plan, name) for name in ("computed", "reused", "slots_simulated")}
    forecast = plan.forecast(space.load("outputs").figures_due)
    log_event("plan", forecast=forecast, cost=plan.core_seconds, text=str(plan), **counts)


def compute_tiles(space: Workspace, log_event: LogEvent, share: str, cores: str) -> None:
    """Compute one share of the planned tiles. Snakemake names the shares "1-of-4" and so on."""
    from aloha_sweep.sweep.store.tiles import FOLDER
    from aloha_sweep.workers.tile_writer import TileWriter, compute_if_quick, without_saved_cells

    (number, count), folder = map(int, share.split("-of-")), space.folder / FOLDER
    numbered = [replace(tile, number=k) for k, tile in enumerate(space.load("tiles"))]
    # A batch job that is started again has done some of its work.
    saved: dict[int, list[Path]] = defaultdict(list)
    for event in space.events("tile"):
        saved[event["number"]] += [folder / event["file"]] * bool(event["file"])
    mine = numbered[number - 1 :: count]
    tiles = [without_saved_cells(x, saved[x.number]) if saved[x.number] else x for x in mine]
    tiles = [tile for tile in tiles if tile.regions]
    route, writer = space.load("request").route, TileWriter(folder, log_event)
    if not (route.scheduler or route.cluster):
        tiles = compute_if_quick(tiles, writer)
    if tiles:
        from aloha_sweep.workers import clusters, dispatch

        with clusters.open_workers(
            route, min(int(cores), len(tiles)), space.logs_folder
        ) as workers:
            dispatch.compute_tiles(workers, tiles, writer)
    writer.finish()


def assemble_cubes(space: Workspace, log_event: LogEvent) -> None:
    from aloha_sweep.base.stamps import Stamps, checksum
    from aloha_sweep.pipeline.outputs import cube_stamp
    from aloha_sweep.sweep.store import assembly
    from aloha_sweep.sweep.store.library import Library

    log_event("stage", text="Writing the cube")
    request = space.load("request")
    sweep, library = request.sweep, Library(space.folder, request.reuse, space.load("passed"))
    for note in assembly.assemble_cubes(sweep, library, space.folder, space.work_folder):
        log_event("note", text=note)
    for grid in sweep.grids:
        content = checksum(space.work_folder / grid.file)
        Stamps(space.folder).write(grid.file, cube_stamp(sweep, grid, content))


def derive(space: Workspace, log_event: LogEvent, *paths: str) -> None:
    """Make these tables, figures or the report's page from the cubes."""
    from aloha_sweep.report.build import build_report
    from aloha_sweep.report.products import PAGE
    from aloha_sweep.report.results import Results

    log_event("stage", text="Making tables and figures")
    names = [PAGE if path.endswith(PAGE) else "/".join(Path(path).parts[-2:]) for path in paths]
    build_report(Results(space.folder), space.folder, names, space.load("request").sweep.figures)


_STEPS: dict[str, Callable[..., None]] = {
    step.__name__: step for step in (plan_tiles, compute_tiles, assemble_cubes, derive)
}


def _redate_inputs(space: Workspace) -> None:
    """Snakemake fails a job whose input is dated after its output, as another host's clock can."""
    now = time.time()
    for pattern in ("*.nc", "tables/*", "figures/*", f"{space.work_folder.name}/*"):
        for path in space.folder.glob(pattern):
            with suppress(OSError):
                if path.stat().st_mtime > now + 0.01:
                    os.utime(path, (now - 1, now - 1))


def main(folder: str, name: str, *arguments: str) -> int:
    prepare_environment()
    collect_garbage_less_often()
    space = Workspace(Path(folder).resolve())
    if not is_held_by(space.folder, token := space.token):
        print("The run that this step belongs to has ended.", file=sys.stderr)
        return 1
    # An interrupt lets a step close its cluster and cancel its batch jobs.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    request = space.load("request")
    grace = _CLUSTER_GRACE_SECONDS if request.route.cluster else _GRACE_SECONDS
    follow_owner(space.folder, token, lambda: os.kill(os.getpid(), signal.SIGTERM), grace)
    return run_step(space, name, *arguments)


def run_step(space: Workspace, name: str, *arguments: str) -> int:
    """Run one step, log how it ended, and return its exit status."""
    token, step = (
        space.token,
        "-".join([name, *(Path(argument).name for argument in arguments[:1])]),
    )
    log_event = partial(space.log_event, step)
    try:
        log_event("started")
        _STEPS[name](space, log_event, *arguments)
        _redate_inputs(space)
        log_event("done")
        return 0
    except KeyboardInterrupt:
        kind, status, text = "interrupted", 130, "Interrupted."
    except (InputError, RunError, OSError) as error:
        kind, status, text = (
            "error",
            2 if isinstance(error, InputError) else 1,
            describe_error(error),
        )
    except Exception as error:
        traceback.print_exc()
        text = f"{name} failed with {error!r}. The traceback is in {space.logs_folder}."
        kind, status = "error", 1
    if is_held_by(space.folder, token):
        with suppress(OSError):
            log_event(kind, text=text, status=status)
    print(text, file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
