"""The decoding rules behind an MMSE filter on several antennas.

The covariance A = noise I + sum of w h h* is held as L D L*, with D on the diagonal of `factor` and
the columns of L in its rows. It is built up by Gentleman's rotations (1973), which stay accurate
when the powers lie far apart. If A holds a packet at weight w, and a = h* inv(A) h, then that
packet's SINR is a / (1 - w a).
"""

import math

import numpy as np

from aloha_sweep.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel

_MOST_LOST_AT_ONCE, _MOST_LOST = 1e-4, 1e-6  # taking a packet out of A costs digits


@inner_kernel
def _clear(factor: ComplexArray, noise: float) -> None:
    for row in range(factor.shape[1]):
        for column in range(factor.shape[1]):
            factor[row, column] = noise if row == column else 0.0


@inner_kernel
def _add(factor: ComplexArray, vectors: ComplexArray, packet: int, weight: float) -> float:
    """Returns h* inv(A) h from before. The last row of `factor` is spare."""
    size, form = np.uint64(factor.shape[1]), 0.0
    for row in range(size):
        factor[size, row] = vectors[packet, row]
    for row in range(size):
        pivot, old = factor[size, row], factor[row, row].real
        square = pivot.real * pivot.real + pivot.imag * pivot.imag
        new = old + weight * square
        form += square / old
        inverse = 1 / new
        keep, gain = old * inverse, weight * inverse
        turn = complex(gain * pivot.real, -gain * pivot.imag)
        for column in range(row + np.uint64(1), size):
            entry, rest = factor[row, column], factor[size, column]
            factor[size, column] = rest - pivot * entry
            factor[row, column] = complex(keep * entry.real, keep * entry.imag) + turn * rest
        factor[row, row], weight = new, weight * keep
    return form


@inner_kernel
def _quadratic_form(factor: ComplexArray, vectors: ComplexArray, packet: int) -> float:
    size, form = np.uint64(factor.shape[1]), 0.0
    for row in range(size):
        pivot = vectors[packet, row]
        for column in range(row):
            pivot -= factor[size, column] * factor[column, row]
        factor[size, row] = pivot
        form += (pivot.real * pivot.real + pivot.imag * pivot.imag) / factor[row, row].real
    return form


@inner_kernel
def _sinr(form: float, weight: float) -> float:
    return form / (1 - weight * form) if weight * form < 1 else math.inf


@inner_kernel
def stage_sinrs(
    vectors: ComplexArray,
    order: IntArray,
    noise: float,
    residual: float,
    max_cancellations: int,
    factor: ComplexArray,
    sinrs: FloatArray,
) -> None:
    """From the last in `order` back, given that each one before it was decoded.

    A starts as the last stage sees it, so that packets are only ever put in.
    """
    count = order.size
    _clear(factor, noise)
    for place in range(count):
        weight = residual if count - 1 - place < max_cancellations else 1.0
        if weight > 0:
            _add(factor, vectors, order[place], weight)
    for place in range(count):
        if count - 1 - place < max_cancellations:
            sinrs[place] = _sinr(_add(factor, vectors, order[place], 1 - residual), residual)
        else:
            sinrs[place] = _sinr(_quadratic_form(factor, vectors, order[place]), 1.0)


@inner_kernel
def _build(factor: ComplexArray, vectors: ComplexArray, weights: FloatArray, noise: float) -> None:
    _clear(factor, noise)
    for packet in range(vectors.shape[0]):
        if weights[packet] > 0:
            _add(factor, vectors, packet, weights[packet])


@inner_kernel
def try_each(
    vectors: ComplexArray,
    noise: float,
    residual: float,
    max_cancellations: int,
    thresholds: FloatArray,
    factor: ComplexArray,
    weights: FloatArray,
    built: FloatArray,
    is_decoded: BoolArray,
) -> tuple[int, float]:
    """Each packet once, in the order drawn, against its own threshold or the only one.

    Returns the number decoded, and their least SINR. `built` keeps D as it was when last built.
    """
    count, size = vectors.shape
    decoded, least_sinr, is_stale = 0, math.inf, True
    weights[:count] = 1.0
    for packet in range(count):
        if is_stale:
            _build(factor, vectors, weights, noise)
            for row in range(size):
                built[row] = factor[row, row].real
            is_stale = False
        form = _quadratic_form(factor, vectors, packet)
        sinr = _sinr(form, 1.0)
        is_decoded[packet] = sinr >= thresholds[min(packet, thresholds.size - 1)]
        if is_decoded[packet]:
            decoded += 1
            least_sinr = sinr if sinr < least_sinr else least_sinr
            if decoded <= max_cancellations:
                weights[packet] = residual
                is_stale = 1 - (1 - residual) * form < _MOST_LOST_AT_ONCE
                if not is_stale:
                    _add(factor, vectors, packet, residual - 1)
                for row in range(size):
                    is_stale |= factor[row, row].real < _MOST_LOST * built[row]
    return decoded, least_sinr


@inner_kernel
def one_pass(
    vectors: ComplexArray,
    noise: float,
    residual: float,
    max_cancellations: int,
    mus: FloatArray,
    factor: ComplexArray,
    weights: FloatArray,
    built: FloatArray,
    out: IntArray,
    is_decoded: BoolArray,
) -> None:
    """The number that `try_each` decodes at each of the ascending `mus`."""
    receiver = noise, residual, max_cancellations
    decoded, holds_up_to = 0, 0.0
    for index in range(mus.size):
        if mus[index] > holds_up_to:  # or else every decision is the same again
            mu = mus[index : index + 1]
            decoded, holds_up_to = try_each(
                vectors, *receiver, mu, factor, weights, built, is_decoded
            )
        out[index] = decoded


@inner_kernel
def _number_mask(count: int) -> int:
    mask = 1
    while mask < count:
        mask = 2 * mask + 1
    return mask


@inner_kernel
def number_packets(bits: IntArray) -> None:
    """Put each packet's number in the last `bits` of its power, so that it is sorted along.

    `keep_numbers` then turns the sorted powers into the order of the packets.
    """
    mask = _number_mask(bits.size)
    for packet in range(bits.size):
        bits[packet] = bits[packet] & ~mask | packet


@inner_kernel
def keep_numbers(order: IntArray) -> None:
    mask = _number_mask(order.size)
    for packet in range(order.size):
        order[packet] &= mask
