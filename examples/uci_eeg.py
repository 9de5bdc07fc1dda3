"""The paper's analysis (section 4) of the UCI EEG database: alcoholic against control subjects.

    python examples/uci_eeg.py eeg_full.tar --output uci-analysis

Download the archive from https://archive.ics.uci.edu/dataset/121/eeg+database (data: Henri
Begleiter, SUNY Brooklyn). The site's zip, eeg_full.tar and an unpacked folder all work, and so
does an NPZ of subjects that are already averaged.
"""

import argparse
import gzip
import io
import re
import tarfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

import mfdp

THRESHOLDS = (0.2, 0.1, 0.01, 0.001)
FIGURES = ("correlations", "scree", "thresholds", "fdp")

TRIAL_FILE = re.compile(r"\.rd\.\d+(\.gz)?$")
# The fourth letter of a subject's name is a for alcoholic and c for control.
HEADER = re.compile(
    r"# (?P<subject>co\d[ac]\d+)\.rd.*\n.*\n.*\n# (?P<task>.*?) *,? *trial (?P<n>\d+)"
)
SINGLE_STIMULUS = "S1 obj"


@dataclass
class Trial:
    channels: list[str]
    voltages: np.ndarray


def trial_files(name: str, stream: IO[bytes]) -> Iterator[tuple[str, bytes]]:
    """Every trial in a file. The site nests gzipped trials in a tar.gz per subject, in a tar."""
    if Path(name).name.startswith("._"):
        return
    if TRIAL_FILE.search(name):
        content = stream.read()
        yield name, gzip.decompress(content) if name.endswith(".gz") else content
    elif name.endswith(".zip"):
        with zipfile.ZipFile(stream) as zipped:
            for member in zipped.namelist():
                yield from trial_files(member, zipped.open(member))
    elif name.endswith((".tar", ".tar.gz", ".tgz")):
        with tarfile.open(fileobj=stream, mode="r|*") as tar:
            for entry in tar:
                if entry.isfile():
                    yield from trial_files(entry.name, tar.extractfile(entry))


def all_trial_files(source: Path) -> Iterator[tuple[str, bytes]]:
    for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
        if not path.is_dir():
            with path.open("rb") as stream:
                yield from trial_files(path.name, stream)


def parse_trial(name: str, content: bytes) -> Trial | None:
    """Lines are `trial channel time voltage`. None if there are only comments."""
    if not re.search(rb"^\d", content, re.MULTILINE):
        return None
    columns = [("trial", int), ("channel", "U8"), ("time", int), ("voltage", float)]
    lines = np.loadtxt(io.BytesIO(content), dtype=columns)
    times = lines["time"].max() + 1
    channels = lines["channel"][::times]
    if not np.array_equal(lines["time"], np.tile(np.arange(times), len(channels))):
        raise SystemExit(f"{name} is cut short or out of order. Download the archive again.")
    return Trial(channels.tolist(), lines["voltage"].reshape(-1, times))


def average_single_stimulus_trials(source: Path) -> dict[str, np.ndarray]:
    totals: dict[str, np.ndarray] = {}
    trials_of: dict[str, set[str]] = defaultdict(set)
    first, empty = None, 0
    for name, content in all_trial_files(source):
        header = HEADER.match(content[:300].decode("ascii", "replace").replace("\r", ""))
        if header is None and content.strip():
            raise SystemExit(f"{name} does not start like a trial of the UCI EEG database.")
        # The site's small and large sets repeat trials of the full set.
        if header and (
            header["task"] != SINGLE_STIMULUS or header["n"] in trials_of[header["subject"]]
        ):
            continue
        if (trial := parse_trial(name, content)) is None:
            empty += 1
            continue
        first = first or trial
        if (trial.channels, trial.voltages.shape) != (first.channels, first.voltages.shape):
            raise SystemExit(f"{name} has other channels or times than the trials before it.")
        totals[header["subject"]] = totals.get(header["subject"], 0) + trial.voltages
        trials_of[header["subject"]].add(header["n"])
    if first is None:
        raise SystemExit(f"{source} holds no single-stimulus trial.")
    print(f"Averaged {sum(map(len, trials_of.values()))} trials; skipped {empty} empty files.")

    arrays = {"row_labels": np.array(first.channels)}
    for group, letter in (("treatment", "a"), ("control", "c")):
        ids = sorted(subject for subject in totals if subject[3] == letter)
        arrays[group] = np.array([totals[id_] / len(trials_of[id_]) for id_ in ids])
        arrays[f"{group}_ids"] = np.array(ids)
    return arrays


def analyse(samples: mfdp.Samples, output: Path) -> None:
    sandwich, noodle = (mfdp.analyze(samples, method=m) for m in ("sandwich", "noodle"))
    summary = sandwich.summary
    print(
        f"{summary.treatment_subjects} alcoholic and {summary.control_subjects} control subjects, "
        f"{summary.rows} x {summary.columns} cells. Factors: sandwich {sandwich.factors.rows} x "
        f"{sandwich.factors.columns}, noodle {noodle.factors.total}."
    )
    print("threshold  selected  false (sandwich)  FDP (sandwich)  FDP (noodle)")
    for threshold in THRESHOLDS:
        one, other = (result.select(threshold=threshold) for result in (sandwich, noodle))
        print(
            f"{threshold:9}  {one.discoveries:8}  {one.estimated_false_discoveries:16.2f}  "
            f"{one.estimated_fdp:14.3f}  {other.estimated_fdp:12.3f}"
        )
    for warning in sandwich.warnings:
        print(f"Warning: {warning.message}")

    # The paper's curve: every 25th smallest p-value, up to the 2500th.
    lines = ["threshold,discoveries,estimated_false_discoveries,estimated_fdp"]
    for threshold in np.sort(sandwich.p_values[sandwich.tested])[24:2500:25].tolist():
        point = sandwich.select(threshold=threshold)
        values = (point.discoveries, point.estimated_false_discoveries, point.estimated_fdp)
        lines.append(",".join(map(str, (threshold, *values))))
    (output / "curve.csv").write_text("\n".join(lines) + "\n")
    for name in FIGURES:
        sandwich.figure(name).savefig(output / f"{name}.png", dpi=150)
    sandwich.save(output / "report.html")
    print(f"The curve, the figures and the report are in {output}.")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path, help="the archive, a folder, or an NPZ")
    parser.add_argument("--output", type=Path, default=Path("uci-analysis"))
    given = parser.parse_args(arguments)
    if not given.source.exists():
        parser.error(f"{given.source} does not exist")
    given.output.mkdir(parents=True, exist_ok=True)
    averaged = given.source
    if given.source.suffix != ".npz":
        averaged = given.output / "subjects.npz"
        np.savez(averaged, **average_single_stimulus_trials(given.source))
    try:
        analyse(mfdp.read(averaged), given.output)
    except mfdp.InputError as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()
