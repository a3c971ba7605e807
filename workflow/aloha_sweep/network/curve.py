"""One receiver at one noise and threshold: r as a function of the packets in a slot."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.receivers.registry import Receiver

_MOST_REMEMBERED = 2**15
_UNLIMITED = 2**40
_SMALL_LOSS = 1e-5


class Curve:
    """Remembers each r that it evaluates, so that all n and q0 share them."""

    is_smooth = True  # in i, with r_0 = exp(-mu noise) the largest, and one peak of N r

    def __init__(
        self, receiver: Receiver, noise: float, mu: float, in_search: bool = False
    ) -> None:
        self._model, self.noise, self.mu = receiver.model, noise, mu
        self._log_ratio = self._model.log_ratio
        if in_search:
            self._log_ratio = getattr(self._model, "log_ratio_in_search", self._log_ratio)
        self.most_others = int(receiver.limits.get("i", (0, _UNLIMITED))[1])
        self.log_r0 = -mu * noise
        self._known: dict[int, float] | None = {} if receiver.seconds_per_r else None

    def log_ratio(self, packets: IntArray) -> FloatArray:
        """ln(r_i / r_0), for each packets = i + 1."""
        known = self._known
        if known is None:  # a closed form is quicker than a lookup
            return self._log_ratio(packets, self.noise, self.mu)
        wanted = packets.tolist()
        missing = [count for count in wanted if count not in known]
        if missing:
            values = self._log_ratio(np.array(missing), self.noise, self.mu)
            known.update(zip(missing, values.tolist(), strict=True))
        return np.array([known[count] for count in wanted])

    def r(self, others: IntArray) -> FloatArray:
        # r_i <= r_0 <= 1, and rounding must not say otherwise.
        return np.exp(np.minimum(self.log_ratio(others + 1), 0.0) + self.log_r0)

    def loss(self, others: IntArray) -> FloatArray:
        """1 - r_i."""
        loss = -np.expm1(np.minimum(self.log_ratio(others + 1), 0.0) + self.log_r0)
        if hasattr(self._model, "small_loss") and (small := loss < _SMALL_LOSS).any():
            loss[small] = self._model.small_loss(others[small] + 1, self.noise, self.mu)
        return loss

    def log_decoded(self, packets: int) -> float:
        """ln of the mean number decoded out of `packets`, over r_0."""
        return math.log(packets) + float(self.log_ratio(np.array([packets]))[0])

    def log_growth(self, packets: int) -> float:
        """ln of the mean number decoded out of `packets`, over that out of one fewer."""
        if hasattr(self._model, "log_step"):
            step = self._model.log_step(packets, self.noise, self.mu)
        else:
            fewer, more = self.log_ratio(np.array([packets - 1, packets])).tolist()
            step = more - fewer if more > -math.inf else more
        return math.log1p(1 / (packets - 1)) + step


class FormulaCurve(Curve):
    """A user's r_i. Its only known bound is 1, which stands in for r_0."""

    is_smooth, log_r0, most_others = False, 0.0, _UNLIMITED

    def __init__(self, receiver: Receiver, noise: float, mu: float) -> None:
        self._formula, self.noise, self.mu = receiver.formula, noise, mu

    def r(self, others: IntArray) -> FloatArray:
        # 1 / noise can miss by a bit, and a formula with a step at 20 dB must see 100.
        return self._formula(others, float(f"{1 / self.noise:.15g}"), self.mu)

    def loss(self, others: IntArray) -> FloatArray:
        return 1 - self.r(others)

    def log_ratio(self, packets: IntArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(self.r(packets - 1))


class Curves:
    """One receiver's curves, so that all the cells of a tile or a call share their r_i."""

    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self._made: dict[tuple[float, float], Curve] = {}

    def at(self, rho_db: float, mu: float) -> Curve:
        if (curve := self._made.get((rho_db, mu))) is None:
            kind = FormulaCurve if self.receiver.is_formula else Curve
            curve = kind(self.receiver, noise_from_db(rho_db), mu)
            if self.receiver.seconds_per_r and len(self._made) < _MOST_REMEMBERED:
                self._made[rho_db, mu] = curve
        return curve
