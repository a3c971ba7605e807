"""The mean number that ordered SIC loses, for a whole range of N from one solve.

This is the equation of `last_crossing`, transposed. Given a crossing at k, what lies below it does
not depend on N. So let z_k be the mean distance from k down to the previous crossing, or to 0 if
there is none. For any one N it solves, from k = 0 upwards,

    A_k z_k = A_k k - sum over i < k of A_i z_i u(i, k - i).

The distances add up to the last crossing, so the sum of A_k z_k is the mean number lost, for every
N. A small r is then a difference and loses its relative digits, so this serves the cliff only.

A_k z_k varies by many orders of magnitude. It is kept as a polynomial on each panel, times a scale
whose log is a polynomial too: the size of A_k for the largest N.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.receivers.exact import fixed_noise
from aloha_sweep.receivers.exact.crossing_zones import MOST_GROWTH, find_panels, lagrange_weights
from aloha_sweep.receivers.exact.crossings import Slot, crossing_chance, log_front, phase_factors
from aloha_sweep.receivers.exact.fixed_noise import Shapes
from aloha_sweep.receivers.exact.sum_rules import MOST_TERM_BY_TERM, ORDER, sum_rule
from aloha_sweep.receivers.exact.uniform_sums import MOST_BY_RULE, UniformSums, uniform_sums

_LOG_NEGLIGIBLE = -31.0
_PROBE_SPACING = 1.5  # times sqrt(N): the zones of two such N overlap
# Of a polynomial's last two terms, relative. Among few packets they fall more slowly.
_TOLERANCE, _TOLERANCE_FOR_FEW, _FEW = 1e-7, 1e-9, 2000
_MOST_PIECES = 4  # on average, into which a panel is cut until its polynomial is that good
_TINY = 1e-9  # an Im nu at which a phase is its own slope times this
# Panels are shorter than in `last_crossing`, since they must suit every N of the span.
_SOLVING_WIDTHS, _SUMMING_WIDTHS = 3.0, 1.0

Span = tuple[int, int]  # the fewest and the most packets that share a solve


class _Panels(NamedTuple):
    """A row for each panel, from k = 0 up. The last axis of a value is nu."""

    firsts: IntArray
    lengths: IntArray
    rows: FloatArray  # the whole k at which the equation is imposed
    barycentric: FloatArray  # their weights in Lagrange's formula
    log_scales: ComplexArray  # at the rows; the imaginary part is the phase's slope in Im nu
    values: ComplexArray  # A_k z_k there, over the scale and the phase factor
    nodes: FloatArray  # of the Gauss rule for a sum over the panel
    node_log_scales: ComplexArray  # with the rule's weight
    node_values: ComplexArray


@kernel
def _interpolate(
    panels: _Panels, panel: int, k: float, basis: FloatArray, value: ComplexArray
) -> complex:
    """Fill `basis` with the weight of each row at k, and `value`. Returns ln of the scale there."""
    used = min(panels.lengths[panel], ORDER)
    lagrange_weights(panels.rows[panel, :used], panels.barycentric[panel], k, basis)
    log_scale = 0j
    value[:] = 0
    for row in range(used):
        log_scale += basis[row] * panels.log_scales[panel, row]
        for q in range(value.size):
            value[q] += basis[row] * panels.values[panel, row, q]
    return log_scale


@inner_kernel
def _rescale(values: ComplexArray, log_scale: complex, step: float) -> None:
    angle = step * log_scale.imag / 2
    half_turn = complex(math.cos(angle), math.sin(angle))
    factor, turn = math.exp(log_scale.real) * half_turn, half_turn * half_turn
    for q in range(values.size):
        values[q] *= factor
        factor *= turn


@kernel
def _scaled_chance(
    slot: Slot, sums: UniformSums, i: float, j: float, log_factor: complex, chance: ComplexArray
) -> bool:
    """Fill `chance` with u(i, j) times a factor. Returns whether that is large enough to count."""
    floor = _LOG_NEGLIGIBLE - log_factor.real
    if not crossing_chance(slot, sums, i, j, False, floor, chance) > floor:
        return False
    _rescale(chance, log_factor, slot.step)
    return True


@kernel
def _equations(
    slot: Slot, sums: UniformSums, panels: _Panels, current: int
) -> tuple[ComplexArray, ComplexArray]:
    """For the rows of one panel: the factors of its own unknowns in the sum, and all the rest."""
    size, count = min(panels.lengths[current], ORDER), panels.values.shape[2]
    own = np.zeros((size, size, count), np.complex128)
    rest = np.empty((size, count), np.complex128)
    chance, value = np.empty(count, np.complex128), np.empty(count, np.complex128)
    basis, on_the_line = np.empty(ORDER), Slot(slot.packets, slot.limit, slot.line, 2 * _TINY, 1.0)
    for row in range(size):
        k = panels.rows[current, row]
        crossing_chance(on_the_line, sums, 0.0, k, True, -math.inf, chance[:1])
        log_scale = complex(math.log(chance[0].real), chance[0].imag / chance[0].real / _TINY)
        panels.log_scales[current, row] = log_scale
        crossing_chance(slot, sums, 0.0, k, True, -math.inf, chance)
        _rescale(chance, -log_scale, slot.step)
        for q in range(count):
            rest[row, q] = k * chance[q]
    for row in range(size):
        k, log_row = panels.rows[current, row], panels.log_scales[current, row]
        for panel in range(current + 1):
            used = min(panels.lengths[panel], ORDER)
            end = int(k) - panels.firsts[panel] + 1
            j = max(end - panels.lengths[panel], 1)
            is_far = j > MOST_BY_RULE and end <= MOST_GROWTH * j
            if panel < current and (is_far or used == panels.lengths[panel]):
                for node in range(used):
                    i, log_scale = panels.nodes[panel, node], panels.node_log_scales[panel, node]
                    if _scaled_chance(slot, sums, i, k - i, log_scale - log_row, chance):
                        for q in range(count):
                            rest[row, q] -= chance[q] * panels.node_values[panel, node, q]
                continue
            while j < end:
                stop = min(j * MOST_GROWTH if j > MOST_BY_RULE else MOST_BY_RULE + 1, end)
                steps, weights = sum_rule(j, stop - j)
                j = stop
                for node in range(steps.size):
                    i = k - steps[node]
                    wanted = value[: count if panel < current else 0]
                    log_scale = _interpolate(panels, panel, i, basis, wanted)
                    log_factor = log_scale - log_row + math.log(weights[node])
                    if not _scaled_chance(slot, sums, i, steps[node], log_factor, chance):
                        continue
                    for q in range(wanted.size):
                        rest[row, q] -= chance[q] * value[q]
                    for column in range(size if panel == current else 0):
                        for q in range(count):
                            own[row, column, q] += basis[column] * chance[q]
    return own, rest


@kernel
def _fill_nodes(panels: _Panels, panel: int, weights: FloatArray) -> None:
    basis = np.empty(ORDER)
    for node in range(weights.size):
        k, value = panels.nodes[panel, node], panels.node_values[panel, node]
        log_scale = _interpolate(panels, panel, k, basis, value)
        panels.node_log_scales[panel, node] = log_scale + math.log(weights[node])


def _solve_panel(slot: Slot, panels: _Panels, index: int, first: int, length: int) -> float:
    """Fill in one panel. Returns the relative size of its polynomial's last two terms."""
    nodes, weights = sum_rule(first, length)
    size, rows = nodes.size, np.round(nodes)
    gaps = (rows[:, None] - rows) / length + np.eye(size)
    panels.firsts[index], panels.lengths[index] = first, length
    panels.nodes[index, :size], panels.rows[index, :size] = nodes, rows
    panels.barycentric[index, :size] = 1 / gaps.prod(axis=1)
    own, rest = _equations(slot, uniform_sums(), panels, index)
    solved = np.linalg.solve(np.eye(size) + own.transpose(2, 0, 1), rest.T[..., None])
    panels.values[index, :size] = solved[..., 0].T
    _fill_nodes(panels, index, weights)
    if size == length:
        return 0.0
    powers = legendre.legvander((2 * (rows - first) + 1) / length - 1, ORDER - 1)
    values = panels.values[index, :, 0]  # at the nu nearest to the real axis, which counts most
    curves = np.column_stack([values / np.abs(values).max(), panels.log_scales[index]])
    return float(np.abs(np.linalg.solve(powers, curves)[-2:]).sum(axis=0).max())


def _pieces(first: int, length: int) -> list[tuple[int, int]]:
    """Two halves, or else pieces so short that each k is a row."""
    count = 2 if length // 2 > MOST_TERM_BY_TERM else math.ceil(length / ORDER)
    edges = first + np.arange(count + 1) * length // count
    return list(zip(edges[:-1].tolist(), np.diff(edges).tolist(), strict=True))


def _zones(slot: Slot, widths: float, log_floor: float = _LOG_NEGLIGIBLE) -> IntArray:
    """The first k and the length of each panel in which a crossing may lie, ascending."""
    found = find_panels(slot, uniform_sums(), log_floor, widths, False)
    return np.array([panel[:2] for panel in reversed(found)]).T.copy()


def _needed_panels(fewest: int, slot: Slot) -> list[tuple[int, int]]:
    """Those in which any N from `fewest` up to the slot's own may have a crossing."""
    firsts, lengths = _zones(slot, _SOLVING_WIDTHS, -math.inf)
    is_needed = np.zeros(firsts.size, bool)
    probes = 2 + int((slot.packets - fewest) / (_PROBE_SPACING * math.sqrt(fewest)))
    for packets in np.linspace(fewest, slot.packets, probes).round().tolist():
        starts, sizes = _zones(slot._replace(packets=packets), _SOLVING_WIDTHS)[..., None]
        is_needed |= ((firsts < starts + sizes) & (starts < firsts + lengths)).any(axis=0)
    # The sums of a zone's lowest rows are cut short, so one more panel below it takes that error.
    is_needed[:-1] |= is_needed[1:].copy()
    return list(zip(firsts[is_needed].tolist(), lengths[is_needed].tolist(), strict=True))


@lru_cache(maxsize=16)
def _solve(fewest: int, slot: Slot, count: int) -> _Panels:
    pending = _needed_panels(fewest, slot)[::-1]
    most, solved = _MOST_PIECES * len(pending), 0
    firsts, lengths = np.zeros((2, most), np.int64)
    rows, barycentric, nodes = np.zeros((3, most, ORDER))
    log_scales, node_log_scales = np.zeros((2, most, ORDER), complex)
    values, node_values = np.zeros((2, most, ORDER, count), complex)
    panels = _Panels(
        firsts, lengths, rows, barycentric, log_scales, values, nodes, node_log_scales, node_values
    )
    tolerance = _TOLERANCE if fewest > _FEW else _TOLERANCE_FOR_FEW
    while pending:
        panel = pending.pop()
        is_good = _solve_panel(slot, panels, solved, *panel) < tolerance
        if is_good or solved + len(pending) + len(_pieces(*panel)) > most:
            solved += 1
        else:
            pending += _pieces(*panel)[::-1]
    return _Panels._make(field[:solved] for field in panels)


@inner_kernel
def _log_packets_factor(slot: Slot, k: float) -> float:
    """ln of the part of A_k that depends on N."""
    if k == 0:
        return -slot.line * math.log1p(slot.packets / slot.limit)
    return log_front(slot, 0.0, k, True)


@kernel
def _sum_over_crossings(
    slot: Slot, solved_for: Slot, panels: _Panels, zones: IntArray
) -> ComplexArray:
    """The sum of A_k z_k for the slot's own N, at each nu."""
    count = panels.values.shape[2]
    total, basis = np.zeros(count, np.complex128), np.empty(ORDER)
    factors, value = np.empty(count, np.complex128), np.empty(count, np.complex128)
    for zone in range(zones.shape[1]):
        nodes, weights = sum_rule(zones[0, zone], zones[1, zone])
        for node in range(nodes.size):
            k, panel = nodes[node], 0
            while panel + 1 < panels.firsts.size and panels.firsts[panel + 1] < k + 0.5:
                panel += 1
            if not -0.5 <= k - panels.firsts[panel] <= panels.lengths[panel] - 0.5:
                continue
            log_ratio = _log_packets_factor(slot, k) - _log_packets_factor(solved_for, k)
            log_scale = _interpolate(panels, panel, k, basis, value) + math.log(weights[node])
            phase_factors(slot, k, factors)
            _rescale(factors, log_scale + log_ratio, slot.step)
            for q in range(count):
                total[q] += factors[q] * value[q]
    phase_factors(Slot(0.0, slot.limit, slot.line, slot.step, 1.0), 0.0, factors)
    for q in range(count):
        total[q] /= factors[q]
    return total


@lru_cache(maxsize=2**14)
def _transforms(packets: int, span: Span, mu: float, shapes: Shapes) -> ComplexArray:
    """The mean number lost, at each nu."""
    largest = Slot(float(span[1]), 1 + 1 / mu, shapes.line, shapes.step, 1.0)
    slot = largest._replace(packets=float(packets))
    panels = _solve(span[0], largest, shapes.size)
    return _sum_over_crossings(slot, largest, panels, _zones(slot, _SUMMING_WIDTHS))


def r_in_span(packets: IntArray, span: Span, noise: float, mu: float) -> FloatArray:
    """r for these N, which all lie in `span`."""
    shapes = fixed_noise.shapes_for_crossings(span[0], noise, mu, 1.0)
    lost = np.array([_transforms(count, span, mu, shapes) for count in packets.tolist()])
    return fixed_noise.invert(1 - lost / packets[:, None], shapes, noise, mu)
