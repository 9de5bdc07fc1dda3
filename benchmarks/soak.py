"""Submits jobs to `mfdp serve` while killing its parts at random, then checks every result.

    python -m benchmarks.soak [--jobs 300] [--kills 30] [--seed 0]

A job is lost if it was answered with 202 and never ends, and wrong if its result is not what the
library gives for its data. The seed fixes the data, the victims and the job at which each dies.
"""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from threading import Timer

import httpx
import psutil

from benchmarks.tables import markdown_table
from tests.harness.jobs import ENDED, is_right, post, study
from tests.harness.processes import PATIENCE, Stack, wait_until

VICTIMS = ("analysis", "worker", "api", "valkey", "serve", "everything")
# Jobs long enough for a kill to find one running.
PERMUTATIONS = 1000


def data_of(seed: int, number: int) -> dict:
    return study([seed, number], subjects=15, shape=(20, 30))


def kill(stack: Stack, victim: str, chance: random.Random) -> None:
    if victim == "everything":
        stack.kill_all()
    elif victim == "serve":
        stack.process.kill()
        stack.process.wait()
    else:
        with suppress(psutil.NoSuchProcess):
            chance.choice(wait_until(lambda: stack.parts(victim), victim)).kill()


def persist(stack: Stack, request) -> httpx.Response:
    """Repeat a request until it is answered, as a careful client would."""

    def answer() -> httpx.Response | None:
        if stack.process.poll() is not None:
            stack.start()
        with suppress(httpx.TransportError):
            response = request(stack.http)
            return None if response.status_code == 503 else response
        return None

    return wait_until(answer, "an answer")


def submit_under_fire(stack: Stack, jobs: int, kills: int, seed: int) -> list[str]:
    chance = random.Random(seed)
    victims = [VICTIMS[turn % len(VICTIMS)] for turn in range(kills)]
    chance.shuffle(victims)
    schedule = dict(zip(chance.sample(range(jobs), kills), victims, strict=True))
    ids: list[str] = []
    for number in range(jobs):
        killer = None
        if number in schedule:
            # Kill a stack that is working, and at some moment of a submission.
            if len(ids) > 4:
                outcome_of(stack, ids[-4])
            killer = Timer(chance.uniform(0, 0.02), kill, [stack, schedule[number], chance])
            killer.start()
        key, data = {"Idempotency-Key": f"soak-{number}"}, data_of(seed, number)
        response = persist(
            stack, lambda http, key=key, data=data: post(http, data, key, permutations=PERMUTATIONS)
        )
        ids.append(response.raise_for_status().json()["id"])
        if killer is not None:
            killer.join()
    return ids


def outcome_of(stack: Stack, job_id: str) -> dict | None:
    """The job once it has ended; None if it is gone or never ends."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        path, wait = f"/v1/jobs/{job_id}", {"Prefer": "wait=5"}
        response = persist(stack, lambda http, path=path, wait=wait: http.get(path, headers=wait))
        if not response.is_success:
            break
        if response.json()["status"] in ENDED:
            return response.json()
    return None


def soak(folder: Path, jobs: int, kills: int, seed: int, **settings: object) -> Counter:
    counts = Counter(dict.fromkeys(["right", "wrong", "lost", "failed", "run again"], 0))
    stack = Stack(folder, **settings)
    try:
        ids = submit_under_fire(stack.start(), jobs, kills, seed)
        for number, job_id in enumerate(ids):
            if (job := outcome_of(stack, job_id)) is None:
                counts["lost"] += 1
            elif job["status"] != "succeeded":
                counts["failed"] += 1
            else:
                right = is_right(stack.http, job, data_of(seed, number), permutations=PERMUTATIONS)
                counts["right" if right else "wrong"] += 1
                counts["run again"] += job["attempts"] > 1
        page = stack.http.get("/v1/jobs", params={"limit": 1000}).json()
        counts["duplicated"] = len({job["id"] for job in page["jobs"]} - set(ids))
    finally:
        stack.kill_all()
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--jobs", type=int, default=300)
    parser.add_argument("--kills", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        counts = soak(Path(folder), asked.jobs, asked.kills, asked.seed)
    print(markdown_table(["jobs", "kills", *counts], [[asked.jobs, asked.kills, *counts.values()]]))
    sys.exit(counts["right"] != asked.jobs or counts["duplicated"] > 0)


if __name__ == "__main__":
    main()
