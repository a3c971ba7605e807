"""Adjustments to Snakemake's Slurm executor that no profile can make.

Each is left out if the executor no longer has the part that it adjusts.
"""

import atexit
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from aloha_sweep.base.environment import set_variables
from aloha_sweep.pipeline import slurm
from aloha_sweep.workers.batch_commands import preference_variables
from aloha_sweep.workers.quoting import has_placeholders, is_plain

_LONGEST_PAUSE_SECONDS = 30
_FIRST_RELEASE_LOGS = Path("../../logs/slurm")  # in users' copies of the profile
_CLUSTER_RESOURCES = ("cluster", "clusters", "slurm_cluster")


def adjust_executor(workflow: Any, log_folder: Path | None) -> None:
    """Call it in batch jobs too. Without `log_folder`, Slurm's logs stay where they are."""
    name = getattr(workflow.executor_plugin, "name", "")
    if name in ("slurm", "slurm-jobstep"):
        with suppress(AttributeError, ImportError):
            _quote_paths(workflow)
    if name == "slurm":
        set_variables(dict.fromkeys(preference_variables()))  # for the executor's own commands
        if clusters := os.environ.get("SBATCH_CLUSTERS"):  # squeue and scancel read the other
            os.environ.setdefault("SLURM_CLUSTERS", clusters)
        with suppress(AttributeError):
            _notice_unseen_ends(workflow.executor_plugin.executor)
        with suppress(AttributeError, ImportError):
            if log_folder and workflow.executor_settings.logdir in (None, _FIRST_RELEASE_LOGS):
                _keep_logs_in(workflow, log_folder.absolute())


def _quote_paths(workflow: Any) -> None:
    """The executor quotes paths as Python would or not at all, and then adds double quotes."""
    paths = sys.executable, workflow.main_snakefile, Path.cwd(), *sys.argv[1:]
    if all(is_plain(str(path).replace("=", "")) for path in paths):
        return
    from snakemake_interface_executor_plugins import utils

    if (format_value := utils.format_cli_value).__module__ == __name__:
        return

    def format_cli_value(value: Any, quote: bool = False, base64_encode: bool = False) -> str:
        if isinstance(value, str) and quote and not base64_encode and not utils.is_quoted(value):
            return shlex.quote(value)
        return format_value(value, quote, base64_encode)

    utils.format_cli_value = format_cli_value
    executor = workflow.executor_plugin.executor
    if not is_plain(sys.executable):
        executor.get_python_executable = lambda self: shlex.quote(sys.executable)
    workflow.executor_settings.pass_command_as_script = True


def _keep_logs_in(workflow: Any, folder: Path) -> None:
    workflow.executor_settings.logdir = folder
    if not has_placeholders(str(folder)):
        return
    import snakemake_executor_plugin_slurm as plugin

    submit_command = plugin.get_submit_command

    def get_submit_command(job: Any, params: dict[str, Any], *others: Any, **named: Any) -> str:
        folder.mkdir(parents=True, exist_ok=True)
        log = slurm.literal_log_name(folder / f"{job.name}-{job.jobid}-{job.attempt}.log")
        return submit_command(job, params | {"slurm_logfile": log}, *others, **named)

    plugin.get_submit_command = get_submit_command
    # It refuses a folder with a placeholder, so it gets another, which stays empty.
    workflow.executor_settings.logdir = unused = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, unused, ignore_errors=True)


def _notice_unseen_ends(executor: Any) -> None:
    """The executor would wait for ever for a job on another cluster, or one that Slurm forgot."""
    check = executor.check_active_jobs
    if check.__module__ == __name__:
        return

    async def check_active_jobs(self: Any, active: list[Any]) -> AsyncIterator[Any]:
        clusters = {info.job.resources.get(key) for info in active for key in _CLUSTER_RESOURCES}
        # Asked first, so that a job which Slurm's accounts still know gets its true state.
        states = slurm.job_states([str(x) for x in clusters if x]) if active else None
        async for info in check(self, active):
            number = str(info.external_jobid)
            if states is None or not (info.job.name.endswith("compute_tiles") and number.isdigit()):
                yield info
                continue
            state = states.get(number)
            has_outputs = state is None and all(Path(x).exists() for x in info.job.output)
            if state == "COMPLETED" or has_outputs:
                self.report_job_success(info)
            elif state is None or state in slurm.FAILED_STATES:
                how = state or "unfinished"
                self.report_job_error(info, msg=f"Slurm job {number} has ended, {how}. ")
            else:
                yield info
        pause = self.next_seconds_between_status_checks
        self.next_seconds_between_status_checks = min(pause, _LONGEST_PAUSE_SECONDS)

    executor.check_active_jobs = check_active_jobs
