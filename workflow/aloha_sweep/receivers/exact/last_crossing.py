"""The mean number that ordered SIC decodes out of many packets, by the last crossing.

A packet fails just when S (see `crossings`) stands above the line W t at its own gain. So the
packets decoded are those above the last crossing. The chance p_k that a crossing at k is the last
solves, from p_N = 1 downwards,

    p_k = 1 - sum over j >= 1 of u(k, j) p_{k+j}

and A_k p_k is the chance that N - k packets are decoded. A_k matters only in one or two zones of
k. There p is a polynomial on each panel, fixed by this equation at `ORDER` whole k.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.receivers.exact import fixed_noise
from aloha_sweep.receivers.exact.crossing_zones import MOST_GROWTH, find_panels, lagrange_weights
from aloha_sweep.receivers.exact.crossings import (
    Slot,
    crossing_chance,
    first_chances,
    phase_factors,
)
from aloha_sweep.receivers.exact.fixed_noise import Shapes
from aloha_sweep.receivers.exact.sum_rules import ORDER, sum_rule
from aloha_sweep.receivers.exact.uniform_sums import MOST_BY_RULE, UniformSums, uniform_sums

_LOG_NEGLIGIBLE = -31.0
_TOLERANCE = 1e-8  # of the total chance
_ROUNDING_PER_PACKET = 4e-15  # of A_k, whose log is a sum of terms of the order of k
_MANY = 10.0  # packets
_PANEL_WIDTHS = 4.0
_CUBIC = (ORDER - 1) // 3  # the stride of the four rows that extrapolate


class _Panels(NamedTuple):
    """A row for each panel, from k = N down."""

    firsts: IntArray
    lengths: IntArray
    rows: FloatArray  # the whole k at which the equation is imposed
    barycentric: FloatArray  # their weights in Lagrange's formula, inside the panel and beyond it
    last_chances: ComplexArray  # p there, for each nu
    nodes: FloatArray  # of the Gauss rule for a sum over the panel
    summands: ComplexArray  # p there, times the rule's weight and the phase factor


@kernel
def _equations(
    slot: Slot, sums: UniformSums, panels: _Panels, current: int, log_floor: float
) -> tuple[ComplexArray, ComplexArray]:
    """The sums of u(k, j) p_{k+j} for the rows k of one panel, for each nu.

    Returns the factors of the panel's own unknowns, and the sum over the panels already solved.
    """
    size, count = min(panels.lengths[current], ORDER), panels.summands.shape[2]
    own = np.zeros((size, size, count), np.complex128)
    known = np.zeros((size, count), np.complex128)
    chance, factors = np.empty(count, np.complex128), np.empty(count, np.complex128)
    basis = np.empty(ORDER)
    # Past the end of a zone p is extrapolated. To stop there would put a step into the polynomial.
    own_end, beyond = panels.firsts[current] + panels.lengths[current], 0
    if size < panels.lengths[current] and (current == 0 or panels.firsts[current - 1] > own_end):
        beyond = (panels.firsts[current - 1] if current else int(slot.packets) + 1) - own_end
        beyond = min(beyond, panels.lengths[current])
    for row in range(size):
        k = panels.rows[current, row]
        for panel in range(current, -1, -1):
            used = min(panels.lengths[panel], ORDER)
            j = max(panels.firsts[panel] - int(k), 1)
            end = panels.firsts[panel] + panels.lengths[panel] - int(k)
            is_far = j > MOST_BY_RULE and end * slot.refine <= MOST_GROWTH * j
            if panel < current and (is_far or used == panels.lengths[panel]):
                for node in range(used):
                    largest = 1e-300
                    for q in range(count):
                        largest = max(largest, abs(panels.summands[panel, node, q].real))
                        largest = max(largest, abs(panels.summands[panel, node, q].imag))
                    step, floor = panels.nodes[panel, node] - k, log_floor - math.log(largest)
                    crossing_chance(slot, sums, k, step, False, floor, chance)
                    for q in range(count):
                        known[row, q] += chance[q] * panels.summands[panel, node, q]
                continue
            while j < (end + beyond if panel == current else end):
                is_beyond = int(j >= end)
                stop = int(j * MOST_GROWTH / slot.refine) if j > MOST_BY_RULE else MOST_BY_RULE + 1
                stop = min(stop, end + is_beyond * beyond)
                steps, weights = sum_rule(j, stop - j)
                j = stop
                for node in range(steps.size):
                    step, floor = steps[node], log_floor - math.log(weights[node])
                    if not crossing_chance(slot, sums, k, step, False, floor, chance) > floor:
                        continue
                    phase_factors(slot, k + step, factors)
                    for q in range(count):
                        chance[q] *= weights[node] * factors[q]
                    rows = panels.rows[panel, :used]
                    lagrange_weights(rows, panels.barycentric[panel, is_beyond], k + step, basis)
                    for column in range(used):
                        for q in range(count):
                            term = chance[q] * basis[column]
                            if panel == current:
                                own[row, column, q] += term
                            else:
                                known[row, q] += term * panels.last_chances[panel, column, q]
        phase_factors(slot, k, factors)
        for q in range(count):
            known[row, q] /= factors[q]
            for column in range(size):
                own[row, column, q] /= factors[q]
    return own, known


def _solve_panel(slot: Slot, panels: _Panels, index: int, log_floor: float) -> ComplexArray:
    """Fill in one panel. Returns p at its nodes, times their weights."""
    nodes, weights = sum_rule(int(panels.firsts[index]), int(panels.lengths[index]))
    size, rows = nodes.size, np.round(nodes)
    gaps = (rows[:, None] - rows) / panels.lengths[index] + np.eye(size)
    barycentric = 1 / gaps.prod(axis=1)
    panels.nodes[index, :size], panels.rows[index, :size] = nodes, rows
    panels.barycentric[index, 0, :size] = barycentric
    panels.barycentric[index, 1, :size:_CUBIC] = 1 / gaps[::_CUBIC, ::_CUBIC].prod(axis=1)
    own, known = _equations(slot, uniform_sums(), panels, index, log_floor)
    solved = np.linalg.solve(np.eye(size) + own.transpose(2, 0, 1), 1 - known.T[..., None])
    panels.last_chances[index, :size] = solved[..., 0].T
    gaps = nodes[:, None] - rows
    basis = barycentric / np.where(gaps == 0, 1e-100, gaps)
    basis *= (weights / basis.sum(axis=1))[:, None]
    return (basis[..., None] * panels.last_chances[index, :size]).sum(axis=1)


@lru_cache(maxsize=2**14)
def _transforms(packets: int, mu: float, shapes: Shapes, refine: float) -> ComplexArray:
    """The mean number decoded and the total chance, at each nu.

    They come for N packets, and for N - 1 with nu one higher. u and p depend on a and m alone, so
    both have the same p.
    """
    sums, count = uniform_sums(), shapes.size
    slot = Slot(float(packets), 1 + 1 / mu, shapes.line, shapes.step, refine)
    slots = slot, slot._replace(packets=slot.packets - 1, line=slot.line + 1)
    # Where decoding is rare, what is negligible is measured against the capture receiver's mean.
    log_captured = math.log(packets) - (packets + slot.line) * math.log1p(mu)
    log_floor = _LOG_NEGLIGIBLE * refine**0.3 + min(log_captured, 0.0)
    found = find_panels(slot, sums, log_floor, _PANEL_WIDTHS / refine, True)
    firsts, lengths, log_chances = (np.array(column) for column in zip(*found, strict=True))
    rows, all_nodes = np.zeros((2, len(found), ORDER))
    barycentric = np.zeros((len(found), 2, ORDER))
    last_chances, summands = np.zeros((2, len(found), ORDER, count), complex)
    panels = _Panels(firsts, lengths, rows, barycentric, last_chances, all_nodes, summands)
    totals, gamma_ratios = np.zeros((2, 2, count), complex), np.empty(count, complex)
    for index in range(len(found)):
        # An error in p here reaches the top rows of the next panel, whose polynomial spreads it.
        weighted = _solve_panel(
            slot, panels, index, log_floor - log_chances[index : index + 2].max()
        )
        nodes = all_nodes[index, : len(weighted)]
        for fewer in (1, 0):
            chances, factors = first_chances(slots[fewer], sums, nodes - fewer, log_floor, count)
            law = weighted * chances
            totals[fewer] += ((packets - nodes)[:, None] * law).sum(axis=0), law.sum(axis=0)
        summands[index, : nodes.size] = weighted * factors
    for fewer in (0, 1):
        phase_factors(slots[fewer]._replace(packets=0.0), 0.0, gamma_ratios)
        totals[fewer] /= gamma_ratios
    return totals


def log_decoded(packets: int, noise: float, mu: float, refine: float = 1.0) -> tuple[float, float]:
    """ln of the mean number decoded over r_0, out of `packets` and out of one fewer.

    Both come from one solve, so their difference keeps its digits. `refine` above 1 makes every
    grid finer.
    """
    shapes = fixed_noise.shapes_for_crossings(packets, noise, mu, refine)
    logs = []
    for fewer, transforms in enumerate(_transforms(packets, mu, shapes, refine)):
        shifted = shapes._replace(line=shapes.line + fewer)
        decoded, total = fixed_noise.invert(transforms, shifted, noise, mu).tolist()
        error = abs(transforms[1, 0] - 1) - _ROUNDING_PER_PACKET * packets
        if not (decoded > 0 and error < _TOLERANCE):
            place = f"{packets} packets, rho = {1 / noise:.12g} and mu = {mu:.12g}"
            raise ArithmeticError(f"ordered_sic_exact lost its accuracy at {place}")
        # The total is 1 but for errors that it shares with the mean, when many are decoded.
        logs.append(math.log(decoded / total if decoded > _MANY else decoded) + mu * noise)
    return logs[0], logs[1]
