"""A scenario: the values on those axes where it departs from the paper's model."""

import math
from collections.abc import Mapping

from aloha_sweep.base.axes import AXES

Scenario = Mapping[str, float]


def value_of(scenario: Scenario, name: str) -> float:
    return scenario.get(name, AXES[name].baseline or 0.0)


def departures(rule: str, n: int, values: Scenario) -> Scenario:
    """Those that can matter. With none, the draws are those of the paper's model."""
    idle = set()
    if rule in ("collision", "capture"):
        idle = {"residual", "max_cancellations"}
    elif value_of(values, "max_cancellations") >= n - 1:
        idle = {"max_cancellations"}
    return {k: x for k, x in values.items() if x != AXES[k].baseline and k not in idle}


def identity(scenario: Scenario) -> list[str]:
    """For the key of a cell's draws. A new axis leaves it alone."""
    return [f"{name}={value:.12g}" for name, value in sorted(scenario.items())]


def has_equal_powers(scenario: Scenario) -> bool:
    is_spread = "shadowing_db" in scenario or "path_loss_exponent" in scenario
    return scenario.get("nakagami_m") == math.inf and not is_spread
