"""Does the FDP estimate track the truth under each design and option?

    python -m benchmarks.designs [--rounds N]

Model 1 (2,4) at 60 x 60, an effect in 8 x 15 cells, and the threshold 0.005.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import mfdp
from benchmarks.rounds import Round, rounds_parser, run_rounds
from benchmarks.tables import markdown_table, mean_with_error

THRESHOLD = 0.005

# The groups, the cells with an effect, and the options.
Case = tuple[tuple[np.ndarray, ...], np.ndarray, dict[str, Any]]

draw = partial(mfdp.simulate.study, shape=(60, 60), signal_shape=(8, 15))


def with_options(seed: int, **options: Any) -> Case:
    study = draw(seed=seed, signal=-1 if options.get("alternative") == "less" else 1)
    return (study.treatment, study.control), study.truth, options


def paired(seed: int) -> Case:
    study = draw(seed=seed)
    own_level = 3 * np.random.default_rng([seed, 1]).standard_normal(study.control.shape)
    groups = study.treatment + own_level, study.control + own_level
    return groups, study.truth, {"design": "paired"}


def one_sample(seed: int) -> Case:
    study = draw(seed=seed, signal=0.7)
    return (study.treatment,), study.truth, {"design": "one_sample"}


def welch(seed: int) -> Case:
    study = draw(seed=seed, subjects=(30, 70))
    return (2 * study.treatment, study.control), study.truth, {"equal_variance": False}


def masked(seed: int) -> Case:
    return with_options(seed, mask=np.broadcast_to(np.arange(60) < 30, (60, 60)))


def with_gaps(seed: int, missing: str, gaps: int) -> Case:
    groups, truth, options = with_options(seed, missing=missing)
    groups[0].flat[np.random.default_rng([seed, 1]).choice(groups[0].size, gaps)] = np.nan
    return groups, truth, options


def known(seed: int) -> Case:
    study = draw(seed=seed)
    options = {name: getattr(study, name) for name in ("row_correlation", "column_correlation")}
    return (study.treatment, study.control), study.truth, options


def single_row(seed: int) -> Case:
    study = mfdp.simulate.study(shape=(1, 1000), signal_shape=(1, 50), seed=seed)
    return (study.treatment, study.control), study.truth, {}


def symmetric(seed: int) -> Case:
    """Connectivity: Fisher's z of the correlations among 60 regions over 100 time points."""
    rng = np.random.default_rng([seed, 1])
    root = np.linalg.cholesky(draw(seed=seed, subjects=(1, 1)).column_correlation)
    series = root @ rng.standard_normal((100, 60, 100))
    values = np.arctanh([np.corrcoef(each) * (1 - np.eye(60)) for each in series])
    truth = np.zeros((60, 60), bool)
    truth[:8, 8:18] = truth[8:18, :8] = True
    values[:50, truth] += 0.1
    return (values[:50], values[50:]), truth, {"symmetric": True}


CASES: dict[str, Callable[[int], Case]] = {
    "two_sample": with_options,
    "paired": paired,
    "one_sample": one_sample,
    "greater": partial(with_options, alternative="greater"),
    "less": partial(with_options, alternative="less"),
    "Welch, 30 at sd 2 against 70": welch,
    "mask of half the columns": masked,
    "drop_cells, 400 gaps": partial(with_gaps, missing="drop_cells", gaps=400),
    "drop_subjects, 10 gaps": partial(with_gaps, missing="drop_subjects", gaps=10),
    "known correlations": known,
    "thresholded": partial(with_options, correlation="thresholded"),
    "a single row of 1000": single_row,
    "symmetric": symmetric,
}


def play(case: Callable[[int], Case], seed: int) -> Round:
    groups, truth, options = case(seed)
    result = mfdp.analyze(*groups, threshold=THRESHOLD, **options)
    selected = np.triu(result.selected) if options.get("symmetric") else result.selected
    found = max(result.discoveries, 1)
    return {
        "true": (selected & ~truth).sum() / found,
        "sandwich": result.estimated_fdp,
        "bh": min(THRESHOLD * result.summary.tested_cells, result.discoveries) / found,
    }


def line(name: str, rounds: list[Round]) -> tuple[str, ...]:
    true, sandwich, bh = (
        100 * np.array([each[key] for each in rounds]) for key in ("true", "sandwich", "bh")
    )
    errors = (f"{np.sqrt(np.mean((estimate - true) ** 2)):.1f}" for estimate in (sandwich, bh))
    correlation = np.corrcoef(sandwich, true)[0, 1]
    return (
        name,
        f"{true.mean():.1f}",
        mean_with_error(sandwich - true),
        *errors,
        f"{correlation:.2f}",
    )


if __name__ == "__main__":
    arguments = rounds_parser(__doc__, rounds=300).parse_args()
    log = arguments.output / "designs.jsonl"
    lines = [
        line(name, run_rounds(log, name, arguments.rounds, partial(play, case)))
        for name, case in CASES.items()
    ]
    header = ("Design", "Mean true FDP", "Bias", "RMSE", "RMSE of bh", "Correlation with the truth")
    print(markdown_table(header, lines))
