"""Finding the searched axes that change neither the objective nor any limited variable.

A variable's declared axes do not settle that. A user's function may ignore an argument, and of two
receivers only one may take a parameter.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.optimization.objective import Objective, Points

_STEP = 0.5  # to a neighbour, on each axis's scale
_POINTS_ALONG_AXIS = 9
_ROUNDING = 1e-13


def _are_same(values: FloatArray, first: FloatArray) -> Any:
    return np.isclose(values, first, _ROUNDING, 0, equal_nan=True).all(axis=1)


def idle_axes(
    objective: Objective, best: FloatArray, evaluate: Callable[[FloatArray], Points]
) -> list[str]:
    """The names of those axes. `best` is the optimum's position.

    One step shows that most axes matter. Any other is then tried over its whole range, both at the
    optimum and beside it, since a value can be flat at one point alone, as it is at q0 = 0.
    """
    steps = np.where(best - objective.low > objective.high - best, -_STEP, _STEP)
    near = evaluate(np.vstack([best, best + np.diag(steps)])).values

    def is_flat(centre: FloatArray, column: int) -> bool:
        line = np.tile(centre, (_POINTS_ALONG_AXIS, 1))
        line[:, column] = np.linspace(*objective.scales[column].ends, _POINTS_ALONG_AXIS)
        values = evaluate(line).values
        return bool(_are_same(values, values[0]).all())

    def matters(column: int) -> bool:
        beside = best + 4 * steps * (np.arange(best.size) != column)
        return not (is_flat(best, column) and is_flat(beside, column))

    suspects = zip(objective.scales, _are_same(near[1:], near[0]), strict=True)
    return [
        scale.axis.name
        for column, (scale, is_same) in enumerate(suspects)
        if is_same and scale.has_range and not matters(column)
    ]
