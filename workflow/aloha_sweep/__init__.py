"""Slotted Aloha with successive interference cancellation, after Li and Dai.

The names here are the public interface; the subpackages are not. Each loads on first use, so that
importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from aloha_sweep.base.version import VERSION

if TYPE_CHECKING:
    from aloha_sweep.cubes.dataset import open_cube as open_cube
    from aloha_sweep.cubes.dataset import open_simulation as open_simulation
    from aloha_sweep.monte_carlo import simulate as simulate
    from aloha_sweep.monte_carlo import simulate_max_sum_rate as simulate_max_sum_rate
    from aloha_sweep.optimization.function import optimize as optimize
    from aloha_sweep.pipeline.python import *  # noqa: F403
    from aloha_sweep.plugins.decorators import channel as channel
    from aloha_sweep.plugins.decorators import decoding_rule as decoding_rule
    from aloha_sweep.plugins.decorators import metric as metric
    from aloha_sweep.plugins.decorators import receiver as receiver
    from aloha_sweep.quantities.age import mean_age as mean_age
    from aloha_sweep.quantities.backoff import steady_state as steady_state
    from aloha_sweep.quantities.capacity import ergodic_capacity as ergodic_capacity
    from aloha_sweep.quantities.collision_limit import collision_limit as collision_limit
    from aloha_sweep.quantities.constrained_optimum import max_sum_rate as max_sum_rate
    from aloha_sweep.quantities.groups import group_throughput as group_throughput
    from aloha_sweep.quantities.large_n_limit import large_n_limit as large_n_limit
    from aloha_sweep.quantities.max_sum_rate import mu0 as mu0
    from aloha_sweep.quantities.max_throughput import max_throughput as max_throughput
    from aloha_sweep.quantities.poisson import poisson_loss as poisson_loss
    from aloha_sweep.quantities.poisson import poisson_throughput as poisson_throughput
    from aloha_sweep.quantities.queueing import queueing as queueing
    from aloha_sweep.quantities.rho0 import rho0_db as rho0_db
    from aloha_sweep.quantities.success import success_probability as success_probability
    from aloha_sweep.quantities.throughput import p_success as p_success
    from aloha_sweep.quantities.throughput import throughput as throughput
    from aloha_sweep.quantities.throughput import throughput_slope as throughput_slope
    from aloha_sweep.report.plotting import plot as plot

__version__ = VERSION
_NAMES = {
    "quantities.success": "success_probability",
    "quantities.throughput": "p_success throughput throughput_slope",
    "quantities.max_throughput": "max_throughput",
    "quantities.max_sum_rate": "mu0",
    "quantities.constrained_optimum": "max_sum_rate",
    "quantities.rho0": "rho0_db",
    "quantities.capacity": "ergodic_capacity",
    "quantities.collision_limit": "collision_limit",
    "quantities.large_n_limit": "large_n_limit",
    "quantities.backoff": "steady_state",
    "quantities.poisson": "poisson_throughput poisson_loss",
    "quantities.groups": "group_throughput",
    "quantities.age": "mean_age",
    "quantities.queueing": "queueing",
    "monte_carlo": "simulate simulate_max_sum_rate",
    "optimization.function": "optimize",
    "cubes.dataset": "open_cube open_simulation",
    "pipeline.python": "run snakefile",
    "report.plotting": "plot",
    "plugins.decorators": "receiver decoding_rule channel metric",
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
