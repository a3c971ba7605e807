"""Taking the results folder, starting Snakemake, and watching it work."""

import os
import shutil
import subprocess
import sys
import uuid
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

from aloha_sweep.base import bundle
from aloha_sweep.base.environment import MOST_CORES, ONE_THREAD, environment_with
from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.base.files import cache_root, user_path
from aloha_sweep.base.wording import RESUME, describe_error, is_disk_full
from aloha_sweep.pipeline.lock import kill_descendants
from aloha_sweep.pipeline.outputs import list_outputs
from aloha_sweep.pipeline.progress import Display
from aloha_sweep.pipeline.request import Request, path_text
from aloha_sweep.pipeline.run import TOKEN_VARIABLE, Run
from aloha_sweep.pipeline.slurm import refusal_in
from aloha_sweep.pipeline.snakefile import BEGUN_KEY
from aloha_sweep.workers.machine_limits import default_cores

_POLL_SECONDS = 0.05
_GRACE_SECONDS, _BATCH_GRACE_SECONDS = 2, 20  # the second is for cancelling batch jobs


def checked_cores(cores: Any) -> int | None:
    if cores is None:
        return None
    if not isinstance(cores, Real) or cores is True or cores not in range(1, MOST_CORES + 1):
        raise InputError(f"cores must be a whole number from 1 to {MOST_CORES:,}, not {cores!r}")
    return int(float(cores))


def find_profile(name: str | Path, request: Request) -> Path:
    if request.route.scheduler or request.route.cluster:
        raise InputError("a profile starts workers of its own; leave out the scheduler and cluster")
    for folder in (user_path(name := path_text("profile", name)), bundle.PROFILES / name):
        if any(folder.glob("config*.yaml")) or any(folder.glob("profile*.yaml")):
            return folder.absolute()
    raise InputError(f"{name}: no such Snakemake profile. `aloha-sweep init` copies an example.")


def _start_snakemake(
    run: Run, token: str, cores: int, profile: Path | None, target: str
) -> subprocess.Popen:
    """Snakemake works in a folder inside the results, so no path that it sees holds odd text."""
    folder = run.work_folder / "snakemake"
    folder.mkdir()
    command = [
        sys.executable,
        "-P",
        "-m",
        "snakemake",
        target,
        "--snakefile",
        str(bundle.SNAKEFILE),
    ]
    command += ["--config", f"{BEGUN_KEY}=../.."]
    if profile:
        command += ["--profile", str(profile), "--local-cores", str(cores)]
    else:
        command += ["--cores", str(cores)]
    changes = {
        "SNAKEMAKE_PROFILE": None,
        "MPLBACKEND": None,  # a notebook's
        # Snakemake's cache must be writable, and seen by batch jobs. Ours stay where they were.
        "XDG_CACHE_HOME": str(folder / "cache"),
        "NUMBA_CACHE_DIR": str(cache_root()),
        "MPLCONFIGDIR": os.environ.get("MPLCONFIGDIR", str(cache_root() / "matplotlib")),
        TOKEN_VARIABLE: token,
        **ONE_THREAD,
    }
    with (run.logs_folder / "snakemake.log").open("w") as log:
        return subprocess.Popen(
            command,
            cwd=folder,
            env=environment_with(changes),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[run.lock.descriptor],
        )


def _failure(run: Run) -> Exception:
    if errors := run.errors():
        text = "\n".join(dict.fromkeys(error["text"] for error in errors))
        return InputError(text) if errors[0]["status"] == 2 else RunError(f"{text}\n{RESUME}")
    if shutil.disk_usage(run.folder).free < 2**20:
        return RunError(f"{run.folder}: no space left on the disk. {RESUME}")
    if reason := refusal_in(run.logs_folder / "snakemake.log"):
        return InputError(f"a batch job was refused: {reason}")
    return RunError(f"the run stopped early; see {run.logs_folder / 'snakemake.log'}. {RESUME}")


def _watch(run: Run, snakemake: subprocess.Popen, display: Display, grace_seconds: float) -> None:
    try:
        while snakemake.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                snakemake.wait(_POLL_SECONDS)
            display.show(run.new_events())
    finally:
        if snakemake.returncode is None:
            run.lock.stop_followers()
            kill_descendants(snakemake.pid, grace_seconds)
            with suppress(subprocess.TimeoutExpired):
                snakemake.wait(grace_seconds)
            snakemake.kill()
            snakemake.wait()
    if snakemake.returncode:
        raise _failure(run)


def run_request(
    request: Request, cores: int | None, profile: Path | None, display: Display
) -> None:
    """Bring the results up to date. The display says whether they are to have a report."""
    request = request.for_other_hosts() if profile else request
    token, outputs = uuid.uuid4().hex, list_outputs(request.sweep, request.folder)
    try:
        run = Run(request, request.folder, outputs, token)
    except OSError as error:
        if is_disk_full(error):
            raise RunError(f"{request.folder}: no space left on the disk. {RESUME}") from None
        raise
    try:
        with display:
            display.show({"kind": "note", "text": text} for text in request.sweep.remarks)
            display.show_warnings(request.warnings)
            if outputs.outdated if display.has_report else outputs.needs_cubes:
                cores = cores or default_cores(has_plugins=bool(request.sweep.functions))
                display.progress.cores = cores
                target = "all" if display.has_report else "publish_cubes"
                grace = _BATCH_GRACE_SECONDS if profile or request.route.cluster else _GRACE_SECONDS
                _watch(run, _start_snakemake(run, token, cores, profile, target), display, grace)
    except BaseException as error:
        with suppress(OSError):
            if isinstance(error, Exception):
                run.end("failed", describe_error(error))
            else:
                run.end("interrupted")
        raise
    display.close_with(run.end("finished"), request.folder)
