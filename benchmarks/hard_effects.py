"""Effects that try to break `method=auto`, for `scenarios.plant`: broad, smooth or weak ones."""

import numpy as np

from benchmarks.scenarios import Array, Effect, Noise, bump, hann_window, own, similar_rows


def _neighbours(length: int, width: int, rng: np.random.Generator) -> Array:
    return (hann_window(length, max(width, 1), rng) > 0).astype(float)


def columns(noise: Noise, rng: np.random.Generator) -> Array:
    """3.5 in a tenth of the columns, whole and side by side."""
    p, q = noise.shape
    return 3.5 * np.outer(np.ones(p), _neighbours(q, q // 10, rng))


def wave(noise: Noise, rng: np.random.Generator) -> Array:
    """Peak 4, alike in every row, and smooth over half the columns."""
    p, q = noise.shape
    return 4 * np.outer(np.ones(p), hann_window(q, q // 2, rng))


def wide(noise: Noise, rng: np.random.Generator) -> Array:
    """Peak 5, fading out over half the rows, which move together, and half the columns."""
    p, q = noise.shape
    weights = np.zeros(p)
    weights[similar_rows(noise, p // 2, rng)] = np.linspace(1, 0.1, p // 2)
    return 5 * np.outer(weights, hann_window(q, q // 2, rng))


def signs(noise: Noise, rng: np.random.Generator) -> Array:
    """One bump up and another down."""
    return bump(noise, rng) - bump(noise, rng)


def weak(noise: Noise, rng: np.random.Generator) -> Array:
    """1 in a random half of the cells."""
    return (rng.random(noise.shape) < 0.5).astype(float)


def plateau(noise: Noise, rng: np.random.Generator) -> Array:
    """2, with sharp edges, on two thirds of the rows and two thirds of the columns."""
    p, q = noise.shape
    effect = np.zeros(noise.shape)
    effect[similar_rows(noise, 2 * p // 3, rng)] = 2 * _neighbours(q, 2 * q // 3, rng)
    return effect


def lookalike(noise: Noise, rng: np.random.Generator) -> Array:
    """The noise's own shape: twice a draw of it, where the draw exceeds 1 in size."""
    weights = rng.standard_normal(len(noise.residuals)) / np.sqrt(len(noise.residuals))
    draw = np.tensordot(weights, noise.residuals, 1) / np.where(noise.sd > 0, noise.sd, 1)
    return np.where(np.abs(draw) > 1, 2 * draw, 0)


def faint(noise: Noise, rng: np.random.Generator) -> Array:
    """The data set's own effect at 0.7 of its size, where its edges show but its body does not."""
    return 0.7 * own(noise, rng)


HARD_EFFECTS: dict[str, Effect] = {
    f.__name__: f for f in (columns, wave, wide, signs, weak, plateau, lookalike, faint)
}
