import pytest

import mfdp
from benchmarks.paper_settings import SETTINGS
from benchmarks.paper_tables import METHODS, Table, play


def test_the_benchmark_measures_what_analyze_reports():
    setting = "3: (2,4), t6"
    outcome = play(Table(subjects=20, side=40, threshold=0.01, rounds=1, published={}), setting, 0)
    study = mfdp.simulate.study(subjects=(20, 20), shape=(40, 40), **SETTINGS[setting])
    for method in METHODS:
        result = mfdp.analyze(study.treatment, study.control, method=method, threshold=0.01)
        assert outcome["true"] == study.true_fdp(result.selected)
        assert outcome[method]["estimate"] == pytest.approx(result.estimated_fdp)
        assert set(outcome[method]["warnings"]) == {warning.code for warning in result.warnings}
