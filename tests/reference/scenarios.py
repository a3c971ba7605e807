"""Every scenario in plain NumPy, from the definitions. A row is a slot."""

import numpy as np


def channels(
    rng, shape, antennas=1, nakagami_m=1, rician_k=0, shadowing_db=0, path_loss_exponent=0, **_
):
    """Powers for one antenna, and vectors for several."""
    each = (*shape, antennas)
    if rician_k:
        real, imaginary = rng.standard_normal((2, *each)) * (2 * rician_k + 2) ** -0.5
        power = (real + (rician_k / (rician_k + 1)) ** 0.5) ** 2 + imaginary**2
    elif nakagami_m == 1:
        power = rng.standard_exponential(each)
    else:
        power = (
            np.ones(each) if nakagami_m == np.inf else rng.gamma(nakagami_m, 1 / nakagami_m, each)
        )
    if shadowing_db:
        power *= 10 ** (shadowing_db * rng.standard_normal((*shape, 1)) / 10)
    if path_loss_exponent:
        power *= (1 - rng.random((*shape, 1))) ** (-path_loss_exponent / 2)
    return power[..., 0] if antennas == 1 else power**0.5 * np.exp(2j * np.pi * rng.random(each))


def _sinr(h, weights, k, noise):
    others = weights.copy()
    others[:, k] = 0
    if h.ndim == 2:
        return h[:, k] / (noise + (others * h).sum(axis=1))
    covariance = (h * others[..., None]).transpose(0, 2, 1) @ h.conj() + noise * np.eye(h.shape[2])
    return (h[:, k].conj() * np.linalg.solve(covariance, h[:, k, :, None])[..., 0]).sum(axis=1).real


def decoded(rule, h, noise, mu, residual=0, max_cancellations=np.inf, **_):
    """Whether each packet is decoded. A channel of zero is no packet."""
    power = h if h.ndim == 2 else (abs(h) ** 2).sum(axis=2)
    order = np.broadcast_to(np.arange(h.shape[1]), power.shape)
    if rule == "ordered":
        order = np.argsort(-power, axis=1)
        h = np.take_along_axis(h, order if h.ndim == 2 else order[..., None], axis=1)
    weights, won = np.ones(power.shape), np.zeros(power.shape, bool)
    for k in range(h.shape[1]):
        won[:, k] = _sinr(h, weights, k, noise) >= mu
        if rule == "ordered" and k:
            won[:, k] &= won[:, k - 1]
        if rule in ("ordered", "unordered"):
            weights[won[:, k] & (won.sum(axis=1) <= max_cancellations), k] = residual
    if rule == "collision":
        won &= (power > 0).sum(axis=1, keepdims=True) == 1
    return np.take_along_axis(won, np.argsort(order, axis=1), axis=1)


def one_slot_each(rng, rule, sends, noise, mu, scenario):
    h = channels(rng, sends.shape, **scenario)
    return decoded(
        rule, h * sends.reshape(sends.shape + (1,) * (h.ndim - 2)), noise, mu, **scenario
    )


def under_backoff(rng, rule, n, noise, mu, q, scenario, networks, slots):
    """The throughput of each network, with a phase for every node."""
    q, phase, total = np.asarray(q), np.zeros((networks, n), int), np.zeros(networks)
    for slot in range(-100, slots):
        sends = rng.random(phase.shape) < q[phase]
        won = one_slot_each(rng, rule, sends, noise, mu, scenario)
        phase = np.where(won, 0, np.minimum(phase + sends, len(q) - 1))
        total += won.sum(axis=1) * (slot >= 0)
    return total / slots


def ordered_count_quickly(h, noise, mu, residual=0, max_cancellations=np.inf, **_):
    """Ordered SIC as a careful user of NumPy would write it, for the benchmarks."""
    if h.ndim == 2:
        h = np.sort(h, axis=1)
        left = np.cumsum(h, axis=1) - h
        if residual or max_cancellations < np.inf:
            weights = np.where(np.arange(h.shape[1]) < max_cancellations, residual, 1.0)
            kept = h[:, ::-1] * weights
            left += (np.cumsum(kept, axis=1) - kept)[:, ::-1]
        clears = h >= mu * (noise + left)
    else:
        h = np.take_along_axis(h, np.argsort((abs(h) ** 2).sum(axis=2))[..., None], axis=1)
        outer = h[..., None] * h.conj()[..., None, :]
        covariance = np.cumsum(outer, axis=1) - outer + noise * np.eye(h.shape[2])
        clears = (h.conj() * np.linalg.solve(covariance, h[..., None])[..., 0]).sum(-1).real >= mu
    return np.count_nonzero(np.logical_and.accumulate(clears[:, ::-1], axis=1))
