"""What a worker does with a tile. It touches no file of the run."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from aloha_sweep.base.errors import FormulaError
from aloha_sweep.model.identities import fingerprint_of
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


def evaluate_tile(regions: Sequence[Region]) -> Outcome:
    if differing := differing_models(regions):
        raise ModelMismatchError(", ".join(differing))
    outcome, receivers = Outcome(), {r.receiver.name: r.receiver.remembering() for r in regions}
    start = time.monotonic()
    for region in regions:
        _evaluate_or_blame(region, receivers[region.receiver.name], outcome)
    outcome.seconds = time.monotonic() - start
    return outcome
