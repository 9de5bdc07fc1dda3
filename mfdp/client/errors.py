"""What can go wrong between a client and the service."""

from collections.abc import Iterable, Mapping
from typing import Any

from mfdp.client.job import Job
from mfdp.errors import InputError

_BAD_INPUT_STATUSES = (400, 413, 415, 422)


class ServiceError(Exception):
    """The base of the client's errors.

    `code` is stable, for programs. `status` is the HTTP status, if the service answered, and `job`
    the job concerned, if there is one. `option` and `choices` are as in `InputError`.
    """

    def __init__(
        self,
        message: str,
        *,
        code: str = "service_error",
        status: int | None = None,
        option: str | None = None,
        choices: Iterable[str] = (),
        job: Job | None = None,
    ) -> None:
        super().__init__(message)
        self.code = code
        self.status = status
        self.option = option
        self.choices = tuple(choices)
        self.job = job


class BadInputError(ServiceError, InputError):
    """The service refused the files or options, at once or when it came to read them."""


class AccessDeniedError(ServiceError):
    """The key is missing or wrong, or the service does not answer to this host name."""


class NotFoundError(ServiceError):
    """There is no such job, or it belongs to another key."""


class UnavailableError(ServiceError):
    """The service could not be reached, or stayed busy, through every retry."""


class JobFailedError(ServiceError):
    """The job ended without a result. Where its input was at fault, this is a BadInputError too."""


class JobCancelledError(ServiceError):
    """The job was cancelled."""


class WaitTimeoutError(ServiceError, TimeoutError):
    """The job did not end in time. It goes on, and can be waited for again."""


class _BadJobInputError(JobFailedError, BadInputError):
    pass


def refusal(status: int, problem: Mapping[str, Any]) -> ServiceError:
    """The error for a request that was answered with a problem document."""
    kinds: dict[int, type[ServiceError]] = {
        **dict.fromkeys(_BAD_INPUT_STATUSES, BadInputError),
        **dict.fromkeys((401, 403, 421), AccessDeniedError),
        **dict.fromkeys((408, 429, 502, 503, 504), UnavailableError),
        404: NotFoundError,
    }
    return _from_problem(kinds.get(status, ServiceError), {**problem, "status": status})


def require_success(job: Job) -> Job:
    """Raise the reason why a job that has ended has no result."""
    if job.status == "cancelled":
        raise JobCancelledError(f"Job {job.id} was cancelled.", code="job_cancelled", job=job)
    if job.error is not None:
        bad_input = job.error.get("status") in _BAD_INPUT_STATUSES
        raise _from_problem(_BadJobInputError if bad_input else JobFailedError, job.error, job)
    return job


def _from_problem(
    kind: type[ServiceError], problem: Mapping[str, Any], job: Job | None = None
) -> ServiceError:
    return kind(
        problem["detail"],
        code=problem["code"],
        status=problem["status"],
        option=problem.get("option"),
        choices=problem.get("choices") or (),
        job=job,
    )
