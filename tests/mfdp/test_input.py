"""Bad input is refused with its cause and cure; gaps and constant cells are handled as asked."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mfdp
from tests.mfdp.studies import METHODS, codes, message, real_study, small_study

T, C = small_study()


def changed(group, index, value):
    copy = group.copy()
    copy[index] = value
    return copy


@pytest.mark.parametrize(
    ("groups", "options", "code", "words"),
    [
        ((T, C[:, :5]), {}, "shape_mismatch", "14 x 9 x 13 and control is 11 x 5 x 13"),
        ((T.T, C.T), {}, "shape_mismatch", "last axis"),
        ((T, C.swapaxes(1, 2)), {}, "shape_mismatch", "transposed"),
        ((T[0], C[0]), {}, "wrong_dimensions", "2-D"),
        (([[[1, 2]], [[1]]], C), {}, "shape_mismatch", "ragged"),
        ((T, C[:1]), {}, "too_few_subjects", "control group has 1 subject"),
        ((T[:0], C), {}, "too_few_subjects", "treatment group has no subjects"),
        ((T,), {}, "design_mismatch", "design=one_sample"),
        ((T, C), {"design": "one_sample"}, "design_mismatch", "there are two"),
        ((T, C), {"design": "paired"}, "design_mismatch", "14 treatment and 11 control"),
        ((T + 0j, C), {}, "not_numeric", "complex"),
        ((T.astype(str), C), {}, "not_numeric", "text"),
        ((T.astype(object), C), {}, "not_numeric", "objects"),
        (
            (T, changed(C, (3, 4, 5), np.nan)),
            {},
            "missing_values",
            "control subject at index 3, row 4, column 5",
        ),
        (
            (changed(T, (0, 1, 2), -np.inf), C),
            {"missing": "drop_cells", "row_labels": list("abcdefghi")},
            "infinite_values",
            "treatment subject at index 0, row 1 ('b'), column 2",
        ),
        ((np.ma.masked_greater(T, 4), C), {}, "missing_values", "treatment subject"),
        ((changed(T, (2, 1, 1), 1e200), C), {}, "values_too_large", "rescale"),
        ((changed(T, (2, 1, 1), 1.7e308), C), {}, "values_too_large", "rescale"),
        ((changed(T, (0, 1, 1), 1.7e308), C), {}, "values_too_large", "rescale"),
        ((T * 0, C * 0), {}, "no_testable_cells", "constant"),
        ((T, T), {"design": "paired"}, "no_testable_cells", "same data twice"),
        ((T, C), {"treshold": 0.1}, "unknown_option", "Did you mean threshold?"),
        ((T, C), {"threshold": 0.1, "target_fdp": 0.1}, "conflicting_options", "Give one"),
        ((T, C), {"method": "pasta"}, "invalid_option", "'sandwich'"),
        ((T, C), {"target_fdp": 5}, "invalid_option", "less than 1"),
        ((T, C), {"threshold": np.nan}, "invalid_option", "finite"),
        ((T, C), {"permutations": True}, "invalid_option", "yes-or-no"),
        ((T, C), {"factors": 2}, "conflicting_options", "row_factors"),
        ((T, C), {"row_factors": 10}, "invalid_option", "at most 9"),
        ((T, C), {"symmetric": True}, "not_symmetric", "9 x 13"),
        ((T[..., :9], C[..., :9]), {"symmetric": True}, "not_symmetric", "one triangle"),
        ((T, C), {"mask": np.ones((13, 9))}, "invalid_mask", "13 x 9"),
        ((T, C), {"mask": np.zeros((9, 13))}, "invalid_mask", "no cell"),
        ((T, C), {"row_labels": ["a"]}, "shape_mismatch", "9 rows"),
        ((T, C), {"row_correlation": np.eye(13)}, "invalid_correlation", "9 x 9"),
        ((T, C), {"row_correlation": np.tri(9)}, "invalid_correlation", "not symmetric"),
        ((T, C), {"row_correlation": 2 * np.eye(9)}, "invalid_correlation", "diagonal"),
        ((T, C), {"row_correlation": 2 * np.eye(9) - 1}, "invalid_correlation", "definite"),
    ],
)
def test_refusals(groups, options, code, words):
    with pytest.raises(mfdp.InputError) as refusal:
        mfdp.analyze(*groups, **options)
    assert words in str(refusal.value)
    assert refusal.value.code == code


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("method", METHODS)
def test_a_constant_row_is_as_if_it_were_not_there(dtype, method):
    groups = [group.astype(dtype) for group in (T, C)]
    padded = [np.insert(group, 4, 0.04, axis=1) for group in groups]
    padded[0][::2, 4] = np.nextafter(dtype(0.04), dtype(1))
    result = mfdp.analyze(*padded, method=method, threshold=0.01)
    plain = mfdp.analyze(*groups, method=method, threshold=0.01)
    assert np.isnan(result.p_values[4]).all()
    assert_allclose(np.delete(result.p_values, 4, 0), plain.p_values, rtol=1e-12)
    assert result.estimated_fdp == pytest.approx(plain.estimated_fdp, rel=1e-4)
    assert codes(result) - codes(plain) == {"constant_cells"}


def test_one_constant_cell_hardly_moves_the_estimate(real_data):
    treatment, control = real_study(real_data, "eeg_alcohol")
    treatment[:, 0, 0] = control[:, 0, 0] = 0.04
    result = mfdp.analyze(treatment, control, threshold=0.001)
    assert (result.discoveries, result.summary.tested_cells) == (412, 4095)
    assert result.estimated_false_discoveries == pytest.approx(10.36, rel=0.02)


def test_a_constant_cell_whose_means_differ_is_named():
    result = mfdp.analyze(changed(T, np.s_[:, 8, 2], 1), changed(C, np.s_[:, 8, 2], 0))
    assert "row 8, column 2" in message(result, "constant_cells_differ")
    assert not result.selected[8, 2]
    assert result.difference[8, 2] == 1


def test_a_paired_difference_that_is_constant_up_to_rounding():
    control = changed(C, np.s_[:, 8, 2], 1000 * C[:, 8, 2])
    treatment = changed(T[:11], np.s_[:, 8, 2], control[:, 8, 2] + 0.04)
    result = mfdp.analyze(treatment, control, design="paired")
    assert result.summary.tested_cells == 116
    assert "constant_cells_differ" in codes(result)


def test_a_cell_that_varies_in_one_group_only_is_tested():
    control = changed(C, np.s_[:, 0, 0], 0)
    result = mfdp.analyze(T, control, equal_variance=False)
    assert result.p_values[0, 0] == pytest.approx(stats.ttest_1samp(T[:, 0, 0], 0).pvalue)


@pytest.mark.parametrize("method", METHODS)
def test_dropping_cells(method):
    options = {"method": method, "threshold": 0.01, "permutations": 100}
    result = mfdp.analyze(changed(T, np.s_[3, :, 12], np.nan), C, missing="drop_cells", **options)
    plain = mfdp.analyze(T[..., :12], C[..., :12], **options)
    assert result.summary.dropped_cells == 9
    assert "9 cells" in message(result, "dropped_cells")
    assert result.estimated_fdp == pytest.approx(plain.estimated_fdp, rel=1e-4)
    assert result.fdp_bound == plain.fdp_bound


def test_scattered_gaps_do_not_shrink_the_correlations():
    treatment, control = small_study(subjects=(40, 40), shape=(30, 200))
    whole = mfdp.analyze(treatment, control)
    treatment[0, np.random.default_rng(0).random((30, 200)) < 0.3] = np.nan
    gapped = mfdp.analyze(treatment, control, missing="drop_cells")
    assert gapped.row_eigenvalues[0] == pytest.approx(whole.row_eigenvalues[0], rel=0.05)
    assert_allclose(np.diag(gapped.column_correlation), 1)


@pytest.mark.parametrize("design", ["two_sample", "paired"])
def test_dropping_subjects(design):
    ids = [f"s{index}" for index in range(11)]
    options = {"design": design, "threshold": 0.01, "permutations": 100}
    result = mfdp.analyze(
        T[:11],
        changed(C, (4, 0, 0), np.nan),
        missing="drop_subjects",
        treatment_ids=ids,
        control_ids=ids,
        **options,
    )
    treatment = np.delete(T[:11], 4, 0) if design == "paired" else T[:11]
    plain = mfdp.analyze(treatment, np.delete(C, 4, 0), **options)
    assert_array_equal(result.p_values, plain.p_values)
    assert (result.estimated_fdp, result.fdp_bound) == (plain.estimated_fdp, plain.fdp_bound)
    assert "control subject 's4' (index 4)" in result.summary.dropped_subjects
    assert result.control_ids == tuple(ids[:4] + ids[5:])


def test_a_gap_outside_the_mask_is_no_error():
    mask = changed(np.ones((9, 13), bool), (8, 8), False)
    result = mfdp.analyze(changed(T, (0, 8, 8), np.inf), C, mask=mask, permutations=50)
    assert result.summary.tested_cells == 116


@pytest.mark.parametrize(
    ("missing", "words"),
    [
        ("error", "A value is missing"),
        ("drop_cells", "Every cell is missing in at least one subject"),
        ("drop_subjects", "no subjects left after dropping the 391"),
    ],
)
def test_mostly_missing_real_data_is_refused(real_data, missing, words):
    with pytest.raises(mfdp.InputError, match=words):
        mfdp.analyze(*real_study(real_data, "microbiome"), missing=missing)


def test_paired_subjects_are_matched_by_id():
    ids, order = np.array(list("abcdefghijk")), np.random.default_rng(0).permutation(11)
    result = mfdp.analyze(
        T[:11], C[order], design="paired", treatment_ids=ids, control_ids=ids[order]
    )
    assert_allclose(result.statistics, stats.ttest_rel(T[:11], C).statistic)
    assert result.control_ids == result.treatment_ids
    for control_ids, words in (("abcdefghijz", "'k', 'z'"), ("abcdefghija", "repeats 'a'")):
        with pytest.raises(mfdp.InputError, match=words):
            mfdp.analyze(
                T[:11], C, design="paired", treatment_ids=ids, control_ids=list(control_ids)
            )


@pytest.mark.parametrize("method", METHODS)
def test_symmetric_matrices_count_each_pair_once(real_data, method):
    groups = real_study(real_data, "connectivity")
    result = mfdp.analyze(*groups, method=method, symmetric=True, threshold=0.01)
    twice = mfdp.analyze(*groups, method=method, threshold=0.01)
    assert result.summary.tested_cells == 74 * 73 // 2
    assert 2 * result.discoveries == result.selected.sum() == twice.discoveries > 0
    assert result.estimated_fdp == pytest.approx(twice.estimated_fdp, rel=1e-3)
    for cells in (result.selected, result.p_values, result.q_values, result.difference):
        assert_array_equal(cells, cells.T)
    assert "symmetric_input" in codes(twice) - codes(result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (2, 2)])
def test_the_smallest_studies(method, shape):
    groups = small_study(subjects=(2, 2), shape=shape)
    result = mfdp.analyze(*groups, method=method, threshold=0.9, permutations=10)
    assert_allclose(result.p_values, stats.ttest_ind(*groups).pvalue)
    assert 0 <= result.estimated_fdp <= 1
