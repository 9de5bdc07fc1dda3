"""How much noise the smoother leaves in each cell, measured on subjects that it has not seen."""

from collections.abc import Callable

import numpy as np

from mfdp.parallel import ordered_map
from mfdp.samples import Flags, Floats
from mfdp.spectrum import symmetric_spectrum
from mfdp.waffle.smoother import Smoother

_FOLDS = 5
_PROBES_PER_FOLD = 4
_PEAK_QUANTILE = 0.8


class Calibration:
    """The smoother of all the null contrasts, and its errors by cross-fitting.

    The errors are those of the data's own noise, so they need neither a Kronecker correlation nor
    well-estimated factors: where either fails, they grow.
    """

    def __init__(self, contrasts: Floats, valid: Flags, progress: Callable[[float], None]) -> None:
        self.df = len(contrasts)
        self._valid = valid
        folds = [contrasts[start::_FOLDS] for start in range(_FOLDS)]
        products = ordered_map(_products, folds, lambda part: progress(part / 3))
        by_row, by_column = (np.sum(parts, axis=0) for parts in zip(*products, strict=True))
        self.smoother = self._smoother(by_row, by_column, self.df)

        def held_out(index: int) -> tuple[Smoother, Floats]:
            fold, (rows, columns) = folds[index], products[index]
            smoother = self._smoother(by_row - rows, by_column - columns, self.df - len(fold))
            return smoother, _squares(smoother.adjust(fold))

        fitted = ordered_map(held_out, range(_FOLDS), lambda part: progress((1 + 2 * part) / 3))
        self.variance: Floats = np.where(valid, sum(s for _, s in fitted) / self.df, np.float32(1))
        self._probes = [
            (smoother, fold[:: -(-len(fold) // _PROBES_PER_FOLD)])
            for (smoother, _), fold in zip(fitted, folds, strict=True)
        ]

    def variance_without(self, aside: Floats) -> Floats:
        """`variance`, raised where the cells set aside were needed for the prediction."""

        def errors(probe: tuple[Smoother, Floats]) -> Floats:
            smoother, fields = probe
            with_all = smoother.adjust(fields)
            without = smoother.adjust_without(aside, fields, with_all)
            return np.stack([_squares(with_all), _squares(without)])

        with_all, without = np.sum(ordered_map(errors, self._probes), axis=0)
        return np.asarray(self.variance * np.maximum(without / (with_all + 1e-12), 1))

    def mimicry(self) -> float:
        """The share of an effect of one sign, shaped like the noise's peaks, that passes for noise.

        It is near 0 where the factors' signs are mixed at random, and near 1 where cells that move
        together would also share an effect, as in EEG.
        """
        sizes = np.abs(self.smoother.smooth(np.concatenate([f[::2] for _, f in self._probes])))
        level = float(np.quantile(sizes[:, self._valid], _PEAK_QUANTILE))
        effects = np.maximum(sizes - level, 0)
        return float((effects * self.smoother.smooth(effects)).sum() / ((effects**2).sum() + 1e-12))

    def _smoother(self, by_row: Floats, by_column: Floats, count: int) -> Smoother:
        """Both spectra average 1 over the lines that have a valid cell."""
        total = count * int(self._valid.sum())
        rows, columns = (int(self._valid.any(axis).sum()) for axis in (1, 0))
        return Smoother(
            symmetric_spectrum(by_row * (rows / total)),
            symmetric_spectrum(by_column * (columns / total)),
        )


def _products(fields: Floats) -> tuple[Floats, Floats]:
    by_row, by_column = (np.zeros((size, size), np.float32) for size in fields.shape[1:])
    for field in fields:
        by_row += field @ field.T
        by_column += field.T @ field
    return by_row, by_column


def _squares(fields: Floats) -> Floats:
    return np.asarray(np.einsum("src,src->rc", fields, fields))
