"""What a worker does with a tile. It touches no file of the run."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from aloha_sweep.base.errors import FormulaError
from aloha_sweep.model.identities import fingerprint_of
from aloha_sweep.plugins import interpreters
from aloha_sweep.plugins.dependencies import late_reads
from aloha_sweep.plugins.program import Program
from aloha_sweep.plugins.user_warnings import PluginWarning, take_received
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.sweep.store.regions import Region

_MOST_NAMED = 20  # past this many failures, a region that fails is given up whole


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

    def add(self, other: "Outcome") -> None:
        self.results += other.results
        self.failures += other.failures
        self.failed_cells += other.failed_cells
        self.seconds += other.seconds
        self.late_reads |= other.late_reads


def differing_models(regions: Sequence[Region]) -> list[str]:
    """The receivers for which this process has other code than the fingerprints say."""
    differing = [r for r in regions if fingerprint_of(r.family, r.receiver) != r.fingerprint]
    return sorted({region.receiver.name for region in differing})


def _evaluate_or_blame(region: Region, receiver: Receiver, outcome: Outcome) -> None:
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


def _evaluate_here(regions: Sequence[Region]) -> Outcome:
    outcome, receivers = Outcome(), {r.receiver.name: r.receiver.remembering() for r in regions}
    start = time.monotonic()
    for region in regions:
        _evaluate_or_blame(region, receivers[region.receiver.name], outcome)
    outcome.seconds = time.monotonic() - start
    for code in {code for region in regions for code in region.functions}:
        if code.program and (late := late_reads(code.program)):
            outcome.late_reads[code.identity] = late
    # Or the programs would come back with every tile.
    outcome.results = [(region.without_functions(), values) for region, values in outcome.results]
    return outcome


def _evaluate_in(program: Program, regions: Sequence[Region]) -> Outcome:
    try:
        return interpreters.call(program, _evaluate_here, regions, is_tile=True)
    except interpreters.CrashError as error:
        return Outcome([], [f"{regions[0]}: {error}"], sum(region.cells for region in regions))


def evaluate_tile(regions: Sequence[Region]) -> Outcome:
    if differing := differing_models(regions):
        raise ModelMismatchError(", ".join(differing))
    outcome = Outcome()
    for _, alike in groupby(regions, key=lambda region: [x.program for x in region.functions[:1]]):
        program = (group := list(alike))[0].program
        outcome.add(_evaluate_in(program, group) if program else _evaluate_here(group))
    outcome.warnings = take_received()
    return outcome
