"""What the Snakefile needs: the run that it belongs to, and its hooks.

`aloha-sweep run` begins a run and starts Snakemake in its folder. Plain `snakemake` begins the run
itself. A batch job joins the run that holds the results folder.
"""

import os
import shlex
import signal
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.cli.messages import describe_os_error
from aloha_sweep.cubes import stuck
from aloha_sweep.sweep.file.loading import find_reusable, find_sweep, load_sweep
from aloha_sweep.sweep.running.cluster_file import load_cluster
from aloha_sweep.sweep.running.environment import prepare_environment
from aloha_sweep.sweep.running.lock import follow_owner
from aloha_sweep.sweep.running.run import Request, Run, results_folder

_CONFIG_KEYS = ("sweep", "out", "reuse", "scheduler", "cluster")


def make_request(
    sweep_name: str, reuse: Sequence[str], scheduler: str | None, cluster: str | None
) -> Request:
    if scheduler and cluster:
        raise InputError("give --scheduler or --cluster, not both")
    sweep = load_sweep(find_sweep(sweep_name))
    cubes = [cube for name in reuse for cube in find_reusable(name, Path())]
    settings = load_cluster(cluster) if cluster else None
    return Request(sweep, (*sweep.reuse, *cubes), Path.cwd(), scheduler, settings)


def _refuse(error: Exception) -> None:
    """Snakemake would wrap an exception in a traceback."""
    text = describe_os_error(error) if isinstance(error, OSError) else error
    print(f"error: {text}", file=sys.stderr, flush=True)
    os._exit(2)


class Pipeline:
    def __init__(self, config: Mapping[str, Any], is_main_process: bool) -> None:
        prepare_environment()
        stuck.allow_exit()
        # -P: a stray numpy.py in the user's folder must not be imported.
        self.step = f"{shlex.quote(sys.executable)} -P -m aloha_sweep.cli.step"
        self._request: Request | None = None
        try:
            self.run = (
                Run(Path.cwd()) if config.get("begun") else self._find(config, is_main_process)
            )
        except (InputError, OSError) as error:
            _refuse(error)

    def _find(self, config: Mapping[str, Any], is_main_process: bool) -> Run:
        for key in config.keys() - set(_CONFIG_KEYS):
            raise InputError(unknown("--config key", key, _CONFIG_KEYS))
        sweep = str(config.get("sweep", "paper"))
        folder = results_folder(find_sweep(sweep), Path(str(config.get("out", "results"))))
        if not is_main_process:
            return Run.current(folder)
        reuse = config.get("reuse", [])
        reuse = [*map(str, reuse if isinstance(reuse, list) else [reuse])]
        self._request = make_request(sweep, reuse, config.get("scheduler"), config.get("cluster"))
        return Run.new(folder)

    @staticmethod
    def figure_jobs(resource_settings: Any) -> int:
        """More would spend longer loading matplotlib than drawing."""
        return min(resource_settings.cores or resource_settings.local_cores or 1, 4)

    def start(self) -> None:
        if self._request is None:
            # On an interrupt, Snakemake cancels its batch jobs.
            signal.signal(signal.SIGINT, signal.default_int_handler)
            follow_owner(self.run.folder, self.run.token, self._interrupt, grace_seconds=30)
            return
        try:
            self.run.begin(self._request)
        except (InputError, OSError) as error:
            _refuse(error)

    @staticmethod
    def _interrupt() -> None:
        os.kill(os.getpid(), signal.SIGINT)

    def end(self, status: str) -> None:
        if self._request is not None:
            record = self.run.end(status)
            lines = [*record["notes"], *(f"error: {text}" for text in record["errors"])]
            lines += [f"Results are in {self.run.folder}"] if status == "finished" else []
            print(*lines, sep="\n", file=sys.stderr)
