"""A scenario: the values on those axes where it departs from the paper's model."""

from collections.abc import Iterable, Mapping
from typing import Any

from aloha_sweep.base.axes import CHANNEL as CHANNEL_AXIS
from aloha_sweep.base.axes import SCENARIO

Scenario = Mapping[str, Any]
CHANNEL = CHANNEL_AXIS.name  # the one entry that is no number: a user's own function
_BASELINES = {axis.name: axis.baseline for axis in SCENARIO}
CANCELLATION = ("residual", "max_cancellations")


def value_of(scenario: Scenario, name: str) -> Any:
    return scenario[name] if name in scenario else _BASELINES[name]


def non_baseline(values: Scenario) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value != _BASELINES[name]}


def identity(scenario: Scenario) -> list[str]:
    """For the key of a cell's draws. A new axis leaves it alone."""
    return [
        name if name == CHANNEL else f"{name}={scenario[name]:.12g}" for name in sorted(scenario)
    ]


def problem_with(rule: object, values: Mapping[str, Iterable[Any]]) -> str | None:
    """Why a user's rule or channel cannot go with these values of the scenario, if it cannot."""
    varied = [name for name in values if any(non_baseline({name: x}) for x in values[name])]
    is_users_rule = not isinstance(rule, str)
    for name in varied:
        if name == "antennas" and (is_users_rule or CHANNEL in varied):
            whose = rule if is_users_rule else "your own channel"
            return f"antennas must be 1 with {whose}, which has one SNR for each packet"
        if name in CANCELLATION and is_users_rule:
            return (
                f"{name} belongs to the built-in SIC receivers. {rule} decides for itself what is "
                "cancelled, so write it into that function."
            )
        if name not in (*CANCELLATION, CHANNEL) and CHANNEL in varied:
            return (
                f"{name} cannot go with your own channel, which gives the received SNRs itself. "
                "Draw the fading in that function."
            )
    return None
