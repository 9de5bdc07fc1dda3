"""Copies of the statistics' noise that hold no effect, made from the subjects' residuals."""

import numpy as np

from mfdp.residuals import Residuals
from mfdp.samples import Floats

_MOST_VALUES = 1 << 26  # 256 MB as float32
_FEWEST_KEPT = 32


def null_contrasts(residuals: Residuals, energies: Floats) -> Floats:
    """Uncorrelated float32 fields, contrasts x rows x columns, each cell of variance about 1.

    They are Helmert contrasts: a subject against the mean of those before it in its group. Taking
    the subjects from the quietest to the loudest (`energies`) confines an outlier to one contrast,
    and makes the outcome independent of the order in which they were given.
    """
    group_of = np.repeat(np.arange(len(residuals.groups)), [len(g) for g in residuals.groups])
    order = np.argsort(energies, kind="stable")
    df = len(order) - len(residuals.groups)
    room = max(_MOST_VALUES // residuals.valid.size, _FEWEST_KEPT)
    if df > room:
        order = order[np.linspace(0, len(order) - 1, room).round().astype(np.intp)]

    fields = np.empty((len(order), *residuals.shape), np.float32)
    means = np.zeros((len(residuals.groups), *residuals.shape), np.float32)
    seen = [0] * len(residuals.groups)
    made = 0
    for subject in order.tolist():
        group = group_of[subject]
        departure = residuals.of_subject(subject)[:, 0] - means[group]
        if seen[group]:
            fields[made] = departure * (df * seen[group] / (seen[group] + 1)) ** 0.5
            made += 1
        seen[group] += 1
        means[group] += departure / seen[group]
    return fields[:made]
