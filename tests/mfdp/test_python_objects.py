"""What people pass from a notebook, and what they do with a result."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import mfdp
from tests.mfdp.studies import codes, small_study

T, C = small_study()


def refusal(*groups, **options):
    with pytest.raises(mfdp.InputError) as caught:
        mfdp.analyze(*groups, **options)
    return caught.value


def test_a_list_of_masked_matrices_keeps_its_masks():
    coded = T.copy()
    coded[3, 1, 2] = -999
    subjects = [np.ma.masked_equal(matrix, -999) for matrix in coded]
    assert refusal(subjects, C).code == "missing_values"
    result = mfdp.analyze(subjects, C, missing="drop_cells")
    assert np.argwhere(~result.tested).tolist() == [[1, 2]]


def test_data_frames_must_agree_in_their_labels():
    treatment, control = ([pd.DataFrame(matrix) for matrix in group] for group in (T, C))
    assert mfdp.analyze(treatment, control).summary == mfdp.analyze(T, C).summary
    assert refusal(treatment, [frame[::-1] for frame in control]).code == "label_mismatch"
    treatment[2] = treatment[2].iloc[:, ::-1]
    assert "0 and 2 of treatment" in str(refusal(treatment, control))


def test_a_path_is_sent_to_read():
    assert "mfdp.read" in str(refusal("study.csv"))


@pytest.mark.parametrize(("option", "value"), [("progress", True), ("permutations", np.True_)])
def test_true_is_neither_a_function_nor_a_count(option, value):
    assert refusal(T, C, **{option: value}).option == option


def test_numpy_scalars_are_options():
    given = {"threshold": np.float32(0.25), "seed": np.uint8(3), "equal_variance": np.False_}
    plain = {name: value.item() for name, value in given.items()}
    assert mfdp.analyze(T, C, **given).options == mfdp.analyze(T, C, **plain).options


@pytest.mark.parametrize("name", ["q_values", "adjusted_p_values"])
def test_derived_arrays_are_read_only(name):
    with pytest.raises(ValueError, match="read-only"):
        getattr(mfdp.analyze(T, C), name)[0, 0] = 0


def test_copies_of_a_result_select_alike():
    result = mfdp.analyze(T, C, permutations=50)
    for twin in (copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
        assert twin.select(target_fdp=0.3).summary == result.select(target_fdp=0.3).summary


def test_analyses_on_several_threads_agree():
    with ThreadPoolExecutor(3) as pool:
        summaries = list(pool.map(lambda _: mfdp.analyze(T, C, permutations=200).summary, range(3)))
    assert summaries == [mfdp.analyze(T, C, permutations=200).summary] * 3


@pytest.mark.parametrize(("noisy", "fires"), [(slice(0, 3), True), (slice(3, None), False)])
def test_variances_are_compared_within_the_mask(noisy, fires):
    treatment, control = np.split(np.random.default_rng(0).normal(size=(50, 20, 30)), [10])
    treatment[:, :, noisy] *= 3
    mask = np.zeros((20, 30), bool)
    mask[:, :3] = True
    result = mfdp.analyze(treatment, control, mask=mask, permutations=50)
    assert ("unequal_variances" in codes(result)) is fires
    assert (result.fdp_bound is None) is fires
