"""An S3 bucket on loopback, from moto."""

import logging
import secrets
from contextlib import contextmanager

import httpx
from moto.server import ThreadedMotoServer


@contextmanager
def moto_bucket():
    """The settings for it. Endpoint and keys are explicit, so that none is looked for elsewhere."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    try:
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        name = secrets.token_hex(8)  # all of moto's servers in a process share their buckets
        httpx.put(f"{endpoint}/{name}", trust_env=False, timeout=120).raise_for_status()
        yield {
            "MFDP_STORAGE_URL": f"s3://{name}/mfdp",
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ALLOW_HTTP": "true",
            "AWS_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "NO_PROXY": "127.0.0.1",
        }
    finally:
        server.stop()
