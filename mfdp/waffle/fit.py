"""The waffle fit: set the effects aside, predict the noise from the rest, weigh what is left."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from mfdp.options import Alternative
from mfdp.samples import Flags, Floats
from mfdp.waffle.calibration import Calibration
from mfdp.waffle.mixture import effect_probability, first_weights, local_fdr

# The share of the predictable noise that each round of the search still treats as unpredictable.
# It starts high, so that strong effects are set aside before they can pass for noise.
_ANNEALING = (0.64, 0.36, 0.16, 0.04, 0, 0, 0)
_CAUTION = 2  # setting a null cell aside costs little, and keeping an effect in costs much

# Effects too weak to be set aside leak into the predictions: the null is widened by these standard
# deviations, the second in proportion to the mimicry.
_LEAK_ANYWHERE = 0.1
_LEAK_BY_MIMICRY = 0.35

_LARGEST = 1e3  # a larger statistic would swamp the float32 sums, and is as surely an effect


@dataclass(frozen=True, eq=False)
class WaffleFit:
    """Arrays are rows x columns; `local_fdr` is NaN where a cell is not counted.

    A null cell's statistic is about normal with `noise_mean` and `noise_sd`.
    """

    local_fdr: Floats
    noise_mean: Floats
    noise_sd: Floats
    share_aside: float
    mimicry: float


def fit_waffle(
    statistics: Floats,
    valid: Flags,
    counted: Flags,
    calibration: Calibration,
    alternative: Alternative,
    progress: Callable[[float], None],
) -> WaffleFit:
    """Every valid cell informs the noise, but only the counted ones inform the prior."""
    field = np.clip(statistics, -_LARGEST, _LARGEST).astype(np.float32)
    aside, adjusted = _search(field, valid, calibration, progress)
    variance = calibration.variance_without(aside)
    kept = valid & (aside < 0.5)
    mimicry, df = calibration.mimicry(), calibration.df
    variance *= _overdispersion(adjusted[kept], variance[kept], df)
    variance += _LEAK_ANYWHERE**2 + (_LEAK_BY_MIMICRY * mimicry) ** 2

    null = np.full(field.shape, np.nan)
    null[counted] = local_fdr(field[counted], adjusted[counted], variance[counted], df, alternative)
    return WaffleFit(
        local_fdr=null,
        noise_mean=(field - adjusted).astype(np.float64),
        noise_sd=_normal_sd(adjusted.astype(np.float64), variance, df),
        share_aside=float(aside[valid].mean()),
        mimicry=mimicry,
    )


def _search(
    field: Floats, valid: Flags, calibration: Calibration, progress: Callable[[float], None]
) -> tuple[Floats, Floats]:
    """How far each cell is set aside, from 0 to 1, and the statistics adjusted without those."""
    left = calibration.variance[valid] + _LEAK_ANYWHERE**2
    effect = np.zeros_like(field)
    effect[valid], weights = effect_probability(
        field[valid], np.ones_like(left), first_weights(), steps=10
    )
    adjusted = field
    for done, distrust in enumerate(_ANNEALING, start=1):
        aside = _set_aside(effect)
        adjusted = calibration.smoother.adjust_without(aside, field, adjusted)
        if done < len(_ANNEALING):
            variance = left + distrust * np.maximum(1 - left, 0)
            effect[valid], weights = effect_probability(adjusted[valid], variance, weights, steps=3)
        progress(done / len(_ANNEALING))
    return aside, adjusted


def _set_aside(effect: Floats) -> Floats:
    """Raise a cell's odds where its row and its column are rich in effects.

    This decides only which cells predict the noise. A cell's `local_fdr` owes nothing to its
    neighbours, or one noisy row would vouch for itself.
    """
    overall = effect.mean() + 1e-4
    rows, columns = ((2 * effect.mean(axis, keepdims=True) / overall + 1) / 3 for axis in (1, 0))
    raised = effect * _CAUTION * np.maximum(rows * columns, 1)
    return np.asarray(raised / (raised + (1 - effect)))


def _overdispersion(adjusted: Floats, variance: Floats, df: int) -> float:
    """How much wider than their null the cells kept in are spread, as a factor on the variance."""
    if not adjusted.size:
        return 1.0
    typical = np.median(adjusted**2 / (variance + 1e-12))
    return max(float(typical / special.stdtrit(df, 0.75) ** 2), 1.0)


def _normal_sd(adjusted: Floats, variance: Floats, df: int) -> Floats:
    """The sd under which a normal tail gives the p-value of Student's t (Wallace's formula)."""
    squared = np.maximum(adjusted**2 / variance, 1e-12) / df
    return np.asarray(np.sqrt(variance * squared / np.log1p(squared)) * (8 * df + 3) / (8 * df + 1))
