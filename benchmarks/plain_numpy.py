"""The sandwich method as one would first write it: the baseline for the speed benchmark."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]


def plain_sandwich(treatment: Array, control: Array) -> Array:
    """The estimated FDP at 100 thresholds."""
    n, m = len(treatment), len(control)
    df = n + m - 2
    residuals = np.concatenate([treatment - treatment.mean(0), control - control.mean(0)])
    sd = np.sqrt((residuals**2).sum(0) / df)
    statistics = ((treatment.mean(0) - control.mean(0)) / (sd * np.sqrt(1 / n + 1 / m))).ravel()
    p_values = 2 * special.stdtr(df, -np.abs(statistics))
    residuals /= sd

    _, p, q = residuals.shape
    by_row, by_column = residuals.transpose(1, 0, 2).reshape(p, -1), residuals.reshape(-1, q)
    loadings = np.kron(
        _leading_loadings(by_row @ by_row.T / (df * q), (n + m) // 5),
        _leading_loadings(by_column.T @ by_column / (df * p), (n + m) // 5),
    )
    weights = np.ones_like(statistics)
    for _ in range(60):
        weighted = loadings.T * weights
        eta = loadings @ np.linalg.solve(weighted @ loadings, weighted @ statistics)
        weights = 1 / np.maximum(np.abs(statistics - eta), 1e-6)
    a = 1 / np.sqrt(1 - (loadings**2).sum(1))

    curve = []
    for threshold in np.geomspace(1e-6, 0.5, 100):
        z = special.ndtri(threshold / 2)
        false = (special.ndtr(a * (z + eta)) + special.ndtr(a * (z - eta))).sum()
        found = (p_values <= threshold).sum()
        curve.append(min(false, found) / max(found, 1))
    return np.array(curve)


def _leading_loadings(correlation: Array, cap: int) -> Array:
    values, vectors = np.linalg.eigh(correlation)
    values, vectors = values[::-1], vectors[:, ::-1]
    count = 1 + np.argmax(values[:cap] / values[1 : cap + 1])
    return vectors[:, :count] * np.sqrt(values[:count])
