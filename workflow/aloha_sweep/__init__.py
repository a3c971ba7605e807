"""Slotted Aloha with successive interference cancellation, after Li and Dai.

The names here are the public interface; the subpackages are not. Each loads on first use, so that
importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aloha_sweep.api.analysis import (
        collision_limit,
        ergodic_capacity,
        max_sum_rate,
        max_throughput,
        mu0,
        p_success,
        rho0_db,
        steady_state,
        success_probability,
        throughput,
        throughput_slope,
    )
    from aloha_sweep.api.monte_carlo import simulate
    from aloha_sweep.cubes.dataset import open_cube

__version__ = "0.1.0"
__all__ = [
    "collision_limit",
    "ergodic_capacity",
    "max_sum_rate",
    "max_throughput",
    "mu0",
    "open_cube",
    "p_success",
    "rho0_db",
    "simulate",
    "steady_state",
    "success_probability",
    "throughput",
    "throughput_slope",
]
_HOMES = {"simulate": "api.monte_carlo", "open_cube": "cubes.dataset"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = importlib.import_module(f"{__name__}.{_HOMES.get(name, 'api.analysis')}")
    globals()[name] = getattr(home, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
