"""Time `mfdp.read` on a long CSV of two million lines, against the bare parser.

Run with: python -m benchmarks.read_speed
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

import mfdp

CHANNELS, TIMES = 64, 256


def long_table(values: NDArray[np.float64]) -> pl.DataFrame:
    subject, channel, time_point = np.indices(values.shape).reshape(3, -1)
    frame = pl.DataFrame(
        {"s": subject, "c": channel, "time": time_point, "voltage": values.ravel()}
    )
    treated = pl.col("s") < len(values) // 2
    return frame.select(
        subject=pl.format("s{}", "s"),
        group=pl.when(treated).then(pl.lit("patient")).otherwise(pl.lit("control")),
        channel=pl.format("E{}", "c"),
        time="time",
        voltage="voltage",
    )


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(path: Path, frame: pl.DataFrame, comma: bool, rounds: int) -> tuple[float, float]:
    """The best times of the parser and of the whole reading, taken in turns."""
    separator = ";" if comma else ","
    frame.write_csv(path, separator=separator, decimal_comma=comma)
    times = [
        (
            seconds(lambda: pl.read_csv(path, separator=separator, decimal_comma=comma)),
            seconds(lambda: mfdp.read(path)),
        )
        for _ in range(rounds)
    ]
    parser, reader = np.min(times, axis=0)
    return parser, reader


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--subjects", type=int, default=122)
    arguments.add_argument("--rounds", type=int, default=3)
    settings = arguments.parse_args()
    values = np.random.default_rng(0).normal(0, 10, (settings.subjects, CHANNELS, TIMES)).round(3)
    ordered = long_table(values)
    cases = {
        "commas, in order": (ordered, False),
        "commas, shuffled": (ordered.sample(fraction=1, shuffle=True, seed=0), False),
        "semicolons and decimal commas": (ordered, True),
    }
    print(f"{ordered.height:,} lines; best of {settings.rounds}\n")
    print("| File | polars.read_csv | mfdp.read | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.csv")
        for name, (frame, comma) in cases.items():
            parser, reader = compare(path, frame, comma, settings.rounds)
            samples = mfdp.read(path)
            np.testing.assert_array_equal(samples.treatment, values[: len(values) // 2])
            np.testing.assert_array_equal(samples.control, values[len(values) // 2 :])
            print(f"| {name} | {parser:.2f} s | {reader:.2f} s | {reader / parser:.1f} |")


if __name__ == "__main__":
    main()
