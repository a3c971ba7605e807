"""What a worker does with a tile. It touches no file of the run.

A tile's cost is only an estimate, and one search can take hours. So a worker answers within about
a minute in any case, with what is finished and what is left. A killed run loses no more than that.
"""

import math
import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from aloha_sweep.base.errors import FormulaError
from aloha_sweep.model.family import SIMULATION_FILE
from aloha_sweep.model.fingerprints import fingerprint_of
from aloha_sweep.plugins import interpreters
from aloha_sweep.plugins.dependencies import late_reads
from aloha_sweep.plugins.user_warnings import PluginWarning, take_received
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.simulation.checkpoints import Checkpoint, Paused, pausing_at
from aloha_sweep.sweep.plan.tiling import halves_worth_cutting
from aloha_sweep.sweep.store.regions import Region
from aloha_sweep.sweep.store.tiles import checkpoint_name

# A search pauses after the first of these. No other work starts that would outlast the second.
PAUSE_SECONDS, ANSWER_SECONDS = 30.0, 50.0
_MOST_NAMED = 20  # past this many failures, a region that fails is given up whole

# The time that this process last took over each kind of region, as a multiple of the estimate.
_slowness: dict[tuple[object, ...], float] = {}


class ModelMismatchError(Exception):
    pass


@dataclass
class Outcome:
    results: list[tuple[Region, np.ndarray]] = field(default_factory=list)  # what succeeded
    failures: list[str] = field(default_factory=list)
    failed_cells: int = 0
    seconds: float = 0
    warnings: list[PluginWarning] = field(default_factory=list)
    # By a user's function's identity: the files that it read beyond those, with their digests.
    late_reads: dict[str, dict[str, str]] = field(default_factory=dict)
    unfinished: list[Region] = field(default_factory=list)
    checkpoints: dict[str, bytes] = field(default_factory=dict)  # of paused searches, by name

    def add(self, other: "Outcome") -> None:
        self.results += other.results
        self.failures += other.failures
        self.failed_cells += other.failed_cells
        self.seconds += other.seconds
        self.late_reads |= other.late_reads
        self.unfinished += other.unfinished
        self.checkpoints |= other.checkpoints


def differing_models(regions: Sequence[Region]) -> list[str]:
    """The receivers for which this process has other code than the fingerprints say."""
    differing = [r for r in regions if fingerprint_of(r.family, r.receiver) != r.fingerprint]
    return sorted({region.receiver.name for region in differing})


def searches_in(region: Region) -> list[Region]:
    """Its single cells, if each is a simulated search. Such a cell cannot be cut by its slots."""
    if region.family.file != SIMULATION_FILE or region.family.counts_slots:
        return []
    return [region.take([[k] for k in index]) for index in np.ndindex(region.shape)]


def _evaluate_or_blame(region: Region, receiver: Receiver, outcome: Outcome) -> None:
    """If the region fails, halve it until the failing cells can be named, and keep the others."""
    try:
        outcome.results.append((region, region.evaluate(receiver)))
    except FormulaError:
        raise
    except Exception as error:
        axis = next((axis for axis, values in region.axes.items() if len(values) > 1), None)
        if axis and len(outcome.failures) < _MOST_NAMED:
            for half in region.halves(axis):
                _evaluate_or_blame(half, receiver, outcome)
        else:
            outcome.failures.append(f"{region}: {type(error).__name__}: {error}")
            outcome.failed_cells += region.cells


def _search_until(
    deadline: float, cell: Region, receiver: Receiver, saved: Mapping[str, bytes], outcome: Outcome
) -> None:
    checkpoint = Checkpoint(saved.get(name := checkpoint_name(cell), b""))
    try:
        with pausing_at(deadline, checkpoint):
            _evaluate_or_blame(cell, receiver, outcome)
    except Paused:
        outcome.unfinished.append(cell)
        outcome.checkpoints[name] = checkpoint.to_bytes()


def _evaluate_here(
    regions: Sequence[Region], checkpoints: Mapping[str, bytes], spent_seconds: float
) -> Outcome:
    """`spent_seconds` have already gone on the tile's earlier regions."""
    outcome, receivers = Outcome(), {r.receiver.name: r.receiver.with_cache() for r in regions}
    start, has_worked = time.monotonic() - spent_seconds, spent_seconds > 0
    pending = deque(part for region in regions for part in searches_in(region) or [region])
    while pending:
        region, began = pending.popleft(), time.monotonic()
        kind, estimate = (region.kind, *region.identities), max(region.seconds, 1e-9)
        # Nothing is known of the speed of a user's function, so its first piece is the smallest.
        expected = estimate * _slowness.get(kind, math.inf if region.functions else 1)
        is_search, fits = bool(searches_in(region)), began - start + expected < ANSWER_SECONDS
        if has_worked and began - start > PAUSE_SECONDS and (is_search or not fits):
            pending.appendleft(region)
            break
        if is_search:
            deadline = start + PAUSE_SECONDS
            _search_until(deadline, region, receivers[region.receiver.name], checkpoints, outcome)
        elif not fits and (halves := halves_worth_cutting(region)):
            pending.extendleft(reversed(halves))
            continue
        else:
            _evaluate_or_blame(region, receivers[region.receiver.name], outcome)
            _slowness[kind] = (time.monotonic() - began) / estimate
        has_worked = True
    outcome.unfinished += pending
    outcome.seconds = time.monotonic() - start - spent_seconds
    for code in {code for region in regions for code in region.functions}:
        if code.program and (late := late_reads(code.program)):
            outcome.late_reads[code.identity] = late
    # The users' programs need not travel back with every result.
    outcome.results = [(region.without_functions(), values) for region, values in outcome.results]
    return outcome


def evaluate_tile(regions: Sequence[Region], checkpoints: Mapping[str, bytes]) -> Outcome:
    """`checkpoints` are those of its searches that have paused before, by name."""
    if differing := differing_models(regions):
        raise ModelMismatchError(", ".join(differing))
    outcome = Outcome()
    for _, alike in groupby(regions, key=lambda region: [x.program for x in region.functions[:1]]):
        work = (group := list(alike)), checkpoints, outcome.seconds
        if (program := group[0].program) is None:
            outcome.add(_evaluate_here(*work))
            continue
        try:
            outcome.add(interpreters.call(program, _evaluate_here, *work, is_tile=True))
        except interpreters.CrashError as error:
            outcome.add(Outcome([], [f"{group[0]}: {error}"], sum(x.cells for x in group)))
    outcome.warnings = take_received()
    return outcome
