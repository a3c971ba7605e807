"""The simulator's counts, below the public functions."""

import numpy as np

from aloha_sweep.simulation import engine
from aloha_sweep.simulation.counts import Draws


def counts_of(traffic, link, mus, start, stop, seed=4):
    """With a row for each threshold, and a column for each count."""
    counts = engine.count(traffic, link, np.array(mus, float), Draws(seed, start, stop))
    return np.stack([counts[name] for name in sorted(counts)], axis=-1)


def assert_counts_add_up(traffic, link, mus, cuts):
    """Over the spans between the cuts, and whatever other thresholds are simulated."""
    whole = counts_of(traffic, link, mus, 0, cuts[-1])
    spans = zip([0, *cuts], cuts, strict=False)
    assert (whole == sum(counts_of(traffic, link, mus, *span) for span in spans)).all()
    assert (whole[-1] == counts_of(traffic, link, mus[-1:], 0, cuts[-1])).all()
    assert (whole != counts_of(traffic, link, mus, 0, cuts[-1], seed=5)).any()
