"""When the waffle fit is not to be trusted, or has nothing to add to Benjamini-Hochberg."""

import numpy as np

from mfdp.cell_tests import CellTests
from mfdp.ranking import Ranking
from mfdp.samples import Flags, Floats
from mfdp.waffle.estimator import likeliest_effects
from mfdp.waffle.fit import WaffleFit

_MOST_ASIDE = 0.3
_MIMICS = 1 / 3
# The checks must not depend on the user's target, which can change after the fit.
_COMPARED_AT = 0.1
_LEFTOVER_LEVEL = 1e-4
_LEFTOVER_LEVEL_IF_MIMICS = 0.01


def objection(fit: WaffleFit, tests: CellTests) -> str | None:
    """Why to step down, as the end of a sentence; None if the fit stands."""
    if fit.share_aside > _MOST_ASIDE:
        return (
            f"about {fit.share_aside:.0%} of the cells seem to differ, too many to tell effects "
            "from shared noise"
        )
    null, p_values = fit.local_fdr[tests.counted], tests.p_values[tests.counted]
    mimics = fit.mimicry > _MIMICS
    level = _LEFTOVER_LEVEL_IF_MIMICS if mimics else _LEFTOVER_LEVEL
    if _bh_selects(np.where(null > 0.5, p_values, 1), level).any():
        return (
            "the cells that it takes for noise differ more than noise explains, so it probably "
            "absorbed a broad effect"
        )

    found = (1 - null[likeliest_effects(null, _COMPARED_AT)]).sum()
    if mimics and not found:
        return "it found no effect, and a smooth one could pass for this data's noise"
    rivals = _bh_selects(p_values, _COMPARED_AT)
    if not mimics:
        # Only here is it evidence against a cell that the noise accounts for most of it.
        statistics = tests.statistics[tests.counted]
        rivals &= fit.noise_mean[tests.counted] * statistics < statistics**2 / 2
    if (1 - _COMPARED_AT) * rivals.sum() > found:
        return "it found fewer effects than Benjamini-Hochberg"
    return None


def _bh_selects(p_values: Floats, level: float) -> Flags:
    ranking = Ranking(p_values)
    position = ranking.step_up(ranking.cells, level)
    return np.asarray(p_values <= (-1 if position is None else ranking.thresholds[position]))
