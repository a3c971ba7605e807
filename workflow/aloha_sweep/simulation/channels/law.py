"""What a law of fading is."""

from collections.abc import Callable
from typing import NamedTuple

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.variates.source import Variates


class Law(NamedTuple):
    axis: str  # of the scenario. Away from its baseline, the law applies.
    # (count, the axis's value, variates) -> that many factors on the received power
    draw: Callable[[int, float, Variates], FloatArray]
    # Small-scale fading replaces Rayleigh's, at each antenna. Any other multiplies it, at all.
    is_small_scale: bool
