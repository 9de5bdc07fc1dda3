"""What must not change a result."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import mfdp
from tests.mfdp.studies import METHODS, small_study

cases = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 10**6),
        "shape": st.tuples(st.integers(4, 12), st.integers(6, 15)),
        "options": st.fixed_dictionaries(
            {"method": st.sampled_from(METHODS), "equal_variance": st.booleans()}
        ),
    }
)


def check(case, change, same_cells=lambda cells: cells, sign=1, swap=False):
    """`change` is applied to both groups; `same_cells` does to a rows x columns array the same."""
    groups = small_study(case["seed"], shape=case["shape"])
    changed = [change(group) for group in groups][:: -1 if swap else 1]
    before, after = (
        mfdp.analyze(*each, threshold=0.02, **case["options"]) for each in (groups, changed)
    )
    # A baseline of 1e8 rounds the values themselves at 1e-8.
    assert_allclose(after.statistics, sign * same_cells(before.statistics), atol=1e-6)
    assert_array_equal(after.selected, same_cells(before.selected))
    assert after.factors.total == before.factors.total
    assert after.estimated_false_discoveries == pytest.approx(
        before.estimated_false_discoveries, rel=1e-4
    )
    assert after.select(target_fdp=0.2).discoveries == before.select(target_fdp=0.2).discoveries


@given(cases, st.sampled_from([1, 1e4, 1e8]))
def test_a_baseline_shared_by_both_groups(case, size):
    baseline = size * np.random.default_rng(case["seed"]).uniform(-1, 1, case["shape"])
    check(case, lambda group: group + baseline)


@given(cases, st.sampled_from([1, 8, 100]))
def test_rescaling_cells(case, decades):
    scale = 10 ** np.random.default_rng(case["seed"]).uniform(-decades, decades, case["shape"])
    check(case, lambda group: group * scale)


@given(cases)
def test_swapping_the_groups(case):
    check(case, lambda group: group, sign=-1, swap=True)


@given(cases)
def test_transposing(case):
    check(case, lambda group: group.swapaxes(1, 2), np.transpose)


@given(cases)
def test_reordering_rows_columns_and_subjects(case):
    rng = np.random.default_rng(case["seed"])
    rows, columns = np.ix_(*map(rng.permutation, case["shape"]))
    check(case, lambda g: rng.permutation(g)[:, rows, columns], lambda cells: cells[rows, columns])


@given(cases, st.sampled_from(["fortran", "subjects last", "big-endian"]))
def test_memory_layout(case, layout):
    change = {
        "fortran": np.asfortranarray,
        "subjects last": lambda group: np.moveaxis(np.moveaxis(group, 0, -1).copy(), -1, 0),
        "big-endian": lambda group: group.astype(">f8"),
    }
    check(case, change[layout])


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.int64, np.float16, np.float32, bool])
@pytest.mark.parametrize("design", ["two_sample", "paired"])
def test_every_real_type_gives_the_result_of_its_float64_copy(dtype, design):
    groups = small_study(subjects=(15, 15))
    stored = [(g > 0 if dtype is bool else 20 * g + 120).astype(dtype) for g in groups]
    narrow = mfdp.analyze(*stored, design=design, threshold=0.02)
    wide = mfdp.analyze(*(g.astype(float) for g in stored), design=design, threshold=0.02)
    assert_array_equal(narrow.statistics, wide.statistics)
    assert narrow.summary == wide.summary


def test_the_number_of_threads():
    groups = small_study(subjects=(40, 37), shape=(90, 130))
    results = []
    for threads in (1, 3):
        with threadpool_limits(threads):
            results.append(mfdp.analyze(*groups, permutations=200, threshold=0.001))
    assert_array_equal(results[0].column_correlation, results[1].column_correlation)
    assert results[0].summary == results[1].summary


def test_the_input_is_left_as_it_was():
    treatment, control = small_study()
    mask = np.ones((9, 13), bool)
    known = np.eye(9)
    mfdp.analyze(treatment, control, mask=mask, row_correlation=known, permutations=50)
    assert_array_equal(treatment, small_study()[0])
    assert all(array.flags.writeable for array in (treatment, control, mask, known))
