"""An upper confidence bound on the FDP that holds for every set of cells at once.

Blanchard, Neuvial and Roquain, Annals of Statistics 48 (2020), with the linear template: find the
level L such that, with the stated confidence, the k-th smallest null p-value is at least L k / m
for every k. The level is calibrated by relabelling the subjects.
"""

from collections.abc import Callable
from itertools import combinations, product
from math import comb

import numpy as np

from mfdp.cell_tests import CellTests, evidence, t_p_values, welch
from mfdp.groups import EVERYONE, Indices
from mfdp.options import Alternative, Options
from mfdp.parallel import ordered_map, spans, tiles
from mfdp.samples import Flags, Floats
from mfdp.summary import Bound

_BATCH_VALUES = 1 << 22
_KEPT_VALUES = 1 << 22
_TILE_VALUES = 1 << 18
_SMALL_BATCH = 64
_TABLE_STEPS = 8192


def calibrate_bound(tests: CellTests, options: Options, progress: Callable[[float], None]) -> Bound:
    relabelling = _Relabelling(tests, options)
    total = _arrangement_count(tests)
    exhaustive = total <= options.permutations
    count = total if exhaustive else options.permutations
    listed = _all_arrangements(tests) if exhaustive else None

    def pivots_of(batch: slice) -> Floats:
        if listed is not None:
            return relabelling.pivots(listed[batch])
        return relabelling.pivots(_random_arrangements(tests, batch, options.seed))

    batches = spans(count, min(_SMALL_BATCH, _BATCH_VALUES // int(tests.counted.sum())))
    pivots = np.sort(np.concatenate(ordered_map(pivots_of, batches, progress)))
    allowed_misses = min(int((1 - options.confidence) * count + 1e-9), count - 1)
    return Bound(
        # Just below the pivot, so that rounding cannot turn a tie with the data into a miss.
        level=float(pivots[allowed_misses]) * (1 - 1e-9),
        confidence=options.confidence,
        permutations=count,
        exhaustive=exhaustive,
        approximate=not options.equal_variance,
    )


def false_discovery_bounds(ascending_p_values: Floats, cells: int, level: float) -> Indices:
    """For each i, the bound on the false discoveries among the first i + 1 of these p-values."""
    counts = np.arange(1, len(ascending_p_values) + 1)
    possibly_null = np.searchsorted(
        level * np.arange(1, cells + 1) / cells, ascending_p_values, side="right"
    )
    true_at_least = np.where(possibly_null < cells, np.maximum(counts - possibly_null, 0), 0)
    return counts - np.maximum.accumulate(true_at_least)


def _observed_arrangement(tests: CellTests) -> Flags:
    """For each subject: is it in the treatment group, or does it keep its sign?"""
    return np.arange(tests.subjects) < len(tests.groups[0])


def _arrangement_count(tests: CellTests) -> int:
    if len(tests.groups) == 1:
        return 1 << tests.subjects
    return comb(tests.subjects, len(tests.groups[0]))


def _all_arrangements(tests: CellTests) -> Flags:
    if len(tests.groups) == 1:
        return np.array(list(product((True, False), repeat=tests.subjects)))
    chosen = np.array(list(combinations(range(tests.subjects), len(tests.groups[0]))))
    arrangements = np.zeros((len(chosen), tests.subjects), bool)
    np.put_along_axis(arrangements, chosen, True, axis=1)
    return arrangements


def _random_arrangements(tests: CellTests, batch: slice, seed: int) -> Flags:
    rng = np.random.default_rng([seed, batch.start])
    observed = _observed_arrangement(tests)
    shape = (batch.stop - batch.start, tests.subjects)
    if len(tests.groups) == 1:
        arrangements = rng.random(shape) < 0.5
    else:
        arrangements = rng.permuted(np.broadcast_to(observed, shape), axis=1)
    if batch.start == 0:
        arrangements[0] = observed  # counting the data's own labels makes the level exact
    return arrangements


class _Relabelling:
    """The pivot min_k p_(k) m / k of each arrangement, from one matrix product a batch.

    With each cell scaled to unit length (about the grand mean, for two groups), its product with
    the unit contrast is a correlation r, and the pooled t is r sqrt(df / (1 - r^2)).
    """

    def __init__(self, tests: CellTests, options: Options) -> None:
        self._tests = tests
        self._alternative: Alternative = options.alternative
        self._pooled = options.equal_variance
        self._tiles = tiles(tests.counted.shape, max(_TILE_VALUES // tests.subjects, 1))
        cells = int(tests.counted.sum())
        self._per_rank = cells / np.arange(cells, 0, -1)
        self._kept = None
        if cells * tests.subjects <= _KEPT_VALUES:
            self._kept = ordered_map(self._unit_cells, self._tiles)
        self._lowest = 0 if options.alternative == "two-sided" else -1
        edges = self._lowest + np.arange(1, (1 - self._lowest) * _TABLE_STEPS + 3) / _TABLE_STEPS
        self._p_value_at_most_r = self._pooled_p_values(edges)

    def pivots(self, arrangements: Flags) -> Floats:
        blocks = self._kept or map(self._unit_cells, self._tiles)
        if not self._pooled:
            p_values = np.hstack([self._welch_p_values(arrangements, block) for block in blocks])
            p_values.sort(axis=1)
            return np.asarray((p_values[:, ::-1] * self._per_rank).min(axis=1))
        contrasts = np.where(arrangements, 1.0, -1.0)
        if len(self._tests.groups) == 2:
            contrasts -= contrasts.mean(axis=1, keepdims=True)
        contrasts /= np.linalg.norm(contrasts, axis=1, keepdims=True)
        r = np.hstack([evidence(contrasts @ block, self._alternative) for block in blocks])
        r.sort(axis=1)
        rows = spans(len(r), _TILE_VALUES // r.shape[1])
        return np.hstack([self._pivots_of_sorted(r[part]) for part in rows])

    def _pivots_of_sorted(self, r: Floats) -> Floats:
        """A table gives every p-value from below; only those that might be the least are exact."""
        steps = ((r - self._lowest) * _TABLE_STEPS).astype(np.intp)
        at_least = self._p_value_at_most_r.take(steps) * self._per_rank
        best = at_least.argmin(axis=1)
        pivots: Floats = self._pooled_p_values(r[np.arange(len(r)), best]) * self._per_rank[best]
        rows, ranks = np.nonzero(at_least < pivots[:, None])
        np.minimum.at(pivots, rows, self._pooled_p_values(r[rows, ranks]) * self._per_rank[ranks])
        return pivots

    def _pooled_p_values(self, r: Floats) -> Floats:
        t = r * np.sqrt(self._tests.df / np.maximum(1 - r * r, 1e-300))
        direction: Alternative = "two-sided" if self._alternative == "two-sided" else "greater"
        return t_p_values(t, self._tests.df, direction)

    def _welch_p_values(self, arrangements: Flags, block: Floats) -> Floats:
        n, m = map(len, self._tests.groups)
        chosen = arrangements.astype(np.float64)
        total, squares = chosen @ block, chosen @ block**2
        first = np.maximum(squares - total**2 / n, 1e-300)
        second = np.maximum(1 - squares - total**2 / m, 1e-300)
        standard_error, df = welch(first, second, n, m)
        return t_p_values(total * (1 / n + 1 / m) / standard_error, df, self._alternative)

    def _unit_cells(self, tile: tuple[slice, slice]) -> Floats:
        """Subjects x the tile's counted cells."""
        with np.errstate(invalid="ignore"):
            block: Floats = np.concatenate(
                [group.read(EVERYONE, tile) for group in self._tests.groups]
            )
        block = block.reshape(len(block), -1)
        counted = self._tests.counted[tile].ravel()
        if not counted.all():
            block = block.compress(counted, axis=1)
        if len(self._tests.groups) == 2:
            block -= block[0].copy()
            block -= block.mean(axis=0)
        block /= np.sqrt(np.einsum("sc,sc->c", block, block))
        return block
