"""Seeded simulation rounds, kept on disk as they finish so that a long run can be resumed."""

import argparse
import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

Round = dict[str, Any]


def rounds_parser(description: str, rounds: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=rounds, help="rounds for each setting")
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("benchmark-output"),
        help="folder for results; rounds found there are not run again, so empty it after a change",
    )
    return parser


def run_rounds(log: Path, setting: str, count: int, play: Callable[[int], Round]) -> list[Round]:
    """`play` gets a seed that depends only on the setting's name and the round's number."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("a+") as file:
        file.seek(0)
        done = [entry for entry in map(json.loads, file) if entry["setting"] == setting]
        for number in range(len(done), count):
            seed = zlib.crc32(setting.encode()) * 10**6 + number
            done.append({"setting": setting, **play(seed)})
            print(json.dumps(done[-1]), file=file, flush=True)
    return done[:count]
