"""The base class of the receivers, which works out every quantity from r_i alone."""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.axes import MU, RHO_DB, Limits, N, NumberSpec
from aloha_sweep.base.cells import Cells, Fields, fill_fields
from aloha_sweep.base.errors import InputError
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.network.capacity import lone_packet_mu
from aloha_sweep.network.success_table import SuccessTable
from aloha_sweep.receivers.costs import Costs

if TYPE_CHECKING:
    from aloha_sweep.network.general_q0 import GeneralNetwork
    from aloha_sweep.network.throughput import Network, Peak

AT_Q0 = ("p_success", "throughput", "throughput_slope")
_MOST_TABLES = 2**15
_SMALL_LOSS = 0.1  # under which 1 - p would lose digits
_LOADS_AT_LANDMARKS = np.array([0.5, 0.75, 1.0, 1.26, 2.0, 3.0])  # values of n mu
_MOST_KINKS = 4


@dataclass(frozen=True)
class Look:
    """How figures draw a receiver.

    Okabe and Ito's colours suit colour-blind readers, and the dashes tell lines apart in greyscale.
    """

    colour: str = "#CC79A7"
    dashes: tuple[float, ...] = ()
    marker: str = "D"


class Receiver:
    """A subclass gives `name`, `label` and `r`, and may override whatever it can do faster.

    The methods that take `cells`, which are arrays of coordinates, return arrays of values by name.
    They are right for any r_i, even one that is rough, rises with i, or is zero in places.
    """

    name = ""
    label = ""
    rule: Any = ""  # the simulator's decoding rule for this receiver, if it has one
    look = Look()
    costs = Costs(
        one_r={1: 3e-6},
        one_sum={200: 2e-6, 10**6: 5e-5},
        network={200: 4e-5, 10**4: 1e-4, 10**6: 1e-2},
        one_optimum={20: 0.01, 10**4: 0.05, 10**6: 4},
        constrained_optimum={20: 0.03, 1000: 0.2, 10**6: 20},
        kernels={"network.general_q0": 1},
    )
    approximates = ""  # for one of the paper's formulas, the receiver that gives the true values
    limits: Mapping[str, Limits] = {}  # by axis, where this receiver allows less than the axis does
    # Its optimum slides through mu0 where rho0 is below this, and else jumps. None if unknown.
    slides_below_db: float | None = None
    # Thresholds that its optimum jumps over, once past mu0. Each holds up to a number of nodes.
    valleys: Mapping[float, float] = {}
    large_n_rule = ""  # the decoding rule whose limit of many nodes it has, if one
    large_n_rho0_db = math.nan  # the limit of rho0, if it has one
    tolerance = 0.0  # by how much, relatively, values that an earlier release stored may differ
    has_mu0 = True  # whether q0* can leave 1 as mu grows
    may_decode_nothing = True  # at some threshold, so that no q0 is best there
    serves_unequal_groups = False  # whether `group_success` does, in rho_db and mu
    has_analysis = True  # false for a user's decoding rule, which is only simulated
    can_compute = True  # false for one that is known from a cube alone
    code: Any = None  # the user's function, if it is one
    own_identity = ""  # the hash of a user's function, which enters the fingerprint

    _tables: "dict[tuple[float, float], Any] | None" = None

    def __init_subclass__(cls) -> None:
        for parent in cls.__mro__[1:]:
            # Its shortcuts would silently answer for the parent's r_i.
            if vars(parent).get("name"):
                cure = "Derive from Receiver, which is right for any r_i."
                raise TypeError(f"{cls.__name__} cannot derive from {parent.__name__}. {cure}")

    def __repr__(self) -> str:
        return f"<receiver {self.name}>"

    def r(self, i: IntArray, rho: float, mu: float) -> FloatArray:
        """The chance that a packet is decoded beside `i` others, with `rho` and `mu` linear."""
        raise NotImplementedError

    @property
    def title(self) -> str:
        """The name by which an error message calls the receiver."""
        return self.name

    def with_parameters(self, values: Mapping[str, float]) -> "Receiver":
        """The receiver at these values of the parameters, which only a user's function has."""
        return self

    def require_rule(self) -> None:
        if not self.rule:
            raise InputError(f"{self.name} is a formula, and has no decoding rule to simulate")

    def require_analysis(self) -> None:
        if not self.has_analysis:
            cure = "Use simulate or simulate_max_sum_rate."
            raise InputError(f"{self.name} is a decoding rule, and has no formula for r_i. {cure}")

    def limits_of(self, axis: NumberSpec) -> Any:
        return self.limits.get(axis.name, axis.limits)

    def problem(self, axis: NumberSpec, value: float) -> str | None:
        """Why the receiver cannot take this value on the axis, or None if it can."""
        if axis.name not in self.limits:
            return axis.problem(value)
        return axis.problem(value, self.limits[axis.name], f" for {self.name}")

    def may_lack_mu0(self, n: IntArray) -> Any:
        """Where mu0, rho0 and the maxima on either side of mu0 may not exist."""
        return True

    def mu_landmarks(self, n: int, rho: float) -> FloatArray:
        """Thresholds near which the sum rate of n nodes may peak, fall steeply or have a kink.

        A search over mu puts these points in its scan. They ascend, lie within the limits of mu,
        and cost no r_i. `rho` is linear. No result may rest on their exact values.
        """
        noise = 1 / rho
        all_send = _LOADS_AT_LANDMARKS / (n + noise)
        few_send = 1 / np.arange(1.0, min(n, _MOST_KINKS) + 1)  # one more packet can clear 1/k
        one_sends = lone_packet_mu(noise) * np.array([0.5, 1.0, 2.0])
        points = np.concatenate([all_send, few_send, one_sends, self.cliff_landmarks(n, noise)])
        return np.unique(np.clip(points, *self.limits_of(MU)))

    def cliff_landmarks(self, n: int, noise: float) -> FloatArray:
        """Thresholds across a fall of r_{n-1} that is too narrow for `mu_landmarks`' own points."""
        return np.empty(0)

    def with_cache(self) -> Self:
        """A copy that keeps its tables of r_i, for all the cells of a tile or a call to share."""
        made = copy.copy(self)
        made._tables = {}  # noqa: SLF001
        return made

    def table(self, noise: float, mu: float) -> SuccessTable:
        return SuccessTable(self.r, noise, mu)

    def table_at(self, rho_db: float, mu: float) -> Any:
        kept = {} if self._tables is None else self._tables
        if (table := kept.get((rho_db, mu))) is None:
            table = self.table(noise_from_db(rho_db), mu)
            if len(kept) < _MOST_TABLES:
                kept[rho_db, mu] = table
        return table

    def network(self, n: int, rho_db: float, mu: float) -> "Network | GeneralNetwork":
        """n saturated nodes, as a function of q0."""
        from aloha_sweep.network.general_q0 import GeneralNetwork

        return GeneralNetwork(self.table_at(rho_db, mu), n)

    def networks(self, cells: Cells) -> "Iterator[tuple[Network | GeneralNetwork, IntArray]]":
        """Each distinct network among the cells, with the indices of the cells that have it."""
        for (mu, rho_db, n), members in cells.groups("mu", "rho_db", "n"):
            yield self.network(n, rho_db, mu), members

    def success_probability(self, cells: Cells) -> Fields:
        """`r`, at (rho_db, mu, i)."""
        found = cells.fields("r")
        for (mu, rho_db), members in cells.groups("mu", "rho_db"):
            found["r"][members] = self.table_at(rho_db, mu).r(cells["i"][members])
        return found

    def at_q0(self, cells: Cells) -> Fields:
        """The success probability, the throughput and its slope, at (n, rho_db, mu, q0)."""
        found = cells.fields(*AT_Q0)
        for network, members in self.networks(cells):
            rows = network.evaluate_all(cells["q0"][members])
            fill_fields(found, members, **dict(zip(AT_Q0, rows, strict=True)))
        return found

    def peak(self, cells: Cells) -> Fields:
        """`max_throughput` and `q0_opt`, at (n, rho_db, mu)."""
        found = cells.fields("max_throughput", "q0_opt")
        for network, members in self.networks(cells):
            best = network.log_peak()
            fill_fields(
                found, members, max_throughput=math.exp(best.log_throughput), q0_opt=best.q0
            )
        return found

    def turning_points(self, cells: Cells) -> Fields:
        """`q0`, at (n, rho_db, mu): a row of the throughput's peaks and troughs, padded with 1."""
        from aloha_sweep.network.general_q0 import GeneralNetwork, turning_points

        rows = [
            (members, turning_points(GeneralNetwork(self.table_at(rho_db, mu), n)))
            for (mu, rho_db, n), members in cells.groups("mu", "rho_db", "n")
        ]
        found = np.ones((cells.size, max([1, *(len(row) for _, row in rows)])))
        for members, row in rows:
            found[members, : len(row)] = row
        return {"q0": found}

    def constrained_peak(self, n: int, rho_db: float, mu: float, min_success: float) -> "Peak":
        """The best q0 at which p_A is at least `min_success`. It is NaN if there is none."""
        from aloha_sweep.network.general_constrained import constrained_peak
        from aloha_sweep.network.general_q0 import GeneralNetwork

        return constrained_peak(GeneralNetwork(self.table_at(rho_db, mu), n), min_success)

    def constrained_mu(self, n: int, rho_db: float, min_success: float, mu_low: float) -> float:
        """The best threshold for `constrained_peak`, or NaN. `mu_low` is the free optimum's."""
        from aloha_sweep.network.general_constrained import constrained_peak
        from aloha_sweep.network.general_optimum import find_best_mu

        peak_of = partial(constrained_peak, min_success=min_success)
        return find_best_mu(self, n, noise_from_db(rho_db), peak_of)

    def poisson(self, cells: Cells) -> Fields:
        """`poisson_throughput` and `poisson_loss`, at (rho_db, mu, load)."""
        from aloha_sweep.network.poisson import small_loss, success

        found = cells.fields("poisson_throughput", "poisson_loss")
        for (mu, rho_db, load), members in cells.groups("mu", "rho_db", "load"):
            table = self.table_at(rho_db, mu)
            p = success(table, load)
            loss = 1 - p if p < 1 - _SMALL_LOSS else small_loss(table, load)
            fill_fields(found, members, poisson_throughput=load * p, poisson_loss=loss)
        return found

    def fixed_points(
        self, cells: Cells, q: tuple[float, ...], max_attempts: float = math.inf
    ) -> Iterator[tuple[IntArray, FloatArray]]:
        """Under the backoff `q`: indices of cells, and their `AT_Q0` by field, cell and root."""
        from aloha_sweep.network.backoff import fixed_points

        for network, members in self.networks(cells):
            yield members, np.array(fixed_points(network, q, max_attempts)).T[:, None]

    def group_success(
        self, n: IntArray, rho_db: FloatArray, mu: FloatArray, q0: FloatArray
    ) -> FloatArray:
        """The success probability in groups of saturated nodes, by point and group as they are.

        It is NaN for a group that never sends. r_i says nothing of packets that differ.
        """
        from aloha_sweep.network.groups import mean_over_others

        found = np.full(n.shape, np.nan)
        for point, sends in enumerate(n * q0 > 0):
            links = {*zip(rho_db[point, sends].tolist(), mu[point, sends].tolist(), strict=True)}
            if len(links) > 1:
                cause = f"{self.name} has no formula for groups that differ in rho_db or mu"
                raise InputError(f"{cause}. Use simulate, or a sweep's simulation.")
            for link in links:
                for axis, value in zip((RHO_DB, MU, N), (*link, int(n[point].sum())), strict=True):
                    if problem := self.problem(axis, value):
                        raise InputError(problem)
                groups = n[point, sends].tolist(), q0[point, sends].tolist()
                found[point, sends] = mean_over_others(self.table_at(*link).r, *groups)
        return found

    def optimum(self, cells: Cells) -> Fields:
        """The fields of `network.optimum.Optimum`, at (n, rho_db)."""
        from aloha_sweep.network.general_optimum import Optimum, find_optimum

        found = cells.fields(*Optimum.__annotations__)
        for (n, rho_db), members in cells.groups("n", "rho_db"):
            fill_fields(found, members, **vars(find_optimum(self, n, noise_from_db(rho_db))))
        return found

    def mu0(self, cells: Cells) -> Fields:
        """`mu0`, at (n, rho_db). Finding it alone can be far quicker than the whole optimum."""
        from aloha_sweep.network.general_optimum import find_mu0

        found = cells.fields("mu0")
        for (n, rho_db), members in cells.groups("n", "rho_db"):
            found["mu0"][members] = find_mu0(self, n, noise_from_db(rho_db))
        return found

    def rho0(self, cells: Cells) -> Fields:
        """`rho0_db`, at n."""
        from aloha_sweep.network.general_optimum import find_rho0_db

        found = cells.fields("rho0_db")
        for (n,), members in cells.groups("n"):
            found["rho0_db"][members] = find_rho0_db(self, n)
        return found

    def simulated_point(self, cells: Cells) -> Fields:
        """The `mu` and `q0` at which to simulate the optimum that the cells hold."""
        return {"mu": cells["mu_opt"], "q0": cells["q0_at_max"]}
