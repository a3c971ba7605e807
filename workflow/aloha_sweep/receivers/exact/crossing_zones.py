"""Where the last crossing can lie, cut into panels on which its chance is a polynomial."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.receivers.exact.crossings import Slot, crossing_chance
from aloha_sweep.receivers.exact.sum_rules import MOST_TERM_BY_TERM, ORDER
from aloha_sweep.receivers.exact.uniform_sums import UniformSums

MOST_GROWTH = 5  # of j over one Gauss rule, since u is singular at j = 0
_WHOLE_BELOW = 2 * ORDER  # V_k has no smooth density for small k, so each of these is a node


@inner_kernel
def _feature_width(slot: Slot, k: float) -> float:
    """The least range of k over which a chance changes much, here.

    S climbs against the line W t at the rate `drift`. Where that is far from 1, crossings spread
    as the counts k and m do. Where it is near 1, they spread until it has changed enough to tell.
    """
    a, m, limit = slot.line + k, slot.packets - k + 1, slot.limit
    drift = m * a / ((limit + m) * limit)
    log_slope = 1 / a - 1 / m + 1 / (limit + m)
    slope = drift * abs(log_slope)
    bend = drift * abs(log_slope**2 - 1 / a**2 - 1 / m**2 + 1 / (limit + m) ** 2)
    gap = abs(1 - drift)
    by_counts = gap * math.sqrt(1 / (k + 1) + 1 / m)
    return 1 / max(by_counts, math.sqrt(gap * slope / 2), slope ** (2 / 3), bend ** (2 / 5))


@inner_kernel
def _is_usually_above(slot: Slot, k: float) -> bool:
    """Whether the mean of S is above the line, at the usual gain of the k-th weakest packet."""
    stronger = slot.packets - k + 0.5
    gain = math.log((slot.packets + 0.5) / stronger)
    return slot.line + k - stronger * gain > slot.limit * gain


@kernel
def find_panels(
    slot: Slot, sums: UniformSums, log_floor: float, widths: float, only_last: bool
) -> list[tuple[int, int, float]]:
    """From k = N down: each panel's first k, its length, and ln of the sum of A_k over it, roughly.

    A panel is `widths` times as long as its narrowest feature. Panels with less than
    exp(`log_floor`) are left out. With `only_last`, so are those where a crossing is all but never
    the last.
    """
    panels = [(0, 0, 0.0) for _ in range(0)]
    nothing = np.empty(0, np.complex128)
    end = int(slot.packets) + 1
    while end > 0:
        length = min(int(widths * _feature_width(slot, end - 1.0)), end - _WHOLE_BELOW)
        while length > MOST_TERM_BY_TERM and (
            length > 1.2 * widths * _feature_width(slot, float(end - length))
        ):
            length = int(0.85 * length)
        if length <= MOST_TERM_BY_TERM:
            # The lowest panel is whole. With one packet fewer, A_{k-1} can far exceed A_k there.
            length = min(ORDER, end - ORDER) if end > ORDER else end
        log_chance = -math.inf
        for probe in range(5):
            k = float(end - 1 - (length - 1) * probe // 4)
            log_probe = crossing_chance(slot, sums, 0.0, k, True, math.inf, nothing)
            log_chance = max(log_chance, log_probe + math.log(length))
        end -= length
        if log_chance > log_floor:
            panels.append((end, length, log_chance))
        elif only_last and len(panels) and _is_usually_above(slot, end + length / 2):
            break  # S is all but certain to stand above the line here, so decoding has stopped
    return panels


@kernel
def lagrange_weights(
    rows: FloatArray, barycentric: FloatArray, k: float, basis: FloatArray
) -> None:
    """Fill `basis` with the weight of each of a panel's rows in its polynomial's value at k."""
    total = 0.0
    for row in range(rows.size):
        gap = k - rows[row]
        basis[row] = barycentric[row] / (gap if gap != 0 else 1e-100)
        total += basis[row]
    for row in range(rows.size):
        basis[row] /= total
