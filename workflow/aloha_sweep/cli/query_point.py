"""One receiver at one point of `query`: what a cube holds, and what is left to compute."""

import itertools
import math
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from aloha_sweep.base import bundle
from aloha_sweep.base.axes import CODE_RATES, CONSTRAINTS, PRECISION, RECEIVER, N
from aloha_sweep.base.cells import Cells, Fields, as_objects
from aloha_sweep.base.units import code_rate
from aloha_sweep.base.wording import time_text
from aloha_sweep.cli.query_table import SUMMARISED, Answer
from aloha_sweep.cubes.header import Header
from aloha_sweep.model.family import CUBE_FILE, Family
from aloha_sweep.model.fingerprints import canonical_receiver, fingerprint_of
from aloha_sweep.quantities.constrained_optimum import CONSTRAINED
from aloha_sweep.quantities.max_sum_rate import OPTIMUM
from aloha_sweep.quantities.registry import FAMILIES, families_in
from aloha_sweep.quantities.simulated_constrained_optimum import BEST_CONSTRAINED
from aloha_sweep.quantities.simulated_max_sum_rate import BEST
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS, SHARED
from aloha_sweep.simulation.counts import Draws

SLOW_SECONDS = 1.5
# Under constraints, the constrained optimum is reported under the names of the unconstrained one,
# as `max_sum_rate` does in Python.
_UNCONSTRAINED_NAMES = {
    "constrained_max_sum_rate": "max_sum_rate",
    "constrained_mu": "mu_opt",
    "constrained_q0": "q0_at_max",
    "constrained_throughput": "throughput_at_max",
    "constrained_p_success": "p_success_at_max",
    **{x.name: x.name.replace("_constrained", "") for x in BEST_CONSTRAINED.stored},
}


def remark(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _cell(at: dict[str, Any]) -> Cells:
    lists = {k: as_objects([x]).reshape(()) for k, x in at.items() if isinstance(x, tuple)}
    return Cells(**{name: np.array(value) for name, value in at.items()} | lists)


@cache
def _simulate(family: Family, receiver: Receiver, at: tuple[tuple[str, Any], ...]) -> Fields:
    """Run a simulated search. Receivers with the same decoding rule reuse the result."""
    return family.evaluate(receiver, _cell(dict(at)), Draws(0, 0, 1))


class QueryPoint:
    def __init__(self, receiver: Receiver, at: dict[str, Any], cubes: Sequence[Header]) -> None:
        self.receiver, self.at = receiver, at
        self._is_constrained = any(axis.name in at for axis in CONSTRAINTS)
        self._place = {axis.name: axis.baseline for axis in CONSTRAINTS} | at
        ours = [*SUMMARISED, *families_in(CUBE_FILE)]
        asked = [x for x in ours if N in x.axes and self._is_asked(x)]
        self.families = list(dict.fromkeys(need for x in asked for need in x.with_needs))
        self.found: dict[Family, dict[str, float]] = {}
        self.sources = dict.fromkeys((family.name for family in self.families), "computed")
        self._outdated: Header | None = None
        for family, cube in itertools.product(self.families, cubes):
            if family not in self.found and family.file == CUBE_FILE:
                self._look_up(family, cube)
        for cube in cubes:  # its sweep's metrics and optima, which only it can give
            for family in cube.recorded.families:
                if family not in ours and {N.name, *cube.recorded.dims(family)} <= {
                    RECEIVER.name,
                    *at,
                }:
                    self._look_up(family, cube)
        self.families += [family for family in self.found if family not in self.families]
        self.missing = [family for family in self.families if family not in self.found]
        axes = {axis: [value] for axis, value in self._place.items()}
        seconds = {family: family.seconds(receiver, axes, 1) for family in self.missing}
        self.seconds = sum(seconds.values())
        self.unasked_seconds = sum(x for family, x in seconds.items() if family.file == CUBE_FILE)
        self.can_answer = receiver.can_compute or not any(x.has_tiles for x in self.missing)

    def _is_asked(self, family: Family) -> bool:
        if family is BEST if self._is_constrained else family.needs_one_of:
            return False
        return set(family.dims) <= {"receiver", *self.at} and (
            not family.needs_precision or bool(PRECISION.name in self.at and self.receiver.rule)
        )

    def _look_up(self, family: Family, cube: Header) -> None:
        asked = {axis.name for axis in family.needs_one_of if axis.name in self.at}
        if CODE_RATES.name in asked or not asked <= set(cube.recorded.dims(family)):
            return  # the cube's constraints are others
        if not (values := cube.point(family, {"receiver": self.receiver.name, **self.at})):
            return
        is_atlas = cube.path.parent == bundle.ATLAS
        self.found[family], self.sources[family.name] = values, "atlas" if is_atlas else "cube"
        is_ours = family.name in FAMILIES and self.receiver.name in RECEIVERS
        if family.per_receiver and is_ours and not is_atlas:
            theirs = cube.fingerprints.get(self.receiver.name, {}).get(family.name)
            if theirs != fingerprint_of(family, self.receiver):
                self._outdated = cube

    def _evaluate(self, family: Family, known: dict[str, Any]) -> Fields:
        if family.file == CUBE_FILE:
            return family.evaluate(self.receiver.with_cache(), _cell(self._place | known))
        place = tuple((x.name, self._place[x.name]) for x in family.axes if x.name in self._place)
        return _simulate(family, canonical_receiver(family, self.receiver), place)

    def _values(self) -> tuple[dict[str, Any], dict[str, str]]:
        """Return each variable's value, and the words for what kind of number it is."""
        values: dict[str, Any] = {}
        natures = {}
        for family in self.families:
            found: Any = self.found.get(family) or self._evaluate(family, values)
            whose = self.receiver if family.per_receiver else SHARED
            for variable in family.stored:
                value = np.asarray(found[variable.name]).item()
                values[variable.name] = variable.python_type(value) if np.isfinite(value) else value
                natures[variable.name] = family.nature_of(variable).under(whose).explained
        if self._is_constrained:
            values["unconstrained_max_sum_rate"] = values["max_sum_rate"]
            natures["unconstrained_max_sum_rate"] = natures["max_sum_rate"]
            values |= dict.fromkeys([*(x.name for x in OPTIMUM.stored), "rho0_db"], math.nan)
            for name in _UNCONSTRAINED_NAMES.keys() & values.keys():
                values[_UNCONSTRAINED_NAMES[name]] = values.pop(name)
                natures[_UNCONSTRAINED_NAMES[name]] = natures.pop(name)
        return values, natures

    def answer(self) -> Answer:
        name = self.receiver.name
        if self.seconds > SLOW_SECONDS:
            remark(f"Computing {name}: about {time_text(self.seconds)}.")
        if self._outdated:
            remark(f"{self._outdated.path} has {name} from another version of the model.")
        values, natures = self._values()
        with np.errstate(all="ignore"):  # an edited cube may hold anything
            mu, rate = np.float64(values["mu_opt"]), np.float64(values["max_sum_rate"])
            return {
                "receiver": name,
                **self.at,
                **values,
                "mu_opt_db": 10 * math.log10(mu) if mu > 0 else math.nan,
                "code_rate": code_rate(mu) if mu > 0 else math.nan,
                "capacity_share": rate / values["ergodic_capacity"],
                "approximates": self.receiver.approximates or None,
                "natures": natures,
                "source": self.sources[(CONSTRAINED if self._is_constrained else OPTIMUM).name],
                "sources": self.sources,
            }
