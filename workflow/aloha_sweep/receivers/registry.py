"""The receivers by name. Looking one up loads no numerical code."""

import importlib
import re
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

from aloha_sweep.base import limits
from aloha_sweep.base.errors import InputError, unknown


@dataclass(frozen=True)
class Receiver:
    name: str  # also the name of its module in this package
    label: str
    rule: str  # how the simulator decodes for it
    seconds_per_r: float  # roughly, at N = 20; sizes the tiles
    exact: bool = False  # one pass gives r for every N, up to a lower limit on n

    @property
    def max_n(self) -> int:
        return limits.EXACT_MAX_N if self.exact else limits.MAX_N

    @property
    def rho_db_range(self) -> tuple[float, float]:
        return limits.EXACT_RHO_DB_RANGE if self.exact else limits.RHO_DB_RANGE

    @property
    def module_name(self) -> str:
        return f"aloha_sweep.receivers.{self.name}"

    @cached_property
    def model(self) -> ModuleType:
        return importlib.import_module(self.module_name)


RECEIVERS = {
    receiver.name: receiver
    for receiver in (
        Receiver("collision", "Collision", "collision", 0),
        Receiver("capture", "Capture", "capture", 0),
        Receiver("unordered_sic", "Unordered SIC", "unordered", 0),
        Receiver("ordered_sic", "Ordered SIC", "ordered", 3e-5),
        Receiver("unordered_sic_exact", "Unordered SIC, exact", "unordered", 2e-4, exact=True),
        Receiver("ordered_sic_exact", "Ordered SIC, exact", "ordered", 5e-4, exact=True),
    )
}


def find_receiver(name: object) -> Receiver:
    """The receiver called `name`, in any case and with spaces or dashes for underscores."""
    if isinstance(name, str):
        found = RECEIVERS.get(name) or RECEIVERS.get(re.sub(r"[\s_-]+", "_", name.strip().lower()))
        if found:
            return found
    raise InputError(unknown("receiver", name, RECEIVERS))
