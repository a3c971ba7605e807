"""Slotted Aloha with successive interference cancellation, after Li and Dai.

The names here are the public interface; the subpackages are not. Each loads on first use, so that
importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from aloha_sweep.base.version import VERSION

if TYPE_CHECKING:
    from aloha_sweep.api.analysis import *  # noqa: F403
    from aloha_sweep.api.monte_carlo import *  # noqa: F403
    from aloha_sweep.cubes.dataset import open_cube as open_cube
    from aloha_sweep.cubes.dataset import open_simulation as open_simulation
    from aloha_sweep.pipeline.python import *  # noqa: F403
    from aloha_sweep.receivers.plugins.defining import receiver as receiver
    from aloha_sweep.report.python import plot as plot

__version__ = VERSION
_NAMES = {
    "api.analysis": """success_probability p_success throughput throughput_slope max_throughput
        max_sum_rate mu0 rho0_db ergodic_capacity collision_limit steady_state poisson_throughput
        poisson_loss""",
    "api.monte_carlo": "simulate simulate_max_sum_rate",
    "cubes.dataset": "open_cube open_simulation",
    "pipeline.python": "run snakefile",
    "report.python": "plot",
    "receivers.plugins.defining": "receiver",
}
_HOMES = {name: home for home, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
