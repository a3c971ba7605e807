"""Throughput and packet loss when the number of other packets in a slot is Poisson."""

import math
from functools import partial

import numpy as np

from aloha_sweep.network import binomial
from aloha_sweep.network.success_table import SuccessTable
from aloha_sweep.network.throughput import DEPTH, first_stride, window_terms

_EVERY_TERM_LOAD = 100.0
_TOLERANCE, _ROUNDING = 1e-10, 1e-15


def _spread(table: SuccessTable, load: float) -> float:
    """Zero asks for every term."""
    return math.sqrt(load) if table.is_smooth and load > _EVERY_TERM_LOAD else 0.0


def success(table: SuccessTable, load: float) -> float:
    lattice = partial(binomial.poisson_lattice, load, table.most_others)
    floor = -DEPTH - math.log1p(math.sqrt(load))
    _, log_terms, stride = window_terms(table, lattice, _spread(table, load), floor)
    if (peak := log_terms.max()) == -math.inf:
        return 0.0
    log_mean = peak + math.log(stride * np.exp(log_terms - peak).sum())
    return math.exp(min(log_mean, 0.0) + table.log_r0)


def small_loss(table: SuccessTable, load: float) -> float:
    """The mean of 1 - r_i, which keeps the digits that 1 - `success` would lose."""
    least = -math.expm1(table.log_r0) or 1e-280  # no r_i exceeds r_0
    floor, stride = math.log(least) - DEPTH, first_stride(_spread(table, load))
    while True:
        counts, log_pmf = binomial.poisson_lattice(load, table.most_others, stride, floor, floor)
        terms = np.exp(log_pmf) * table.loss(counts)
        total, half = stride * terms.sum(), 2 * stride * terms[::2].sum()
        if stride == 1 or abs(total - half) < _TOLERANCE * total + _ROUNDING:
            return float(total)
        stride //= 2
