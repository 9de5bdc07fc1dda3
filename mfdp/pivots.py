"""The pivot min_k p_(k) m / k of relabelled subjects, from one matrix product a batch.

With each cell scaled to unit length (about the grand mean, for two groups), its product with the
unit contrast is a correlation r, and the pooled t is r sqrt(df / (1 - r^2)). An arrangement says of
each subject whether it is in the treatment group, or, with one group, whether it keeps its sign.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mfdp.cell_tests import CellTests, evidence, t_p_values, tail_count, welch
from mfdp.groups import EVERYONE
from mfdp.options import Options
from mfdp.parallel import ordered_map, tiles
from mfdp.samples import Flags, Floats

_LARGEST_BATCH = 64
_BATCH_VALUES = 1 << 23
_KEPT_VALUES = 1 << 22
_TILE_VALUES = 1 << 17
_RANK_GROWTH = 1.04
_TABLE_STEPS = 4096
_FLOAT32_SLACK = 3e-5


class Pivots:
    def __init__(self, tests: CellTests, options: Options) -> None:
        self._tests = tests
        self._options = options
        self._cells = int(tests.counted.sum())
        self.batch_size = min(max(_BATCH_VALUES // self._cells, 1), _LARGEST_BATCH)
        self._tiles = tiles(tests.counted.shape, max(_TILE_VALUES // tests.subjects, 1))
        self._kept: dict[Any, list[Floats]] = {}
        if self._cells * tests.subjects <= _KEPT_VALUES:
            blocks = ordered_map(self._unit_cells, self._tiles)
            self._kept = {np.float64: blocks, np.float32: [b.astype(np.float32) for b in blocks]}

        steps = np.ceil(np.log(self._cells) / np.log(_RANK_GROWTH)) + 1
        self._ranks = np.unique(np.geomspace(1, self._cells, int(steps)).round().astype(np.intp))
        self._ranks_until = np.append(self._ranks[1:] - 1, self._cells)

        # P-values on a grid of r, from below and from above: Welch's df lies between these two.
        self._reach = min(1, 12 / np.sqrt(tests.df))
        t = self._t_from_r(np.linspace(-self._reach, self._reach, _TABLE_STEPS + 1))
        dfs = {tests.df} if options.equal_variance else {tests.df, min(map(len, tests.groups)) - 1}
        tables = [tail_count(options.alternative) * t_p_values(t, df, "greater") for df in dfs]
        self._p_below = np.append(np.min(tables, axis=0)[1:], 0)
        self._p_above = np.append(2, np.max(tables, axis=0)[1:])

    def exact(self, arrangements: Flags) -> Floats:
        parts = [self._p_values(arrangements, block) for block in self._blocks(np.float64)]
        ascending = np.sort(np.hstack(parts), axis=1)
        return np.asarray((ascending * (self._cells / np.arange(1, self._cells + 1))).min(axis=1))

    def brackets(self, arrangements: Flags) -> Floats:
        """A line of lower and a line of upper limits, from float32 and a few ranks' p-values."""
        r = np.empty((len(arrangements), self._cells), np.float32)
        start = 0
        for block in self._blocks(np.float32):
            signed = self._r(arrangements, block)
            r[:, start : start + block.shape[1]] = evidence(signed, self._options.alternative)
            start += block.shape[1]
        r.sort(axis=1)
        ranked = r[:, self._cells - self._ranks].astype(np.float64)
        low = self._p_below[self._table_step(ranked + _FLOAT32_SLACK)] / self._ranks_until
        high = self._p_above[self._table_step(ranked - _FLOAT32_SLACK)] / self._ranks
        return np.asarray(self._cells * np.stack([low.min(axis=1), high.min(axis=1)]))

    def _table_step(self, r: Floats) -> Any:
        position = (r / self._reach + 1) * (_TABLE_STEPS / 2)
        return np.clip(position, 0, _TABLE_STEPS).astype(np.intp)

    def _r(self, arrangements: Flags, block: Floats) -> Floats:
        """Arrangements x cells. Welch's t is put on the same scale."""
        if not self._options.equal_variance:
            t = self._welch(arrangements, block)[0]
            return np.asarray(t / np.sqrt(t * t + self._tests.df))
        contrasts = np.where(arrangements, 1.0, -1.0)
        if len(self._tests.groups) == 2:
            contrasts -= contrasts[0].mean()
        contrasts /= np.linalg.norm(contrasts[0])
        return contrasts.astype(block.dtype) @ block

    def _p_values(self, arrangements: Flags, block: Floats) -> Floats:
        if not self._options.equal_variance:
            return t_p_values(*self._welch(arrangements, block), self._options.alternative)
        t = self._t_from_r(self._r(arrangements, block))
        return t_p_values(t, self._tests.df, self._options.alternative)

    def _t_from_r(self, r: Floats) -> Floats:
        return np.asarray(r * np.sqrt(self._tests.df / np.maximum(1 - r * r, 1e-30)))

    def _welch(self, arrangements: Flags, block: Floats) -> tuple[Floats, Floats]:
        n, m = map(len, self._tests.groups)
        chosen = arrangements.astype(block.dtype)
        total, squares = chosen @ block, chosen @ block**2
        first = np.maximum(squares - total**2 / n, 1e-20)
        second = np.maximum(1 - squares - total**2 / m, 1e-20)
        standard_error, df = welch(first, second, n, m)
        return total * (1 / n + 1 / m) / standard_error, df

    def _blocks(self, dtype: Any) -> Iterator[Floats]:
        """A small study is standardised once; a large one again for each batch."""
        if self._kept:
            return iter(self._kept[dtype])
        return (self._unit_cells(tile).astype(dtype, copy=False) for tile in self._tiles)

    def _unit_cells(self, tile: tuple[slice, slice]) -> Floats:
        """Subjects x the tile's counted cells."""
        with np.errstate(invalid="ignore"):
            block: Floats = np.concatenate([g.read(EVERYONE, tile) for g in self._tests.groups])
        block = block.reshape(len(block), -1)
        counted = self._tests.counted[tile].ravel()
        if not counted.all():
            block = block.compress(counted, axis=1)
        if len(self._tests.groups) == 2:
            block -= block[0].copy()
            block -= block.mean(axis=0)
        block /= np.sqrt(np.einsum("sc,sc->c", block, block))
        return block
