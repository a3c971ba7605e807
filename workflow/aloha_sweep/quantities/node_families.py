"""The families that a sweep or a search has for its nodes, beyond those of the paper's model.

They are made anew for each sweep, since their axes depend on which settings it gives. Their
variables are named like the fields that `simulate` returns, and replace any built-in variables with
those names.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from aloha_sweep.api.groups import NodeSettings
from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import ARRIVAL_RATE, BACKOFF, DEADLINE, MAX_ATTEMPTS, Q0
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.family import Family
from aloha_sweep.model.metrics import metric_family
from aloha_sweep.model.variable import Variable, anywhere
from aloha_sweep.plugins.parameters import at_each_parameter_value
from aloha_sweep.quantities.backoff import FIXED_POINT, drop_rate_at
from aloha_sweep.quantities.groups import analysed_groups
from aloha_sweep.quantities.node_variables import (
    DEADLINE_MISS,
    DROP_RATE,
    FAIRNESS,
    OF_EACH_GROUP,
    SUM_RATE,
)
from aloha_sweep.quantities.simulated_backoff import SIMULATED_BACKOFF
from aloha_sweep.quantities.simulated_nodes import simulated_family
from aloha_sweep.quantities.simulated_queues import IS_GROWING, IS_SETTLED, SIMULATED_QUEUES
from aloha_sweep.quantities.throughput import AT_GIVEN_Q0
from aloha_sweep.receivers.base import Receiver

_VERDICTS = {verdict.name: verdict for verdict in (IS_GROWING, IS_SETTLED)}
_DELAY = SIMULATED_QUEUES.estimates["mean_delay"]
_SIMULATED_DROPS = replace(DROP_RATE, is_bound_at_zero=True)
_SIMULATED_MISSES = replace(DEADLINE_MISS, is_bound_at_zero=True, absent_when=_DELAY.absent_when)


def _drops(receiver: Receiver, cells: Cells, name: str, of: str) -> Fields:
    """The drop rate, as `name`. `of` is the prefix of the variables that it is computed from."""
    return {name: drop_rate_at(receiver, cells, cells[f"{of}p_success"], cells[f"{of}throughput"])}


class _Drops(Family):
    """The drop rate of saturated nodes, from the success probability of the family it needs."""

    def evaluate(self, receiver: Receiver, cells: Cells, *draws: Any) -> Fields:
        of = f"{BACKOFF.name}_" * (BACKOFF in self.axes)
        compute = partial(self.compute, name=self.stored[0].name, of=of)
        cells = self.add_needed_variables(receiver, cells)
        return at_each_parameter_value(compute, receiver, cells, ours=self.names_read)


def _with_prefix(prefix: str, variable: Variable) -> Variable:
    reasons = tuple((prefix + verdict, *rest) for verdict, *rest in variable.absent_when)
    return replace(variable, name=prefix + variable.name, absent_when=reasons)  # type: ignore[arg-type]


def _alike_node_families(settings: NodeSettings, prefix: str) -> list[Family]:
    """The families of alike nodes, at q0 or under a backoff.

    If one file has both kinds, the variables of one kind get a `prefix`.
    """
    has_backoff, has_limit = (axis.name in settings.shared for axis in (BACKOFF, MAX_ATTEMPTS))
    drops = {DROP_RATE.name: _with_prefix(prefix, _SIMULATED_DROPS)}
    saturated = replace(settings, shared=settings.shared - {ARRIVAL_RATE.name})
    families: list[Family] = []
    if ARRIVAL_RATE.name in settings.shared:
        if has_limit or has_backoff:
            queues = {key: _with_prefix(prefix, x) for key, x in SIMULATED_QUEUES.estimates.items()}
            verdicts = {key: _with_prefix(prefix, x) for key, x in _VERDICTS.items()}
            unsettled = {key: replace(x, if_absent="not settled") for key, x in drops.items()}
            families += simulated_family(
                settings, queues | (unsettled if has_limit else {}), verdicts
            )
        if DEADLINE.name in settings.shared:
            misses = {DEADLINE_MISS.name: _with_prefix(prefix, _SIMULATED_MISSES)}
            families += simulated_family(settings, misses, {})
        drops = {}  # the queues' family has a variable of that name already
    if has_limit and (totals := {**(SIMULATED_BACKOFF.estimates if has_backoff else {}), **drops}):
        families += simulated_family(saturated, totals, {})
    if has_limit and drops:
        need, variable = (
            FIXED_POINT if has_backoff else AT_GIVEN_Q0,
            _with_prefix(prefix, DROP_RATE),
        )
        axes = tuple(dict.fromkeys((*need.axes, MAX_ATTEMPTS)))
        name = f"drops {need.name} {variable.name}"
        families.append(_Drops(name, axes, (variable,), _drops, nature=need.nature, needs=(need,)))
    return families


def _group_families(settings: NodeSettings, is_analysed: bool) -> list[Family]:
    totals = {key: OF_EACH_GROUP[key] for key in ("throughput", "p_success", "sum_rate")}
    totals[FAIRNESS.name] = FAIRNESS
    if settings.groups_with(MAX_ATTEMPTS.name):
        totals[DROP_RATE.name] = _SIMULATED_DROPS
    has_queues = bool(settings.groups_with(ARRIVAL_RATE.name))
    if has_queues:
        totals = {key: replace(x, if_absent="not settled") for key, x in totals.items()}
        totals[_DELAY.name] = _DELAY
    families = analysed_groups(settings) if is_analysed else []
    families += simulated_family(settings, totals, _VERDICTS if has_queues else {})
    if has_queues and DEADLINE.name in settings.shared:
        families += simulated_family(settings, {DEADLINE_MISS.name: _SIMULATED_MISSES}, {})
    return families


def has_formula_for(settings: NodeSettings, receiver: Receiver) -> bool:
    """Whether the receiver has a formula for such groups at every point, if they are saturated."""
    return receiver.has_analysis and (
        receiver.serves_unequal_groups or settings.differ_only_in_access
    )


def node_families(settings: NodeSettings, is_analysed: bool) -> list[Family]:
    """The families of these nodes.

    Groups have an analysis only if `is_analysed`, and no families at all if they lack a setting.
    """
    if settings.has_groups:
        return [] if settings.problem else _group_families(settings, is_analysed)
    # Axes that the sweep lacks stay among the families' axes, so that its error can name them.
    shared, families = settings.shared | {"n", "rho_db", "mu"}, []
    if Q0.name in shared or BACKOFF.name not in shared:
        families += _alike_node_families(NodeSettings(shared - {BACKOFF.name} | {Q0.name}), "")
    if BACKOFF.name in shared:
        prefix = f"{BACKOFF.name}_" * (Q0.name in shared)
        families += _alike_node_families(NodeSettings(shared - {Q0.name}), prefix)
    return families


def _same(sum_rate: FloatArray) -> FloatArray:
    return sum_rate


def sum_rate_at_q0(families: list[Family]) -> list[Family]:
    """Families that offer the groups' sum rate under its name for alike nodes too."""
    holders = [x for x in families if any(each.name == SUM_RATE.name for each in x.variables)]
    variable = replace(SUM_RATE, name="sum_rate_at_q0", absent=anywhere)
    return [metric_family(f"same {x.name}", variable, _same, [x]) for x in holders]
