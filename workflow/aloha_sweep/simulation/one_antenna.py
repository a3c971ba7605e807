"""The decoding rules on one antenna, for any powers and any quality of cancellation.

No sum is taken as the difference of two others, since one near node can dwarf all the rest.
"""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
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
    powers: FloatArray, noise: float, residual: float, most: int, sinrs: FloatArray
) -> None:
    """From the last packet back, given that each one before it was decoded."""
    count, before = powers.size, 0.0
    for packet in range(count):
        sinrs[packet] = before
        before += powers[packet]
    left_in = 0.0
    for stage in range(count):
        place = np.uint64(count - 1 - stage)
        sinrs[place] = powers[place] / (sinrs[place] + left_in + noise)
        left_in += powers[place] * (residual if stage < most else 1.0)


@inner_kernel
def one_pass(
    powers: FloatArray,
    noise: float,
    residual: float,
    most: int,
    mus: FloatArray,
    untried: FloatArray,
    left_in: FloatArray,
    out: IntArray,
) -> None:
    """Each packet once, in the order drawn."""
    later = 0.0
    for step in range(powers.size):
        place = np.uint64(powers.size - 1 - step)
        untried[place] = later
        later += powers[place]
    for index in range(mus.size):
        left_in[index], out[index] = 0.0, 0
    if mus.size == 1:  # the same, without the cost of starting a vector loop for each packet
        tried, done = 0.0, 0
        for packet in range(powers.size):
            clears = powers[packet] / (tried + untried[packet] + noise) >= mus[0]
            tried += powers[packet] * (residual if clears & (done < most) else 1.0)
            done += clears
        out[0] = done
        return
    for packet in range(powers.size):
        power, rest = powers[packet], untried[packet]
        for index in range(mus.size):
            clears = power / (left_in[index] + rest + noise) >= mus[index]
            left_in[index] += power * (residual if clears & (out[index] < most) else 1.0)
            out[index] += clears
