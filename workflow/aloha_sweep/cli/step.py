"""What Snakemake's rules run, in the run's folder: python -m aloha_sweep.cli.step NAME [PART CORES]

Each step imports what it needs, since start-up time is most of a small run.
"""

import os
import shutil
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.cli.messages import describe_os_error, size_text
from aloha_sweep.cubes import stuck
from aloha_sweep.sweep.running.lock import follow_owner
from aloha_sweep.sweep.running.run import Run

Tell = Callable[..., None]


def _share(part: str) -> slice:
    """Snakemake names the parts of a scattered job "1-of-4" and so on."""
    index, count = map(int, part.split("-of-"))
    return slice(index - 1, None, count)


def plan_tiles(run: Run, tell: Tell) -> None:
    from aloha_sweep.sweep.plan.planning import make_plan
    from aloha_sweep.sweep.store.library import Library

    with Library(run.folder, run.request.reuse) as library:
        plan = make_plan(run.request.sweep, library)
        library.clear_damaged()
    for note in plan.notes:
        tell("note", text=note)
    if plan.tile_bytes > (free := shutil.disk_usage(run.folder).free):
        needs = f"the tiles need {size_text(plan.tile_bytes)} of disk space"
        raise RunError(f"{run.folder}: {needs}, and {size_text(free)} is free.")
    run.save("tiles", plan.tiles)
    counts = {name: getattr(plan, name) for name in ("computed", "reused", "slots_simulated")}
    tell("plan", cost=plan.core_seconds, **counts)


def compute_tiles(run: Run, tell: Tell, part: str, cores: str) -> None:
    if tiles := run.load("tiles")[_share(part)]:
        from aloha_sweep.sweep.running import compute

        compute.compute_tiles(run, tiles, int(cores), tell)


def assemble_cubes(run: Run, tell: Tell) -> None:
    from aloha_sweep.sweep.running import assemble

    tell("stage", text="Writing the cube")
    assemble.assemble_cubes(run)
    tell("stage", text="Drawing figures")


def write_tables(run: Run, tell: Tell) -> None:
    from aloha_sweep.report import tables
    from aloha_sweep.report.results import Results

    with Results(run.folder) as results:
        tables.write_tables(results, run.folder)


def draw_figures(run: Run, tell: Tell, part: str) -> None:
    from aloha_sweep.report import gallery
    from aloha_sweep.report.results import Results

    with Results(run.folder) as results:
        gallery.draw_figures(results, run.folder, _share(part))


def write_report(run: Run, tell: Tell) -> None:
    from aloha_sweep.report import page
    from aloha_sweep.report.results import Results

    with Results(run.folder) as results:
        page.write_page(results, run.folder)


_STEPS: dict[str, Callable[..., None]] = {
    step.__name__: step
    for step in (
        plan_tiles,
        compute_tiles,
        assemble_cubes,
        write_tables,
        draw_figures,
        write_report,
    )
}


def main(name: str, *arguments: str) -> int:
    run = Run(Path.cwd())
    if not run.is_alive:
        print("The run that this step belongs to has ended.", file=sys.stderr)
        return 1
    stuck.allow_exit()
    # An interrupt lets a step close its cluster and cancel its batch jobs.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    grace_seconds = 15 if run.request.cluster else 1
    follow_owner(run.folder, run.token, lambda: os.kill(os.getpid(), signal.SIGTERM), grace_seconds)
    tell = partial(run.tell, "-".join([name, *arguments[:1]]))
    try:
        _STEPS[name](run, tell, *arguments)
        return 0
    except KeyboardInterrupt:
        return 130
    except (InputError, RunError) as error:
        status, text = 2 if isinstance(error, InputError) else 1, str(error)
    except OSError as error:
        status, text = 1, describe_os_error(error)
    except Exception as error:
        traceback.print_exc()
        status, text = 1, f"{name} failed with {error!r}. The traceback is in {run.logs_folder}."
    with suppress(OSError):
        tell("error", text=text, status=status)
    print(text, file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
