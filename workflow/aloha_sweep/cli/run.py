"""`aloha-sweep run`: check the request, take the results folder, and watch Snakemake work."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.cli.messages import RESUME, size_text, time_text
from aloha_sweep.cli.progress import Display, plan_text
from aloha_sweep.cubes import bundle, schema
from aloha_sweep.cubes.reading import CubeFile, DamagedCubeError
from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.sweep.plan.planning import make_plan
from aloha_sweep.sweep.running.lock import kill_descendants
from aloha_sweep.sweep.running.run import Request, Run
from aloha_sweep.sweep.store.library import Library


def find_profile(name: str) -> Path:
    for folder in (Path(name), bundle.PROFILES / name):
        if any(folder.glob("config*.yaml")):
            return folder.absolute()
    raise InputError(f"{name}: no such Snakemake profile. `aloha-sweep init` copies an example.")


def dry_run(request: Request, folder: Path, cores: int) -> None:
    sweep = request.sweep
    with Library(folder, request.reuse) as library:
        plan = make_plan(sweep, library)
    sizes = ", ".join(f"{len(values):,} {name}" for name, values in sweep.analysis.axes.items())
    figures = len(list_figures(sweep.analysis.axes)) if plan.tiles else 0
    print(
        *plan.notes,
        f"{sweep.path} is valid: {sizes}",
        plan_text(plan.computed, plan.reused, plan.slots_simulated),
        f"time:   about {time_text(plan.wall_seconds(cores, figures))} on {cores} cores "
        f"({time_text(plan.core_seconds)} of work in {len(plan.tiles):,} tiles)",
        f"memory: about {size_text(plan.memory_bytes(cores))} in all processes together",
        f"disk:   {size_text(plan.cube_bytes)} of cube before compression, "
        f"and {size_text(plan.tile_bytes)} of new tiles, in {folder}",
        sep="\n",
    )


def _refuse_strangers(folder: Path) -> None:
    """A foreign or newer cube is never overwritten. A damaged one is the plan's to report."""
    for path in (folder / schema.CUBE_FILE, folder / schema.SIMULATION_FILE):
        if path.exists():
            try:
                CubeFile(path).close()
            except DamagedCubeError:
                pass
            except InputError as error:
                raise InputError(f"{error} (Or move it, or choose another --out.)") from None


def _watch_snakemake(run: Run, cores: int, profile: Path | None) -> int:
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(bundle.SNAKEFILE)]
    command += ["--keep-going", "--nolock", "--scheduler", "greedy", "--config", "begun=1"]
    if profile:
        command += ["--profile", str(profile), "--local-cores", str(cores)]
    else:
        command += ["--cores", str(cores)]
    environment = {key: value for key, value in os.environ.items() if key != "SNAKEMAKE_PROFILE"}
    # Snakemake's cache must be writable, and seen by batch jobs. Ours stays where it was.
    cache = environment.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    environment.setdefault("NUMBA_CACHE_DIR", cache)
    environment["XDG_CACHE_HOME"] = str(run.work_folder / "cache")
    environment.setdefault("MPLCONFIGDIR", str(Path(cache, "matplotlib")))
    with (run.logs_folder / "snakemake.log").open("w") as log, Display(cores) as display:
        snakemake = subprocess.Popen(
            command,
            cwd=run.work_folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
        while snakemake.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                snakemake.wait(0.2)
            display.show(run.news())
    return snakemake.returncode


def _failure(run: Run) -> Exception:
    if errors := run.events("error"):
        text = "\n".join(dict.fromkeys(error["text"] for error in errors))
        return InputError(text) if errors[0]["status"] == 2 else RunError(f"{text}\n{RESUME}")
    if shutil.disk_usage(run.folder).free < 2**20:
        return RunError(f"{run.folder}: no space left on the disk. {RESUME}")
    return RunError(f"the run stopped early; see {run.logs_folder / 'snakemake.log'}. {RESUME}")


def run_sweep(request: Request, folder: Path, cores: int, profile: Path | None) -> None:
    _refuse_strangers(folder)
    run, status = Run.new(folder), "failed"
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, signal.default_int_handler)
    try:
        run.begin(request)
    except OSError as error:
        if shutil.disk_usage(next(p for p in run.work_folder.parents if p.exists())).free < 2**20:
            raise RunError(f"{folder}: no space left on the disk. {RESUME}") from error
        raise
    try:
        if _watch_snakemake(run, cores, profile):
            raise _failure(run)
        status = "finished"
    except KeyboardInterrupt:
        status = "interrupted"
        raise
    finally:
        with suppress(*([] if status == "finished" else [OSError])):
            record = run.end(status)
        # Steps see that the run is over and stop. Those with batch jobs need time to cancel them.
        kill_descendants(grace_seconds=20 if profile or request.cluster else 2)
        shutil.rmtree(run.work_folder, ignore_errors=True)
    print(
        f"Done in {time_text(record['seconds'])}: {record['computed']:,} cells computed, "
        f"{record['reused']:,} reused.\n"
        f"Results are in {folder}; start with {folder / 'report.html'}"
    )
