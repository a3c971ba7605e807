"""`aloha-sweep run`: the estimate of a dry run, and a real run that stops cleanly on a signal."""

import signal
from pathlib import Path

from aloha_sweep.base.errors import printable
from aloha_sweep.base.wording import axis_line, size_text, time_text
from aloha_sweep.pipeline.launch import run_request
from aloha_sweep.pipeline.outputs import list_outputs
from aloha_sweep.pipeline.progress import Display
from aloha_sweep.pipeline.request import Request
from aloha_sweep.workers.machine_limits import default_cores


def dry_run(request: Request, cores: int | None) -> None:
    from aloha_sweep.sweep.plan.plan import make_plan
    from aloha_sweep.sweep.store.library import Library

    cores = cores or default_cores(has_plugins=bool(request.sweep.functions))
    sweep, outputs = request.sweep, list_outputs(request.sweep, request.folder)
    plan = make_plan(sweep, Library(request.folder, request.reuse))
    axes = [axis_line(*axis) for axis in sweep.analysis.axes.items()]
    for chances in sweep.analysis.definitions.values():
        axes += [f"    {printable(name)}: {list(values)}" for name, values in chances.items()]
    if sweep.simulation:
        settings = ", ".join(f"{name} {x:,}" for name, x in sweep.simulation.settings.items())
        axes += [f"simulation: {settings}", *(axis_line(*x) for x in sweep.simulation.axes.items())]
    forecast = plan.forecast(outputs.figures_due)
    print(
        *sweep.remarks,
        *(f"warning: {warning}" for warning in request.warnings),
        *plan.notes,
        f"{sweep.source} is valid:",
        *axes,
        plan,
        f"time:   about {time_text(forecast.seconds(cores))} on {cores} cores "
        f"({time_text(forecast.work)} of work in {len(plan.tiles):,} tiles)",
        f"memory: about {size_text(plan.memory_bytes(cores))} in all processes together",
        f"disk:   {size_text(plan.cube_bytes)} of cube before compression, "
        f"and {size_text(plan.tile_bytes)} of new tiles, in {request.folder}",
        sep="\n",
    )


def run_sweep(request: Request, cores: int | None, profile: Path | None, report: bool) -> None:
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    run_request(request, cores, profile, Display(report, quiet=False, prints_warnings=True))
