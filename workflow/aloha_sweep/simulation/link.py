"""A link: a channel and a decoding rule. Any traffic runs over any link."""

import math
from functools import cached_property

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.simulation.channels.channel import Channel
from aloha_sweep.simulation.channels.fading import FadingChannel, gives_equal_powers
from aloha_sweep.simulation.channels.users import UsersChannel
from aloha_sweep.simulation.rules.built_in import RULES
from aloha_sweep.simulation.rules.users import UsersRule
from aloha_sweep.simulation.scenario import (
    CANCELLATION,
    CHANNEL,
    Scenario,
    identity,
    non_baseline,
    value_of,
)
from aloha_sweep.simulation.user_code import UserCode
from aloha_sweep.simulation.variates.source import Variates
from aloha_sweep.simulation.variates.streams import State, cell_key


class Link:
    def __init__(
        self, rule: str | UserCode, rho_db: float, scenario: Scenario, nodes: float = math.inf
    ) -> None:
        """`rule` is a built-in one's name, or a user's function."""
        self._given = rule, rho_db, scenario
        self.rho_db = rho_db
        # The scenario keeps only what can matter. If that is nothing, the draws are the usual ones.
        self.scenario = non_baseline(scenario)
        self.rule = RULES[rule](self.scenario) if isinstance(rule, str) else UsersRule(rule, rho_db)
        if not self.rule.cancels:
            for name in CANCELLATION:
                self.scenario.pop(name, None)
        elif value_of(self.scenario, "max_cancellations") >= nodes - 1:
            self.scenario.pop("max_cancellations", None)

    def with_max_packets(self, nodes: float) -> "Link":
        """The same, for slots that never hold more packets than this."""
        return Link(*self._given, nodes) if "max_cancellations" in self.scenario else self

    def at_snr(self, rho_db: float) -> "Link":
        rule, _, scenario = self._given
        return Link(rule, rho_db, scenario)

    @cached_property
    def channel(self) -> Channel:
        if CHANNEL in self.scenario:
            return UsersChannel(self.scenario[CHANNEL], self.rho_db)
        return FadingChannel(self.rho_db, self.scenario)

    @property
    def has_equal_powers(self) -> bool:
        return gives_equal_powers(self.scenario)

    def key(self, seed: int, population: int | str, *place: str) -> State:
        """Of a cell's draws. The traffic names its nodes, and whatever else decides the cell."""
        rho_db = f"{self.rho_db + 0.0:.12g}"
        scenario = identity(self.scenario)
        return cell_key(int(seed), self.rule.name, population, rho_db, *place, *scenario)

    def decode(self, shape: tuple[int, int], mu: float, variates: Variates) -> BoolArray:
        """Which packets are decoded, in so many slots of so many packets."""
        if shape[1] > self.rule.max_packets:
            return np.zeros(shape, bool)
        reception = self.channel.draw(shape, mu, variates)
        return self.rule.decode(reception, mu, variates.next_state())

    def count(
        self, shape: tuple[int, int], mus: FloatArray, slots: slice, key: State, number: int
    ) -> IntArray:
        """As `Rule.count`, on the `number`th draws under a key. Every threshold gets those."""
        if shape[1] > self.rule.max_packets:
            return np.zeros((2, mus.size), np.int64)
        if self.channel.depends_on_mu and mus.size > 1:
            return np.hstack([self.count(shape, mu, slots, key, number) for mu in mus[:, None]])
        variates = Variates(key, number)
        reception = self.channel.draw(shape, mus[0], variates)
        return self.rule.count(reception, mus, slots, variates.next_state())
