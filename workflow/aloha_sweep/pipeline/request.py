"""What a run was asked to do, checked."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.base.files import user_path
from aloha_sweep.plugins.freezing import what_cannot_travel
from aloha_sweep.plugins.interpreters import close_idle
from aloha_sweep.plugins.user_warnings import DistinctWarnings, PluginWarning, take_received
from aloha_sweep.sweep.file.reader import find_reusable, find_sweep, load_sweep
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.store.function_checks import recheck_functions
from aloha_sweep.workers.cluster_file import Route, load_cluster

Source = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Request:
    sweep: Sweep
    folder: Path  # of the results, as the user would write it
    reuse: tuple[Path, ...]
    route: Route
    warnings: Sequence[PluginWarning] = ()  # from loading and trying the user's functions

    def for_other_hosts(self) -> "Request":
        """The request, with a remark on each file of a plug-in that other hosts cannot be sent."""
        programs = dict.fromkeys(code.program for code in self.sweep.functions)
        remarks = [x for program in programs if program for x in what_cannot_travel(program)]
        take_received()  # the rehearsal has only repeated the warnings
        return replace(self, sweep=replace(self.sweep, remarks=(*self.sweep.remarks, *remarks)))


def path_text(argument: str, given: Any) -> str:
    """What Python's caller gave for a path. `argument` is its keyword."""
    if not isinstance(given, str | bytes | os.PathLike) or "\0" in os.fsdecode(given):
        raise InputError(f"{argument} must be a path, not {quoted(given)}")
    return os.fsdecode(given)


def results_folder(sweep: Source, out: str | Path, name: Any = None) -> Path:
    if name is None:
        name = "sweep" if isinstance(sweep, Mapping) else find_sweep(sweep).stem
    text = str(name) if isinstance(name, str | Real | Path) else ""
    if not text.strip(".") or "/" in text or "\0" in text or len(os.fsencode(text)) > 255:
        raise InputError(f"{quoted(name)} cannot be the name of a results folder")
    return user_path(path_text("out", out)) / text


def _reuse_paths(reuse: Any) -> list[str]:
    is_many = isinstance(reuse, Iterable) and not isinstance(reuse, str | bytes | Mapping)
    return [path_text("reuse", x) for x in (reuse if is_many else [reuse] * (reuse is not None))]


def make_request(
    sweep: Source,
    out: str | Path = "results",
    reuse: str | Path | Sequence[str | Path] = (),
    scheduler: str | None = None,
    cluster: str | Path | None = None,
    name: str | float | None = None,
    variables: str | Sequence[str] | None = None,
    folder: Path | None = None,
) -> Request:
    """Read and check all that a run is given. `folder` takes the place of `out` and `name`."""
    if not isinstance(sweep, str | os.PathLike | Mapping):
        raise InputError(f"a sweep is a file, a shipped name or a dict, not {quoted(sweep)}")
    if not isinstance(scheduler, str | None):
        example = "such as client.scheduler.address"
        raise InputError(f"scheduler must be an address, {example}, not {quoted(scheduler)}")
    if scheduler and cluster:
        raise InputError("give a scheduler or a cluster, not both")
    try:
        checked = load_sweep(sweep if isinstance(sweep, Mapping) else find_sweep(sweep), variables)
        named = [cube for entry in _reuse_paths(reuse) for cube in find_reusable(entry, Path())]
        settings = load_cluster(str(user_path(path_text("cluster", cluster)))) if cluster else None
        folder, cubes = folder or results_folder(sweep, out, name), (*checked.reuse, *named)
        checked = recheck_functions(checked, folder, cubes)
    except InputError:
        for warning in DistinctWarnings().new_among(take_received()):  # one may explain the error
            print(f"warning: {warning}", file=sys.stderr)
        raise
    finally:
        close_idle()  # the Pythons that have tried the user's functions
    warnings = DistinctWarnings().new_among(take_received())
    request = Request(checked, folder, cubes, Route(Path.cwd(), scheduler, settings), warnings)
    return request.for_other_hosts() if scheduler or cluster else request
