"""A user's metric: how it is found by its name, and how its values are checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.errors import FormulaError, InconsistentError, InputError, failure_text
from aloha_sweep.plugins.functions import UserFunction
from aloha_sweep.simulation.user_code import without_float_warnings

_SOLVER_RELATIVE = 1e-4  # an adaptive solver's answer differs a little with the other points


class UsersMetric:
    """What `metric` makes of a function. It can still be called as that function."""

    def __init__(self, code: UserFunction) -> None:
        self.code, self.name = code, code.name

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.code.function(*arguments, **keywords)

    def __repr__(self) -> str:
        return f"<metric {self.name}>"


_defined: dict[str, dict[str, UserFunction]] = {}  # in this process, by name and then module


def define_metric(code: UserFunction) -> UsersMetric:
    """Register a metric. A new one of the same name and module replaces it, as in notebooks."""
    _defined.setdefault(code.name, {})[getattr(code.function, "__module__", "")] = code
    return UsersMetric(code)


def defined_metrics() -> list[str]:
    return list(_defined)


def find_metric(name: str, among: Mapping[str, UserFunction]) -> UserFunction | None:
    """`among` are those that were passed as objects, or that a sweep's plug-in files define."""
    if name in among:
        return among[name]
    match list(_defined.get(name, {}).values()):
        case [first, second, *_]:
            clash = f"{first} and {second} have the same name"
            raise InputError(f"{clash}. Rename one, or pass the metric itself.")
        case [only]:
            return only
    return None


def _called(code: UserFunction, inputs: list[np.ndarray]) -> FloatArray:
    try:
        with without_float_warnings():
            returned = code.function(*(values.copy() for values in inputs))
            values = np.ma.asanyarray(returned)
    except (Exception, SystemExit) as error:
        text = failure_text(error, code.file)
        cure = " Its arguments are arrays: use NumPy's functions, such as np.where."
        raise FormulaError(f"{code} raised {text}.{cure * ('array' in text)}") from error
    if values.dtype.kind not in "biuf" or values.shape not in ((), inputs[0].shape):
        found = f"{values.dtype} of shape {values.shape}" if values.ndim else repr(returned)
        raise FormulaError(f"{code} returned {found}. It must give a real number for each point.")
    return np.broadcast_to(values.astype(float).filled(np.nan), inputs[0].shape)


def metric_values(code: UserFunction, inputs: list[np.ndarray]) -> FloatArray:
    """Call it on flat arrays, and refuse it if a value depends on which other points were asked."""
    values = _called(code, inputs)
    for point in {0, values.size - 1} if values.size > 1 else ():
        alone = _called(code, [each[point : point + 1] for each in inputs])[0]
        if not np.isclose(alone, values[point], _SOLVER_RELATIVE, 1e-300, equal_nan=True):
            raise InconsistentError(
                f"{code} gives {values[point]:.9g} among other points, and {alone:.9g} at the same "
                "point alone. Each value must follow from its own point, so a metric cannot take a "
                "maximum, a mean or a difference along an axis. Do that in xarray, on the cube."
            )
    return values
