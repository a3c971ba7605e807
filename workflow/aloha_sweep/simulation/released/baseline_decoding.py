"""The four first rules, under Rayleigh fading and perfect cancellation.

`decode` takes one slot's `count` independent Exp(1) draws, and gives the number decoded for every
threshold in the ascending `mus`.
"""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel

RULES = ("collision", "capture", "unordered", "ordered")
_COLLISION, _CAPTURE, _UNORDERED, _ORDERED = range(4)


@inner_kernel
def _ordered(draws: FloatArray, count: int, noise: float, mus: FloatArray, out: IntArray) -> None:
    """Strongest first, cancelling each, and stopping at the first failure."""
    # The gaps between sorted exponentials are exponential (Rényi), which saves the sort.
    gain, weaker_and_noise = 0.0, noise
    for rank in range(count):
        gain += draws[np.uint64(rank)] / (count - rank)
        draws[np.uint64(rank)] = gain / weaker_and_noise
        weaker_and_noise += gain
    decoded = 0
    for index in range(mus.size - 1, -1, -1):  # a lower threshold gets at least as far
        while decoded < count and draws[np.uint64(count - 1 - decoded)] >= mus[index]:
            decoded += 1
        out[index] = decoded


@inner_kernel
def _one_pass(
    gains: FloatArray,
    count: int,
    noise: float,
    mus: FloatArray,
    cancels: bool,
    interference: FloatArray,
    out: IntArray,
) -> None:
    """Each packet once, in the order drawn. With `cancels`, a decoded one stops interfering."""
    untried = 0.0
    for packet in range(count):
        untried += gains[packet]
    if mus.size == 1:  # the same, without the cost of starting a vector loop for each packet
        tried, decoded, inverse = noise, 0, 1 / mus[0]
        for packet in range(count):
            gain = gains[np.uint64(packet)]
            untried = untried - gain if packet < count - 1 else 0.0
            margin = gain * inverse - untried
            decoded += tried <= margin
            tried += 0.0 if tried <= (margin if cancels else 0.0) else gain
        out[0] = decoded
        return
    for index in range(mus.size):
        interference[index], out[index] = noise, 0
    for packet in range(count):
        gain = gains[packet]
        untried = untried - gain if packet < count - 1 else 0.0
        for index in range(mus.size):
            clears = gain >= mus[index] * (interference[index] + untried)
            out[index] += clears
            interference[index] += 0.0 if clears & cancels else gain


@inner_kernel
def line_up(
    draws: FloatArray, count: int, gains: FloatArray, untried: FloatArray, slot: int
) -> None:
    """Make a slot's draws one column for `unordered_side_by_side`."""
    later = 0.0
    for packet in range(count - 1, -1, -1):
        row = np.uint64(packet)
        gains[row, slot], untried[row, slot] = draws[row], later
        later += draws[row]


@inner_kernel
def unordered_side_by_side(
    gains: FloatArray,
    untried: FloatArray,
    counts: IntArray,
    noise: float,
    mu: float,
    interference: FloatArray,
    out: IntArray,
) -> None:
    """One threshold in many slots. Each packet waits for the one before, but slots vectorise."""
    most = 0
    for slot in range(counts.size):
        interference[slot], out[slot] = noise, 0
        most = max(most, counts[slot])
    for packet in range(most):
        for slot in range(counts.size):
            gain = gains[packet, slot]
            clears = gain >= mu * (interference[slot] + untried[packet, slot])
            out[slot] += clears & (packet < counts[slot])
            interference[slot] += gain * (not clears)  # a branch here could not be predicted


@inner_kernel
def decode(
    rule: int,
    draws: FloatArray,
    count: int,
    noise: float,
    mus: FloatArray,
    scratch: FloatArray,
    out: IntArray,
) -> None:
    if rule == _ORDERED:
        _ordered(draws, count, noise, mus, out)
    else:
        received = 0 if rule == _COLLISION and count > 1 else count
        _one_pass(draws, received, noise, mus, rule == _UNORDERED, scratch, out)
