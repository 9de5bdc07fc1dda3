"""Warnings about the subjects and the cells, whichever method is used."""

from collections.abc import Iterator

import numpy as np

from mfdp.cell_tests import CellTests, t_p_values, welch
from mfdp.groups import EVERY_CELL, EVERYONE, Group, Indices, listing
from mfdp.options import Options
from mfdp.samples import Flags, Floats, Samples
from mfdp.summary import AnalysisWarning
from mfdp.symmetry import is_symmetric

UNEQUAL_VARIANCES = "unequal_variances"

_SMALL_GROUP = 8
_VARIANCE_INFLATION = 1.25  # triples the rate of false positives at p = 0.001
_VARIANCE_LEVEL = 0.005
_MASKED_CELLS = 2048
_OUTLIER_ENERGY = 9  # three times the usual distance from the group's mean
_OUTLIER_DEVIATIONS = 3.5
_COPY_DISTANCE = 1e-3  # in standard deviations: admits a copy that was rounded
_FINGERPRINT_CELLS = 64
_FEWEST_CELLS_FOR_COPIES = 8


def data_warnings(
    tests: CellTests, energies: Floats, samples: Samples, options: Options
) -> Iterator[AnalysisWarning]:
    by_group = np.split(energies, [len(tests.groups[0])])[: len(tests.groups)]
    if len(tests.groups) == 2 and options.equal_variance:
        tested = by_group if samples.mask is None else _energies_within_mask(tests)
        yield from _unequal_variances(tested, options)
    yield from _small_groups(tests.groups)
    yield from _duplicate_subjects(tests)
    yield from _outlying_subjects(tests.groups, by_group)
    yield from _dropped(tests, samples)
    yield from _constant_cells(tests, samples)
    if not options.symmetric and _looks_symmetric(tests):
        yield AnalysisWarning(
            code="symmetric_input",
            message="The matrices are symmetric, so every pair is tested and counted twice. Set "
            "symmetric=true to count each pair once.",
        )


def sample_cells(eligible: Flags, count: int) -> tuple[Indices, Indices]:
    """Rows and columns of up to `count` cells, the same ones on every run."""
    cells = np.flatnonzero(eligible)
    chosen = np.random.default_rng(0).choice(cells, min(count, len(cells)), replace=False)
    rows, columns = np.unravel_index(np.sort(chosen), eligible.shape)
    return rows, columns


def _energies_within_mask(tests: CellTests) -> list[Floats]:
    """The p-values and the bound rest on the tested cells, whatever the variances elsewhere."""
    cells = sample_cells(tests.counted, _MASKED_CELLS)
    return [
        ((group.read(EVERYONE, cells, less=moments.mean[cells]) / tests.sd[cells]) ** 2).sum(axis=1)
        for group, moments in zip(tests.groups, tests.moments, strict=True)
    ]


def _unequal_variances(energies: list[Floats], options: Options) -> Iterator[AnalysisWarning]:
    """Subjects are the units of this test: their cells are far from independent."""
    n, m = map(len, energies)
    first, second = (each * len(each) / (len(each) - 1) + 1e-300 for each in energies)
    pooled = ((n - 1) * first.mean() + (m - 1) * second.mean()) / (n + m - 2)
    inflation = (first.mean() / n + second.mean() / m) / (pooled * (1 / n + 1 / m))
    if n == m or 1 / _VARIANCE_INFLATION < inflation < _VARIANCE_INFLATION:
        return
    logs = np.log(first), np.log(second)
    standard_error, df = welch(n * logs[0].var() + 1e-12, m * logs[1].var() + 1e-12, n, m)
    t = (logs[0].mean() - logs[1].mean()) / standard_error
    if t_p_values(t, df, "two-sided") >= _VARIANCE_LEVEL:
        return
    effect = "too small, so more findings are false than stated" if inflation > 1 else "too large"
    withheld = " The FDP bound assumes equal variances and was withheld." * (
        options.permutations > 0
    )
    yield AnalysisWarning(
        code=UNEQUAL_VARIANCES,
        message=f"The treatment group ({n} subjects) has about {first.mean() / second.mean():.2g} "
        f"times the variance of the control group ({m}). With groups of unequal size, the pooled "
        f"test's p-values are then {effect}.{withheld} Set equal_variance=false for Welch's test.",
    )


def _small_groups(groups: list[Group]) -> Iterator[AnalysisWarning]:
    if (size := min(map(len, groups))) < _SMALL_GROUP:
        yield AnalysisWarning(
            code="small_groups",
            message=f"A group has only {size} subjects. The p-values then rest on normality, and "
            "the correlations and the FDP estimate are rough. Add subjects if you can, and report "
            "the bound (permutations=1000) beside the estimate.",
        )


def _duplicate_subjects(tests: CellTests) -> Iterator[AnalysisWarning]:
    """Copies are neighbours once subjects are sorted by a projection of a few of their cells."""
    if tests.valid.sum() < _FEWEST_CELLS_FOR_COPIES:
        return
    cells = sample_cells(tests.valid, _FINGERPRINT_CELLS)
    subjects = [(group, position) for group in tests.observed for position in range(len(group))]
    prints = np.concatenate([group.read(EVERYONE, cells) for group in tests.observed])
    prints = (prints - prints[0]) / tests.sd[cells]
    order = np.argsort(prints @ np.random.default_rng(0).random(prints.shape[1]), kind="stable")
    close = np.abs(np.diff(prints[order], axis=0)).max(axis=1) <= _COPY_DISTANCE
    copies = []
    for place in np.flatnonzero(close):
        pair = [subjects[index] for index in sorted(order[place : place + 2])]
        one, other = (g.read(slice(i, i + 1), EVERY_CELL)[0][tests.valid] for g, i in pair)
        if (np.abs(one - other) <= _COPY_DISTANCE * tests.sd[tests.valid]).all():
            copies.append(" and ".join(group.subject_name(position) for group, position in pair))
    if copies:
        yield AnalysisWarning(
            code="duplicate_subjects",
            message=f"Some subjects have the same values: {listing(copies)}. The tests assume "
            "independent subjects. Check whether a file was included twice, and remove the copy.",
        )


def _outlying_subjects(groups: list[Group], energies: list[Floats]) -> Iterator[AnalysisWarning]:
    outliers = []
    for group, energy in zip(groups, energies, strict=True):
        if (usual := np.median(energy)) == 0:
            continue
        excess = np.log(np.maximum(energy / usual, 1e-300))
        spread = 1.4826 * np.median(np.abs(excess))
        limit = max(np.log(_OUTLIER_ENERGY), _OUTLIER_DEVIATIONS * spread)
        outliers += [
            f"{group.subject_name(position)}, {np.exp(excess[position] / 2):.1f} times as far"
            for position in np.flatnonzero(excess > limit).tolist()
        ]
    if outliers:
        yield AnalysisWarning(
            code="outlying_subjects",
            message="Some subjects lie much farther from their group's mean than is usual in it: "
            f"{listing(outliers)}. They dominate the variances and the correlations. Check their "
            "units and artefacts, and compare with an analysis without them.",
        )


def _dropped(tests: CellTests, samples: Samples) -> Iterator[AnalysisWarning]:
    if tests.dropped_subjects:
        yield AnalysisWarning(
            code="dropped_subjects",
            message=f"Left out for missing values: {listing(tests.dropped_subjects)}. Check that "
            "they do not differ in kind from the subjects that remain.",
        )
    if tests.incomplete.any():
        yield AnalysisWarning(
            code="dropped_cells",
            message=f"Left untested for missing values: {_cells(tests.incomplete, samples)}. To "
            "test them, fill the values in or set missing=drop_subjects.",
        )


def _constant_cells(tests: CellTests, samples: Samples) -> Iterator[AnalysisWarning]:
    if tests.constant.any():
        yield AnalysisWarning(
            code="constant_cells",
            message="Left untested for having no variance within the groups: "
            f"{_cells(tests.constant, samples)}. They do not affect the other cells. If this is "
            "unexpected, look for a dead channel or a detection limit.",
        )
    if tests.separated.any():
        yield AnalysisWarning(
            code="constant_cells_differ",
            message="Some untested cells show a difference but no variance at all: "
            f"{_cells(tests.separated, samples)}. A t test cannot judge them. Look at them "
            "yourself: this is a perfect effect, or a coding artefact.",
        )


def _cells(flags: Flags, samples: Samples) -> str:
    places = np.argwhere(flags)
    first = "; ".join(samples.cell_name(row, column) for row, column in places[:3].tolist())
    if len(places) == 1:
        return f"1 cell, at {first}"
    return f"{len(places)} cells, at {first}" + (" and elsewhere" if len(places) > 3 else "")


def _looks_symmetric(tests: CellTests) -> bool:
    if not is_symmetric(tests.difference, tests.sd, tests.valid):
        return False
    return bool(np.triu(tests.counted & tests.counted.T, 1).any())
