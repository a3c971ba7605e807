"""The decoding rules on one antenna, for any powers and any quality of cancellation.

No sum is taken as the difference of two others, since one near node can dwarf all the rest.
"""

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel


@inner_kernel
def sort_exponentials(powers: FloatArray) -> None:
    """Others of the same law, ascending: the gaps between them are exponential too (Rényi)."""
    power = 0.0
    for rank in range(powers.size):
        power += powers[rank] / (powers.size - rank)
        powers[rank] = power


@inner_kernel
def stage_sinrs(
    powers: FloatArray, noise: float, residual: float, max_cancellations: int, sinrs: FloatArray
) -> None:
    """From the last packet back, given that each one before it was decoded."""
    count, before = powers.size, 0.0
    for packet in range(count):
        sinrs[packet] = before
        before += powers[packet]
    interference = 0.0
    for stage in range(count):
        place = np.uint64(count - 1 - stage)
        sinrs[place] = powers[place] / (sinrs[place] + interference + noise)
        interference += powers[place] * (residual if stage < max_cancellations else 1.0)


@inner_kernel
def one_pass(
    powers: FloatArray,
    noise: float,
    residual: float,
    max_cancellations: int,
    mus: FloatArray,
    untried: FloatArray,
    interference: FloatArray,
    out: IntArray,
    is_decoded: BoolArray,
) -> None:
    """Each packet once, in the order drawn. `is_decoded` is set if there is one threshold."""
    later = 0.0
    for step in range(powers.size):
        place = np.uint64(powers.size - 1 - step)
        untried[place] = later
        later += powers[place]
    for index in range(mus.size):
        interference[index], out[index] = 0.0, 0
    if mus.size == 1:  # the same, without the cost of starting a vector loop for each packet
        tried, decoded = 0.0, 0
        for packet in range(powers.size):
            clears = powers[packet] / (tried + untried[packet] + noise) >= mus[0]
            tried += powers[packet] * (residual if clears & (decoded < max_cancellations) else 1.0)
            decoded += clears
            is_decoded[packet] = clears
        out[0] = decoded
        return
    for packet in range(powers.size):
        power, rest = powers[packet], untried[packet]
        for index in range(mus.size):
            clears = power / (interference[index] + rest + noise) >= mus[index]
            interference[index] += power * (
                residual if clears & (out[index] < max_cancellations) else 1.0
            )
            out[index] += clears
