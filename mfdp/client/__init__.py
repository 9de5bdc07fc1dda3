"""Run analyses on an mfdp service, and get the same `Result` that `mfdp.analyze` returns.

with Client("http://localhost:8000") as client:
    result = client.analyze("study.csv", target_fdp=0.05)
"""

from mfdp.client.errors import (
    AccessDeniedError,
    BadInputError,
    JobCancelledError,
    JobFailedError,
    NotFoundError,
    ServiceError,
    UnavailableError,
    WaitTimeoutError,
)
from mfdp.client.job import Job
from mfdp.client.operations import Client

__all__ = [
    "AccessDeniedError",
    "BadInputError",
    "Client",
    "Job",
    "JobCancelledError",
    "JobFailedError",
    "NotFoundError",
    "ServiceError",
    "UnavailableError",
    "WaitTimeoutError",
]
