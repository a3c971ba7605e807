"""Taking the results folder, starting Snakemake, and watching it work."""

import os
import shutil
import subprocess
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from aloha_sweep.base import bundle
from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.base.wording import RESUME, describe_error, is_disk_full
from aloha_sweep.pipeline.lock import kill_descendants
from aloha_sweep.pipeline.outputs import survey
from aloha_sweep.pipeline.progress import Display
from aloha_sweep.pipeline.request import Request
from aloha_sweep.pipeline.run import TOKEN_VARIABLE, Run
from aloha_sweep.pipeline.snakefile import BEGUN_KEY
from aloha_sweep.workers.environment import ONE_THREAD

_POLL_SECONDS = 0.05
_GRACE_SECONDS, _BATCH_GRACE_SECONDS = 2, 20  # the second is for cancelling batch jobs


def find_profile(name: str | Path, request: Request) -> Path:
    if request.route.scheduler or request.route.cluster:
        raise InputError("a profile starts workers of its own; leave out the scheduler and cluster")
    for folder in (Path(name), bundle.PROFILES / name):
        if any(folder.glob("config*.yaml")) or any(folder.glob("profile*.yaml")):
            return folder.absolute()
    raise InputError(f"{name}: no such Snakemake profile. `aloha-sweep init` copies an example.")


def _start_snakemake(run: Run, token: str, cores: int, profile: Path | None) -> subprocess.Popen:
    """In a folder inside the results, so that no path that it sees has the user's text."""
    folder = run.work_folder / "snakemake"
    folder.mkdir()
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(bundle.SNAKEFILE)]
    command += ["--config", f"{BEGUN_KEY}=../.."]
    if profile:
        command += ["--profile", str(profile), "--local-cores", str(cores)]
    else:
        command += ["--cores", str(cores)]
    environment = {key: value for key, value in os.environ.items() if key != "SNAKEMAKE_PROFILE"}
    # Snakemake's cache must be writable, and seen by batch jobs. Ours stays where it was.
    cache = environment.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    environment.setdefault("NUMBA_CACHE_DIR", cache)
    environment.setdefault("MPLCONFIGDIR", str(Path(cache, "matplotlib")))
    environment |= {"XDG_CACHE_HOME": str(folder / "cache"), TOKEN_VARIABLE: token, **ONE_THREAD}
    with (run.logs_folder / "snakemake.log").open("w") as log:
        return subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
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


def run_request(request: Request, cores: int, profile: Path | None, quiet: bool) -> dict[str, Any]:
    """Returns the run's record."""
    token, outputs = uuid.uuid4().hex, survey(request.sweep, request.folder)
    try:
        run = Run(request, request.folder, outputs, token)
    except OSError as error:
        if is_disk_full(error):
            raise RunError(f"{request.folder}: no space left on the disk. {RESUME}") from None
        raise
    try:
        with Display(cores, quiet) as display:
            display.show({"kind": "note", "text": text} for text in request.sweep.remarks)
            if outputs.outdated:
                grace = _BATCH_GRACE_SECONDS if profile or request.route.cluster else _GRACE_SECONDS
                _watch(run, _start_snakemake(run, token, cores, profile), display, grace)
    except BaseException as error:
        with suppress(OSError):
            if isinstance(error, Exception):
                run.end("failed", describe_error(error))
            else:
                run.end("interrupted")
        raise
    return run.end("finished")
