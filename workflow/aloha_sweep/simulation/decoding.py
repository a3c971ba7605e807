"""The decoding rules. A packet is decoded when its gain over noise and interference reaches mu.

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
    gain, below = 0.0, noise
    for rank in range(count):
        gain += draws[np.uint64(rank)] / (count - rank)
        draws[np.uint64(rank)] = gain / below
        below += gain
    done = 0
    for index in range(mus.size - 1, -1, -1):  # a lower threshold gets at least as far
        while done < count and draws[np.uint64(count - 1 - done)] >= mus[index]:
            done += 1
        out[index] = done


@inner_kernel
def _one_pass(
    gains: FloatArray,
    count: int,
    noise: float,
    mus: FloatArray,
    cancels: bool,
    left_in: FloatArray,
    out: IntArray,
) -> None:
    """Each packet once, in the order drawn. With `cancels`, a decoded one stops interfering."""
    untried = 0.0
    for packet in range(count):
        untried += gains[packet]
    if mus.size == 1:  # the same, without the cost of starting a vector loop for each packet
        tried, done, inverse = noise, 0, 1 / mus[0]
        for packet in range(count):
            gain = gains[np.uint64(packet)]
            untried = untried - gain if packet < count - 1 else 0.0
            room = gain * inverse - untried
            done += tried <= room
            tried += 0.0 if tried <= (room if cancels else 0.0) else gain
        out[0] = done
        return
    for index in range(mus.size):
        left_in[index], out[index] = noise, 0
    for packet in range(count):
        gain = gains[packet]
        untried = untried - gain if packet < count - 1 else 0.0
        for index in range(mus.size):
            clears = gain >= mus[index] * (left_in[index] + untried)
            out[index] += clears
            left_in[index] += 0.0 if clears & cancels else gain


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
    left_in: FloatArray,
    out: IntArray,
) -> None:
    """One threshold in many slots. Each packet waits for the one before, but slots vectorise."""
    most = 0
    for slot in range(counts.size):
        left_in[slot], out[slot], most = noise, 0, max(most, counts[slot])
    for packet in range(most):
        for slot in range(counts.size):
            gain = gains[packet, slot]
            clears = gain >= mu * (left_in[slot] + untried[packet, slot])
            out[slot] += clears & (packet < counts[slot])
            left_in[slot] += gain * (not clears)  # a branch here could not be predicted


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
        heard = 0 if rule == _COLLISION and count > 1 else count
        _one_pass(draws, heard, noise, mus, rule == _UNORDERED, scratch, out)
