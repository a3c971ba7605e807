"""Released numbers that were wrong, so that a rerun replaces them and keeps all the others.

A correction leaves its number in the fingerprint of every model that it concerns, and nothing takes
it out again. Stored cells whose fingerprint lacks that number were computed before it.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from aloha_sweep.base.axes import CHANNEL
from aloha_sweep.base.cells import Fields
from aloha_sweep.base.units import may_be_rounded, noises_from_db
from aloha_sweep.model.family import Family
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS

_MARK = re.compile(r"~(\d+)")
_NEAR_A_TIE = 1e-9  # relative, and far more than any rounding
_SUMMED_WITHIN_ROUNDING = 128  # packets


@dataclass(frozen=True)
class Correction:
    """A fault in released numbers that has been mended, and the cells that it may concern."""

    number: int  # one more than the last. Files hold it, so it never changes.
    fault: str  # what was wrong, as a sentence for the user
    families: tuple[str, ...]  # any family that needs one of these is corrected too
    # Which cells may be wrong, given arrays of coordinates.
    cells: Callable[[Receiver, Fields], Any] = lambda receiver, at: True
    receivers: tuple[str, ...] = ()  # empty if it concerns all receivers
    is_of_estimates: bool = False  # only the estimates were wrong, so the stored counts are kept


def _may_have_lost_a_tie(receiver: Receiver, at: Fields) -> Any:
    has_equal_powers = at["nakagami_m"] == math.inf
    has_equal_powers = has_equal_powers & (at["shadowing_db"] + at["path_loss_exponent"] == 0)
    is_rounded = np.vectorize(may_be_rounded, [bool])
    may_slip = is_rounded(at["rho_db"])
    if "mu" in at:
        noise, mu = noises_from_db(at["rho_db"]), at["mu"]
        others = np.maximum(np.round(1 / mu - noise), 0)
        sinr = np.where(at["antennas"] > 1, at["antennas"] / noise, 1 / (others + noise))
        is_on_an_sinr = abs(sinr / mu - 1) < _NEAR_A_TIE
        packets = next(at[name] for name in ("n", "i", "load") if name in at)
        may_slip = may_slip | is_rounded(mu) | (packets > _SUMMED_WITHIN_ROUNDING)
    else:  # a search, whose only given thresholds are code rates
        is_on_an_sinr = np.vectorize(bool, [bool])(at["code_rates"])
        may_slip = is_on_an_sinr & (may_slip | np.vectorize(_any_rounded, [bool])(at["code_rates"]))
    is_users_rule = receiver.name not in RECEIVERS
    is_users_channel = at[CHANNEL.name] != CHANNEL.baseline
    return (has_equal_powers & (is_on_an_sinr | is_users_rule)) | (is_users_channel & may_slip)


def _any_rounded(values: tuple[float, ...]) -> bool:
    return any(map(may_be_rounded, values))


_AT_A_GIVEN_MU = (
    "simulated_r",
    "simulated_grid",
    "simulated_peak",
    "simulated_backoff",
    "simulated_poisson",
    "simulated_queues",
)

CORRECTIONS = [
    Correction(
        1,
        "Without fading, or under your own channel, an SINR that fell on mu could be lost.",
        (*_AT_A_GIVEN_MU, "best_constrained"),
        _may_have_lost_a_tie,
    ),
    Correction(
        2,
        "Standard errors were too small where few events, or no failures, were seen.",
        (*_AT_A_GIVEN_MU, "simulated_optimum"),
        is_of_estimates=True,
    ),
    Correction(
        3,
        "Queues that were still filling could be given a delay and a throughput.",
        ("simulated_queues",),
        is_of_estimates=True,
    ),
]


def corrections_of(family: Family, receiver: Receiver) -> list[Correction]:
    names = {each.model for each in family.with_needs}
    return [
        correction
        for correction in CORRECTIONS
        if not names.isdisjoint(correction.families)
        and receiver.name in (correction.receivers or [receiver.name])
    ]


def marks_of(family: Family, receiver: Receiver) -> str:
    """The suffix that the model's corrections add to its fingerprint, such as ~1~2."""
    return "".join(f"~{correction.number}" for correction in corrections_of(family, receiver))


def without_marks(fingerprint: str) -> str:
    return _MARK.sub("", fingerprint)


def corrections_since(family: Family, receiver: Receiver, fingerprint: str) -> list[Correction]:
    """The corrections that were made after cells were stored under this fingerprint."""
    made_before = set(map(int, _MARK.findall(fingerprint)))
    return [x for x in corrections_of(family, receiver) if x.number not in made_before]
