"""Two APIs and two workers that share Redis and a bucket, and no folder."""

import httpx

from tests.harness.bucket import moto_bucket
from tests.harness.jobs import WAIT, accepted, is_right, run, running, study, submit_endless
from tests.harness.processes import wait_until


def test_parts_that_share_no_folder(redis_server, start_part, tmp_path):
    with moto_bucket() as bucket:
        *workers, first, second = (
            start_part(name, data_dir=tmp_path / str(number), redis_url=redis_server.url, **bucket)
            for number, name in enumerate(["worker", "worker", "api", "api"])
        )
        # With one worker held, the next job must go to the other; then the same the other way.
        held = running(first.http, submit_endless(first.http))
        source = run(first.http, study(1))
        other = running(second.http, submit_endless(second.http))
        second.http.delete(held["links"]["self"])
        copy = accepted(
            second.http.post("/v1/jobs", json={"data_from": source["id"]}, headers=WAIT)
        )
        assert is_right(second.http, source, study(1))
        for job in (other, source):
            first.http.delete(job["links"]["self"])
        assert is_right(first.http, copy, study(1))
        assert first.http.post("/v1/inspect", json={"data_from": copy["id"]}).json()["rows"] == 6
        assert first.http.get("/readyz").is_success

        wait_until(lambda: all("The job succeeded." in worker.log for worker in workers))
        name = bucket["MFDP_STORAGE_URL"].split("/")[2]
        listing = httpx.get(f"{bucket['AWS_ENDPOINT_URL']}/{name}", trust_env=False).text
        assert listing.count("<Key>") == listing.count(f"<Key>mfdp/{copy['id']}/") == 3
        assert not list(tmp_path.glob("*/jobs"))
