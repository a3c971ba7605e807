"""Simulated cells that depend on the decoding rule alone. `draws` is (seed, start, stop)."""

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.receivers.registry import Receiver
from aloha_sweep.simulation.backoff import count_backoff
from aloha_sweep.simulation.slots import count_slots

Draws = tuple[int, int, int]


def simulated_r(
    receiver: Receiver, rho_db: float, mu: FloatArray, i: int, draws: Draws
) -> IntArray:
    return count_slots(receiver.rule, i + 1, rho_db, mu, 1.0, *draws).T


def simulated_grid(
    receiver: Receiver, n: int, rho_db: float, mu: FloatArray, q0: float, draws: Draws
) -> IntArray:
    return count_slots(receiver.rule, n, rho_db, mu, q0, *draws).T


def simulated_backoff(
    receiver: Receiver, n: int, rho_db: float, mu: float, backoff: tuple[float, ...], draws: Draws
) -> IntArray:
    return count_backoff(receiver.rule, n, rho_db, mu, backoff, *draws)
