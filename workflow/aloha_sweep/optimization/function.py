"""The public `optimize`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from aloha_sweep.api.arguments import (
    Parameters,
    checked_backoff,
    checked_cells,
    checked_code_rates,
    checked_scalar,
)
from aloha_sweep.api.groups import ONE_GROUP, NodeSettings, read_groups
from aloha_sweep.api.results import Optimized
from aloha_sweep.base.axes import (
    AXES,
    BACKOFF,
    CHANNEL,
    CODE_RATES,
    PRECISION,
    SEED,
    Limits,
    parameter_axis,
)
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.errors import InputError, UnknownArgumentError, unknown
from aloha_sweep.base.progress import ProgressLines
from aloha_sweep.catalogue import Catalogue
from aloha_sweep.model.nature import Nature
from aloha_sweep.optimization.family import AT_END_OF_RANGE, Optimum, limit_axis, optimum_family
from aloha_sweep.optimization.problem import (
    AT_LEAST,
    AT_MOST,
    Limit,
    Problem,
    Question,
    not_depending,
    pose,
    refuse_crossed_limits,
    refuse_unsupported_ranges,
    refuse_unused_axis,
)
from aloha_sweep.optimization.scales import DECIBELS_IN_A_STEP
from aloha_sweep.plugins.channels import coordinate_of, find_channel
from aloha_sweep.plugins.parameters import functions_of
from aloha_sweep.quantities.groups import GivenGroups
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import SHARED, find_receiver
from aloha_sweep.simulation.counts import Draws

_LABEL = "optimum"
_FAR_FROM_PRECISION = 3


def _bounds(name: str, given: Any) -> Limits | None:
    if given is None:
        return None
    if isinstance(given, str | Mapping) or np.shape(given) != (2,):
        raise InputError(f"the bounds of {name} must be two numbers, such as (1, 10), or None")
    low, high = (checked_scalar(parameter_axis(f"a bound of {name}"), x) for x in given)
    return low, high


def _over(given: Any) -> dict[str, Limits | None]:
    if isinstance(given, Mapping):
        return {str(name): _bounds(name, given[name]) for name in given}
    if not isinstance(given, Iterable):
        raise InputError('over must name the axes to search, such as ["mu", "q0"]')
    names = [given] if isinstance(given, str) else given
    return dict.fromkeys(sorted(names) if isinstance(given, set | frozenset) else map(str, names))


def _limits(catalogue: Catalogue, **given: Any) -> dict[Limit, Any]:
    for key in (key for key in given if not isinstance(given[key], Mapping | None)):
        raise InputError(
            f'{key} must be a dict of limits by variable, such as {{"p_success": 0.9}}'
        )
    return {
        Limit(catalogue.name_of(variable), key): float(value) if type(value) is bool else value
        for key in given
        for variable, value in (given[key] or {}).items()
    }


def _coordinates(fixed: Mapping[str, Any]) -> dict[str, Any]:
    """The fixed arguments by the names of their axes, with the lists and the channel checked."""
    found = {name: value for name, value in fixed.items() if value is not None}
    known = [
        *(name for name, axis in AXES.items() if axis.limits),
        "q",
        CODE_RATES.name,
        CHANNEL.name,
    ]
    for name in found.keys() - known:
        raise UnknownArgumentError(unknown("argument", name, known))
    if "q" in found:
        found[BACKOFF.name] = checked_backoff(found.pop("q"))
    if CODE_RATES.name in found:
        found[CODE_RATES.name] = checked_code_rates(found[CODE_RATES.name])
    if channel := find_channel(found.pop(CHANNEL.name, None)):
        found[CHANNEL.name] = coordinate_of(channel.code)
    return found


def _complete(at: dict[str, Any], family: Optimum, catalogue: Catalogue) -> dict[str, Any]:
    """A value for each of the family's axes. Raises if one is missing, or is given in vain."""
    axes = {axis.name: axis for axis in family.cell_axes if axis.name in AXES}
    for name in at.keys() - axes.keys():
        if AXES[name].baseline is None or np.any(np.not_equal(at[name], AXES[name].baseline)):
            refuse_unused_axis(name, family.problem.question, catalogue)
    for name in (name for name in axes if name not in at and axes[name].baseline is None):
        argument = "q" if name == BACKOFF.name else name
        raise InputError(f"the problem needs {argument}. Give it, or put it in over.")
    return {name: at.get(name, axis.baseline) for name, axis in axes.items()}


def _on_bound(problem: Problem, receiver: Receiver, at: Fields) -> dict[str, list[float]]:
    """The bounds that were reached, by axis."""
    found = {}
    for axis in problem.searched:
        bounds = problem.question.bounds_of(axis, receiver)
        if reached := [bound for bound in bounds if (at[axis.name] == bound).any()]:
            found[axis.name] = reached
    return found


def _cautions(
    family: Optimum, found: Fields, reached: dict[str, list[float]], precision: Any
) -> list[str]:
    question, value = family.problem.question, found[_LABEL]
    where = " at some points" * (value.size > 1)
    said = [f"Nothing is feasible{where}, so the value is NaN."] * bool(np.isnan(value).any())
    if (found[f"{_LABEL}_on_bound"] == AT_END_OF_RANGE).any():
        ends = [
            f"{name} = {bound:g}"
            for name in reached
            for bound in reached[name]
            if question.over[name] is None and not (name.endswith("q0") and bound == 1)
        ]
        said.append(
            f"The optimum runs to the end of our range{where}, at {' and '.join(ends)}, so the "
            "problem may be badly posed. Give bounds in over, or add a limit."
        )
    for name in (name for name in question.over if (found[f"idle {name}"] == 1).any()):
        said.append(f"{not_depending(name, question)}{where}, so its best value is arbitrary.")
    size = DECIBELS_IN_A_STEP if family.stored[0].units == "dB" else abs(value)
    if precision and (found[f"{_LABEL}_stderr"] > _FAR_FROM_PRECISION * precision * size).any():
        said.append(f"The search ended short of the precision{where}. See its stderr.")
    return said


def _result(family: Optimum, cells: Cells, found: Fields, on_bound: Iterable[str]) -> Optimized:
    problem, zero = family.problem, np.where(np.isnan(found[_LABEL]), np.nan, 0)
    limited = problem.question.limited_variables
    at = {}
    for axis in problem.searched:
        values = found[f"{_LABEL}_{axis.name}"]
        is_whole = axis.whole and np.isfinite(values).all()
        at[axis.name] = cells.shaped(values.astype(int) if is_whole else values)
    return Optimized(
        value=cells.shaped(found[_LABEL]),
        stderr=cells.shaped(found.get(f"{_LABEL}_stderr", zero)),
        at=at,
        on_bound=tuple(on_bound),
        limited={x: cells.shaped(found[f"{_LABEL}_{x}"]) for x in limited},
        limited_stderr={x: cells.shaped(found.get(f"{_LABEL}_{x}_stderr", zero)) for x in limited},
    )


def solve(
    receiver: Receiver,
    catalogue: Catalogue,
    *,
    maximize: Any,
    minimize: Any,
    over: Any,
    at_least: Any,
    at_most: Any,
    precision: Any,
    seed: int,
    parameters: Any,
    fixed: dict[str, Any],
    groups: GivenGroups | None = None,
) -> tuple[Optimized, Nature, list[str]]:
    """The answer of `optimize`, the kind of number that it is, and its warnings."""
    is_simulated = precision is not None
    if (maximize is None) == (minimize is None):
        raise InputError("give exactly one of maximize and minimize")
    if is_simulated:
        receiver.require_rule()
        fixed = fixed | {PRECISION.name: (precision := checked_scalar(PRECISION, precision))}
    elif not receiver.has_analysis:
        raise InputError(f"{receiver.name} has no analysis. Give a precision, to simulate it.")
    limits = _limits(catalogue, **{AT_LEAST: at_least, AT_MOST: at_most})
    objective = catalogue.name_of(minimize if maximize is None else maximize)
    question = Question(objective, maximize is not None, _over(over), tuple(limits))
    at = _coordinates(fixed)
    settings, _, arrays = (ONE_GROUP, [], {}) if groups is None else read_groups(groups, AXES)
    own = [f"{name}_{key}" for name, keys in settings for key, _ in keys]
    given = parameters if isinstance(parameters, Mapping) else ()  # any other is refused below
    for name in question.over.keys() & {*at, *own, *given}:
        raise InputError(f"{name} is both fixed and searched. Leave it out of one of the two.")
    for name in (name for name in given if name in catalogue.names):
        raise InputError(f"the parameter {name} has a variable's name. Rename it.")
    functions = functions_of(receiver, at.get(CHANNEL.name))
    catalogue = catalogue.for_search(question.over, [receiver], NodeSettings.of(at, settings))
    problem = pose(question, catalogue, functions, is_simulated)
    axes = [limit_axis(limit, problem.sources[limit.variable].spec) for limit in limits]
    family = optimum_family(_LABEL, problem, axes)
    at = _complete(at, family, catalogue)
    group_axes = [x for x in catalogue.nodes.own_axes if x in family.axes]
    at |= {axis.name: arrays.get(axis.name, axis.baseline) for axis in group_axes}
    at[CHANNEL.name] = at.get(CHANNEL.name) if functions_of(at.get(CHANNEL.name)) else None
    cells = checked_cells(
        SHARED if is_simulated else receiver,
        parameters=parameters,
        functions=[*functions, *family.functions],
        searched=question.over,
        declared=[*axes, *group_axes],
        **at,
        **{limit.name: value for limit, value in limits.items()},
    )
    refuse_crossed_limits({limit: cells[limit.name] for limit in limits})
    values = {name: cells.distinct(name) for name in cells.names}
    refuse_unsupported_ranges(problem, receiver, values)
    with ProgressLines():
        found = family.evaluate(receiver, cells, Draws(checked_scalar(SEED, seed), 0, 1))
    places = {
        x: np.where(found[f"idle {x}"] == 1, np.nan, found[f"{_LABEL}_{x}"]) for x in question.over
    }
    reached = _on_bound(problem, receiver, places)
    cautions = _cautions(family, found, reached, precision)
    return _result(family, cells, found, reached), family.nature, cautions


def optimize(
    receiver: str | Receiver,
    *,
    maximize: Any = None,
    minimize: Any = None,
    over: Iterable[str] | Mapping[str, Any],
    at_least: Mapping[Any, Any] | None = None,
    at_most: Mapping[Any, Any] | None = None,
    precision: float | None = None,
    seed: int = 0,
    groups: GivenGroups | None = None,
    parameters: Parameters = None,
    **fixed: Any,
) -> Optimized:
    """Maximise or minimise any variable over any numeric axes, under limits on any variables.

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, or a function marked with `receiver` or `decoding_rule`.
    maximize, minimize : str or metric
        Give one of them: a variable of a cube, a function marked with `metric`, or one of the axes
        in `over`. The sum rate at a given threshold and q0 is ``"sum_rate_at_q0"``.
    over : list of str, or dict
        The axes to search, up to 10. A dict gives each its bounds ``(low, high)``, or None for its
        whole range. A plug-in's parameter needs bounds. Whole axes, such as ``n``, stay whole.
    at_least, at_most : dict, optional
        Limits on variables or metrics, such as ``{"p_success": 0.99}``. The values broadcast. A
        point is infeasible where a value is missing or infinite, like an unstable delay.
    precision : float, optional
        With it the variables are simulated, to about this relative standard error, from 1e-5 to
        0.1. For a value in dB, that is the error of the ratio. The time goes as its inverse square.
    seed : int, default 0
        The same seed gives the same simulated answer.
    groups : dict of dict, optional
        Groups of nodes, as in `simulate`. Their settings can be searched, as in ``"near_mu"``.
        The variables are then ``sum_rate``, ``throughput``, ``p_success``, ``fairness`` and so on,
        and each group's own, as in ``"far_sum_rate"``.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own functions. They broadcast.
    **fixed : array_like
        The other axes, as the other functions take them: ``n``, ``rho_db``, ``mu``, ``q0``, ``q``,
        ``load``, ``arrival_rate`` and so on. They broadcast. A scenario needs `precision`.

    Returns
    -------
    Optimized
        The best `value` with its `stderr`, the point `at` which it lies, and the axes that ended
        `on_bound`. The value is NaN where nothing is feasible.

    Raises
    ------
    ValueError
        If a name is unknown, an axis is both fixed and searched, nothing depends on a given axis,
        or a setting has no analysis and `precision` is not given.

    Warns
    -----
    UserWarning
        If nothing is feasible, the optimum runs to the end of an axis's own range (q0 = 1 is an
        ordinary answer), a searched axis turns out to change nothing, or a simulated optimum ends
        far short of the precision.

    See Also
    --------
    max_sum_rate, simulate_max_sum_rate : Quicker searches for the sum rate.

    Notes
    -----
    An analytic optimum is as exact as its variables, and good to 1e-6. The whole range is scanned,
    so it is the global one unless a peak is too narrow for the scan and the receiver does not name
    it. A simulated optimum is chosen on one set of draws and measured on another, so it has no
    upward bias. Its limits hold to within their errors.

    Examples
    --------
    How many nodes can be admitted at a success probability of 99%?

    >>> at = {"rho_db": 20, "mu": 2**0.5 - 1, "q0": 0.01}
    >>> optimize("ordered_sic_exact", maximize="n", over="n", at_least={"p_success": 0.99}, **at).at
    {'n': 143}

    What is the least energy for each bit, at a sum rate of 1 bit/s/Hz?

    >>> best = optimize(
    ...     "capture", minimize="energy_per_bit_db", over=["rho_db", "mu", "q0"],
    ...     at_least={"sum_rate_at_q0": 1}, n=20,
    ... )
    >>> round(best.value, 4), round(best.at["rho_db"], 1)
    (14.0491, 15.2)
    """
    best, _, cautions = solve(
        find_receiver(receiver),
        Catalogue(),
        maximize=maximize,
        minimize=minimize,
        over=over,
        at_least=at_least,
        at_most=at_most,
        precision=precision,
        seed=seed,
        parameters=parameters,
        fixed=fixed,
        groups=groups,
    )
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    return best
