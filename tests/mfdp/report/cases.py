"""Results that strain the figures and the report."""

from functools import cache

import numpy as np

import mfdp
from tests.mfdp.studies import small_study

AWKWARD = (
    "<script>alert(1)</script>",
    r"$\frac{ and $x^2$",
    "a very long label that goes on and on, number one",
    "a very long label that goes on, and is number one",
    "same",
    "same",
    "前頭葉 Ωμέγα مرحبا",
    "\U000f0000 in no font",
    "a\x00b\nc",
)


def analysed(shape=(9, 13), **options):
    return mfdp.analyze(*small_study(shape=shape), **options)


def planted(shape, cells, **options):
    """Independent noise, and an unmistakable effect of the given sign in each of `cells`."""
    treatment, control = np.random.default_rng(0).standard_normal((2, 8, *shape))
    for cell, sign in cells.items():
        treatment[:, cell[0], cell[1]] += 20 * sign
    return mfdp.analyze(treatment, control, **{"method": "bh", "threshold": 1e-11, **options})


def _with_gaps():
    treatment, control = small_study()
    treatment[0, 1, 2] = np.nan
    treatment[:, 5] = control[:, 5] = 1
    return mfdp.analyze(treatment, control, missing="drop_cells", permutations=100)


def _waffle():
    study = mfdp.simulate.study(signal=0.5)
    result = mfdp.analyze(study.treatment, study.control, method="auto", permutations=40)
    assert result.method_used == "waffle"
    return result


CASES = {
    "3 x 501": lambda: analysed((3, 501), row_factors=0),
    "76 x 7": lambda: analysed((76, 7), method="pfa", row_labels=[f"g{i}" for i in range(76)]),
    "500 x 500": lambda: planted((500, 500), {(0, 0): 1, (499, 499): -1, (250, 7): 1}),
    "one cell": lambda: analysed((1, 1), design="two_sample", threshold=0),
    "one column": lambda: mfdp.analyze(small_study(shape=(30, 1))[0], design="one_sample"),
    "gaps": _with_gaps,
    "awkward labels": lambda: analysed((9, 9), row_labels=AWKWARD, column_labels=AWKWARD),
    "long axis": lambda: planted((2, 3001), {(0, 3000): 1, (1, 17): -1}),
    "waffle": _waffle,
}


@cache
def case(name):
    return CASES[name]()
