"""A built-in rule's settings, and the arrays that its kernels work in."""

from typing import NamedTuple

from aloha_sweep.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray


class Decoder(NamedTuple):
    needs_lone_packet: bool
    is_ordered: bool
    is_unordered: bool
    noise: float
    residual: float
    max_cancellations: int
    mus: FloatArray  # ascending
    decoded: IntArray  # in the last slot, at each of them
    is_decoded: BoolArray  # each packet of the last slot, after one pass at one threshold
    per_packet: FloatArray
    spare: FloatArray
    buckets: IntArray
    factor: ComplexArray
