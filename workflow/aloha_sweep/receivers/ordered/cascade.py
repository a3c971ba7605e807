"""The mean number decoded, sum_m prod_{l <= m} y_l, walking from the strongest packet down.

Runs of stages that cannot fail are skipped, the others are interpolated, and the walk ends once
the product is spent. Only ranges too short to interpolate are evaluated stage by stage.
"""

import math

import numpy as np

from aloha_sweep.base.jit import kernel
from aloha_sweep.receivers.ordered.blocks import sum_stages
from aloha_sweep.receivers.ordered.interpolant import MAX_NODES, fit
from aloha_sweep.receivers.ordered.stage import log_failure_bound, log_success, rough_log_hazard

# Skipped stages together, and the stages after the walk ends, each change the sum by less.
_LOG_NEGLIGIBLE = math.log(1e-14)
_SHORTEST_FIT = 14


@kernel
def _skip_certain(done: int, packets: int, noise: float, mu: float) -> int:
    """The last stage of the run after `done` in which no stage can fail.

    A failure at any of the stages last - gap ... last implies a failure at the last one with the
    threshold raised to 1 / (1/mu - gap). One bound therefore clears the whole run.
    """
    cut = _LOG_NEGLIGIBLE - math.log(packets)
    length = max((packets - done) // 16, 2)
    while True:
        length = min(length, packets - 1 - done)
        if length < max(2, min(done, packets - done) // 32):
            return done
        room = 1 / mu - (length - 1)
        bound = log_failure_bound(done + length, packets, noise, 1 / room) if room > 1 else 0.0
        if bound < cut:
            done += length
            if bound < 4 * cut:
                length *= 2
        else:
            length //= 2


@kernel
def _scout(
    first: int, packets: int, noise: float, mu: float, hazard_left: float
) -> tuple[int, int]:
    """The next range of stages that can fail, cut short where `hazard_left` is used up."""
    cut = _LOG_NEGLIGIBLE - math.log(packets)
    stage, level = first, rough_log_hazard(first, packets, noise, mu)
    step = max(2, min(first, packets - first) // 16)
    falling = False
    while stage < packets:
        # Steps are short beside the scale on which the hazard turns, so none hides a peak.
        step = max(min(step, (packets - stage) // 2, stage // 2 if level > cut else stage // 16), 1)
        ahead = rough_log_hazard(stage + step, packets, noise, mu)
        rise, top = abs(ahead - level), max(ahead, level)
        hazard = step * math.exp(top) * (-math.expm1(-rise) / rise if rise > 1e-6 else 1.0)
        if step > 1 and ((rise > 10 and top > cut - 2) or hazard > hazard_left + 8):
            step //= 2
            continue
        # The valley between two peaks of hazard suits no polynomial, so a range ends there.
        if stage > first and (top < cut - 2 or (falling and ahead > level)):
            break
        falling = ahead < level - 0.5
        stage, hazard_left, level = stage + step, hazard_left - hazard, ahead
        if top < cut - 2:
            first = stage
            if ahead < 2 * cut and rise < -0.2 * ahead:
                break  # far from failing: leave the long strides to the bound
        if hazard_left < 0:
            break
        if rise < 5 or top < cut - 2:
            step *= 2
    return first, stage


@kernel
def log_mean_decoded(packets: int, noise: float, mu: float) -> float:
    """ln(N r_i), for N = packets > 1 and mu < 1."""
    # y_1 may underflow, so the product and the sum are in units of it.
    log_unit = log_success(1, packets, noise, mu)
    log_product, total, done = 0.0, 1.0, 1
    form = np.empty((2, MAX_NODES))
    while done < packets:
        log_share = log_product + math.log((packets - done) / total)  # of the stages left, at most
        if log_share < _LOG_NEGLIGIBLE:
            break
        last = packets
        if packets - done >= _SHORTEST_FIT:
            certain = _skip_certain(done, packets, noise, mu)
            first, last = _scout(certain + 1, packets, noise, mu, log_share - _LOG_NEGLIGIBLE + 2)
            total += (first - 1 - done) * math.exp(log_product)
            done = first - 1

        terms = 0
        while last - done >= _SHORTEST_FIT:
            terms = fit(done + 1, last, packets, noise, mu, math.exp(log_share), form)
            if terms:
                break
            last = (done + last) // 2
        if terms:
            log_factor, part = sum_stages(done + 1, last, packets, form, terms)
            total += part * math.exp(log_product)
            log_product += log_factor
        else:
            for stage in range(done + 1, last + 1):
                log_product += log_success(stage, packets, noise, mu)
                product = math.exp(log_product)
                total += product
                if product * packets < 1e-16:
                    return log_unit + math.log(total)
        done = last
    return log_unit + math.log(total)
