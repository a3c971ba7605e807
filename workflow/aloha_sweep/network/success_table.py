"""Tables of r_i for one receiver, noise and threshold, which all n and q0 can share."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray

LogRatio = Callable[[IntArray, float, float], FloatArray]  # ln(r_i / r_0) of (packets, noise, mu)

_UNLIMITED = 2**40
_GOLDEN = (3 - math.sqrt(5)) / 2
_SMALL_LOSS = 1e-5


class SuccessTable:
    """A table of any r_i. The only known bound on r_i is 1, which stands in for r_0."""

    is_smooth = False
    log_r0 = 0.0
    most_others = _UNLIMITED

    def __init__(
        self, r: Callable[[IntArray, float, float], FloatArray], noise: float, mu: float
    ) -> None:
        self._r, self.noise, self.mu = r, noise, mu

    def at_threshold(self, mu: float) -> "SuccessTable":
        """The table of the same formula and noise, at another threshold."""
        return SuccessTable(self._r, self.noise, mu)

    def r(self, others: IntArray) -> FloatArray:
        # 1 / noise can miss by a bit, and a formula with a step at 20 dB must see 100.
        rho = float(f"{1 / self.noise:.15g}")
        return self._r(others, rho, self.mu)

    def loss(self, others: IntArray) -> FloatArray:
        """1 - r_i."""
        return 1 - self.r(others)

    def log_r_over_r0(self, packets: IntArray) -> FloatArray:
        """For each packets = i + 1."""
        with np.errstate(divide="ignore"):
            return np.log(self.r(packets - 1))


class SmoothModel(Protocol):
    """What a smooth table reads from its receiver."""

    @property
    def most_packets(self) -> int: ...

    def log_r_over_r0(self, packets: IntArray, noise: float, mu: float) -> FloatArray: ...

    def refined_loss(
        self, packets: IntArray, noise: float, mu: float, loss: FloatArray
    ) -> FloatArray: ...


class SmoothTable(SuccessTable):
    """For an r_i that is smooth in i and at most r_0 = exp(-mu noise), with one peak of N r.

    It remembers each r that it evaluates, so that all n and q0 share them.
    """

    is_smooth = True

    def __init__(
        self, model: SmoothModel, noise: float, mu: float, method: LogRatio | None = None
    ) -> None:
        """`method` takes the place of the model's own `log_r_over_r0`."""
        self._model, self.noise, self.mu = model, noise, mu
        self._method = method or model.log_r_over_r0
        self._known: dict[int, float] = {}
        self.log_r0 = -mu * noise
        self.most_others = model.most_packets - 1

    def log_r_over_r0(self, packets: IntArray) -> FloatArray:
        wanted, known = packets.tolist(), self._known
        missing = [count for count in wanted if count not in known]
        if missing:
            values = self._method(np.array(missing), self.noise, self.mu)
            known.update(zip(missing, values.tolist(), strict=True))
        return np.array([known[count] for count in wanted])

    def _log_r(self, others: IntArray) -> FloatArray:
        # r_i <= r_0 <= 1, and rounding must not say otherwise.
        return np.minimum(self.log_r_over_r0(others + 1), 0.0) + self.log_r0

    def r(self, others: IntArray) -> FloatArray:
        return np.exp(self._log_r(others))

    def loss(self, others: IntArray) -> FloatArray:
        loss = -np.expm1(self._log_r(others))
        small = loss < _SMALL_LOSS
        if small.any():
            packets = others[small] + 1
            loss[small] = self._model.refined_loss(packets, self.noise, self.mu, loss[small])
        return loss

    def log_decoded(self, packets: int) -> float:
        """ln of the mean number decoded out of `packets`, over r_0."""
        return math.log(packets) + float(self.log_r_over_r0(np.array([packets]))[0])

    def log_step(self, packets: int) -> float:
        """ln(r_i / r_{i-1})."""
        fewer, more = self.log_r_over_r0(np.array([packets - 1, packets])).tolist()
        return more - fewer if more > -math.inf else more

    def log_growth(self, packets: int) -> float:
        """ln of the mean number decoded out of `packets`, over that out of one fewer."""
        return math.log1p(1 / (packets - 1)) + self.log_step(packets)

    def best_load(self, n: int) -> float:
        """Roughly, the number of packets up to n at which the most are decoded."""
        decoded = self.log_decoded
        low, middle = 1, max(1, min(int(1 / self.mu), n // 2))
        if decoded(middle) == -math.inf:
            return 1
        while (high := min(2 * middle, n)) < n and decoded(high) > decoded(middle):
            low, middle = middle, high
        best = decoded(middle)
        while high - low > 4 + 0.5 * math.sqrt(middle * (1 - middle / n)):
            far = low if middle - low > high - middle else high
            probe = middle + round(_GOLDEN * (far - middle))
            if (value := decoded(probe)) > best:
                low, high = sorted((middle, far))
                middle, best = probe, value
            elif far == low:
                low = probe
            else:
                high = probe
        return middle


class ClosedFormTable(SmoothTable):
    """For a formula that is quicker than a lookup. ln(r_i / r_{i-1}) has a formula too."""

    def __init__(
        self,
        model: SmoothModel,
        noise: float,
        mu: float,
        log_step: Callable[[int, float, float], float],
    ) -> None:
        super().__init__(model, noise, mu)
        self._log_step = log_step

    def log_r_over_r0(self, packets: IntArray) -> FloatArray:
        return self._method(packets, self.noise, self.mu)

    def log_step(self, packets: int) -> float:
        return self._log_step(packets, self.noise, self.mu)
