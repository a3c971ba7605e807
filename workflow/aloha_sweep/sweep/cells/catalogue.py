"""Which code computes each family, and its fingerprint. Asking loads none of that code."""

import importlib
from collections.abc import Callable
from typing import Any

from aloha_sweep.base.fingerprint import fingerprint
from aloha_sweep.cubes.schema import SHARED
from aloha_sweep.receivers.registry import RECEIVERS

# family: (module, the axis along which its function takes a whole row)
_CODE = {
    "r": ("r", "i"),
    "grid": ("throughput", "q0"),
    "peak": ("throughput", None),
    "optimum": ("optimum", None),
    "rho0": ("optimum", None),
    "capacity": ("capacity", None),
    "limit": ("capacity", None),
    "backoff": ("backoff", None),
    "roots": ("backoff", "root"),
    "simulated_r": ("simulated", "mu"),
    "simulated_grid": ("simulated", "mu"),
    "simulated_backoff": ("simulated", None),
    "simulated_peak": ("simulated_optima", "mu"),
    "simulated_optimum": ("simulated_optima", None),
}


def _module(family: str) -> str:
    return f"{__package__}.{_CODE[family][0]}"


def _depends_on_rule_alone(family: str) -> bool:
    return _CODE[family][0] == "simulated"


def function_of(family: str) -> Callable[..., Any]:
    return getattr(importlib.import_module(_module(family)), family)


def row_axis(family: str) -> str | None:
    return _CODE[family][1]


def owner_of(family: str, receiver: str) -> str:
    """The receiver under which these cells are kept: twins with one rule share a simulation."""
    if _depends_on_rule_alone(family) and receiver in RECEIVERS:
        return next(name for name, r in RECEIVERS.items() if r.rule == RECEIVERS[receiver].rule)
    return receiver


def fingerprint_of(family: str, receiver: str) -> str:
    if receiver == SHARED or _depends_on_rule_alone(family):
        return fingerprint(_module(family))
    return fingerprint(_module(family), RECEIVERS[receiver].module_name)
