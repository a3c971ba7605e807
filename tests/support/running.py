"""Two ways to run a sweep: the real command, and the same steps in this process."""

import io
import json
import math
import os
import shutil
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, nullcontext, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import psutil
import pytest
import xarray
import yaml

from aloha_sweep.cli.main import main
from aloha_sweep.pipeline import steps
from aloha_sweep.pipeline.outputs import list_outputs
from aloha_sweep.pipeline.request import make_request
from aloha_sweep.pipeline.run import Run
from aloha_sweep.plugins.interpreters import close_idle
from aloha_sweep.sweep.plan.plan import make_plan
from aloha_sweep.sweep.store import tiles
from aloha_sweep.sweep.store.library import Library
from aloha_sweep.workers.tile_writer import TileWriter

REPOSITORY = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "aloha_sweep"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "-s", str(REPOSITORY / "Snakefile"), "--cores=2"]
# One point on most axes gives few figures, which keeps a real run short.
TINY = {"receivers": ["capture", "ordered_sic"], "n": 5, "rho_db": 10, "mu": 0.3, "q0": 0.5, "i": 2}


def write_sweep(folder, name="mine", base=TINY, **changes):
    content = {key: value for key, value in (base | changes).items() if value is not None}
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(content))
    return path


def command(*arguments, cwd=None, status=0, prefix=(), timeout=400, **options):
    done = subprocess.run(
        [*prefix, *COMMAND, *map(str, arguments)],
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def _run_steps(run, token, cores, profile, target):
    """What Snakemake would do, in the order of the rules. It stands in for its process."""
    status = 0
    if run.outputs.needs_cubes:
        for step in (["plan_tiles"], ["compute_tiles", "1-of-1", "1"], ["assemble_cubes"]):
            status = status or steps.run_step(run, *step)
        for name in run.outputs.cubes * (not status):
            (run.work_folder / name).replace(run.folder / name)
    if target == "all" and not status:
        status = steps.run_step(run, "derive", *(run.outputs.outdated - {*run.outputs.cubes}))
    process = SimpleNamespace(returncode=None)
    process.wait = lambda _: setattr(process, "returncode", status)
    return process


def quick_fonts():
    """Embedding TrueType fonts in a PDF is over half the time of a report's figures."""
    return mock.patch.dict("aloha_sweep.report.figures.style.SETTINGS", {"pdf.fonttype": 3})


@contextmanager
def without_snakemake():
    """Runs of the command or of `aloha_sweep.run` take their steps here, with no dask either."""
    with (
        mock.patch("aloha_sweep.pipeline.launch._start_snakemake", _run_steps),
        mock.patch("aloha_sweep.workers.tile_writer.QUICK_SECONDS", math.inf),
        mock.patch("aloha_sweep.cli.run.signal"),
        quick_fonts(),
    ):
        try:
            yield
        finally:
            close_idle()


def command_here(*arguments, status=0, cwd="."):
    """The same command in this process, which saves starting Python, Snakemake and dask."""
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    with (
        mock.patch.multiple(
            sys, argv=["", *map(str, arguments)], stdout=streams[0], stderr=streams[1]
        ),
        chdir(cwd),
        without_snakemake() if arguments[:1] == ("run",) else nullcontext(),
        quick_fonts() if arguments[:1] == ("plot",) and "--to" not in arguments else nullcontext(),
        pytest.raises(SystemExit) as stopped,
    ):
        main()
    stdout, stderr = (stream.buffer.getvalue().decode() for stream in streams)
    assert status is None or (stopped.value.code or 0) == status, stdout + stderr
    return subprocess.CompletedProcess(arguments, stopped.value.code or 0, stdout, stderr)


def start(*arguments, cwd, program=COMMAND, **options):
    return subprocess.Popen(
        [*program, *map(str, arguments)],
        cwd=cwd,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def run_here(sweep, reuse=(), out=None):
    """Plan, compute and assemble without Snakemake or dask. Returns the plan and the folder."""
    request = make_request(sweep, out or sweep.parent / "results", [str(x) for x in reuse])
    run = Run(request, request.folder, list_outputs(request.sweep, request.folder), "here")
    try:
        library = Library(run.folder, request.reuse)
        plan = make_plan(request.sweep, library)
        library.clear_damaged()
        run.save("passed", library.passed)
        writer = TileWriter(run.folder / tiles.FOLDER, lambda *_, **__: None)
        left = list(plan.tiles)
        while left:
            left += writer.compute_here(left.pop(0))
        writer.finish()
        steps.assemble_cubes(run, lambda *_, **__: None)
        for draft in run.work_folder.glob("*.nc"):
            draft.replace(run.folder / draft.name)
    finally:
        run.end("finished")
    return plan, run.folder


def load(folder, name="cube.nc"):
    return xarray.load_dataset(folder / name)


def record(folder):
    return json.loads((folder / "run.json").read_text())


def assert_same_results(folder, expected):
    names = sorted(path.name for path in expected.glob("*.nc"))
    assert names and names == sorted(path.name for path in folder.glob("*.nc"))
    for name in names:
        xarray.testing.assert_identical(load(folder, name), load(expected, name))


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)
    return found


def living_in_session(session):
    """The processes of a command from `start`, orphans included."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == session and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def workers_in_session(session):
    found = []
    for process in living_in_session(session):
        with suppress(psutil.Error):
            if "--multiprocessing-fork" in process.cmdline():
                found.append(process)
    return found


def slow_down_workers(session):
    """Those of an endless run, which would take the cores from other tests."""
    for worker in workers_in_session(session):
        for thread in worker.threads():
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, thread.id, 10)


def package_with(folder, module, text):
    """An environment whose aloha_sweep is a copy, in which this module has this text."""
    for name in ("workflow", "profiles"):
        shutil.copytree(REPOSITORY / name, folder / name)
    shutil.copy(REPOSITORY / "Snakefile", folder)
    (folder / "workflow" / "aloha_sweep" / module).write_text(text)
    return os.environ | {"PYTHONPATH": str(folder / "workflow")}


def edited_package(folder, module, old, new):
    text = (REPOSITORY / "workflow" / "aloha_sweep" / module).read_text()
    assert old in text
    return package_with(folder, module, text.replace(old, new))
