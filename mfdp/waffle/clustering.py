"""Effects tend to share rows and columns: how much that changes a cell's prior odds."""

import numpy as np

from mfdp.samples import Flags, Floats


def richness(effect: Floats, present: Flags) -> Floats:
    """How rich in effects a cell's row is, times its column, against the average of 1.

    `effect` is each cell's probability of an effect, and 0 where it is not `present`. A line's rate
    is the gamma-Poisson posterior mean from its other cells, so it stays near 1 unless the lines
    differ by more than chance.
    """
    overall = effect.sum() / present.sum() + 1e-9
    product = np.ones(effect.shape)
    for axis in (0, 1):
        found = effect.sum(axis, keepdims=True)
        expected = overall * present.sum(axis, keepdims=True)
        spread = max(((found - expected) ** 2 - expected).sum() / (expected**2).sum(), 0)
        product *= (1 + spread * (found - effect)) / (1 + spread * expected)
    return product


def with_odds_times(factor: Floats, probability: Floats) -> Floats:
    raised = factor * probability
    return np.asarray(raised / (raised + (1 - probability)), probability.dtype)
