"""RFC 9457 problem documents: what a refused request and a failed job both say."""

import errno
from http import HTTPStatus
from typing import Self

from pydantic import BaseModel, Field

from mfdp.errors import InputError


class Problem(BaseModel):
    """What went wrong, and what to do about it."""

    type: str = "about:blank"
    title: str = Field(examples=["Unprocessable Entity"])
    status: int = Field(examples=[422])
    code: str = Field(description="Stable, for programs.", examples=["shape_mismatch"])
    detail: str = Field(description="The cause and the cure, for people.")
    option: str | None = Field(None, description="The option that settles the matter, if one does.")
    choices: list[str] = Field([], description="The values of that option that fit this input.")

    @classmethod
    def of(cls, status: int, code: str, detail: str) -> Self:
        # Details quote users' text, which may not be valid Unicode.
        detail = detail.encode(errors="replace").decode()
        return cls(title=HTTPStatus(status).phrase, status=status, code=code, detail=detail)


class ProblemError(Exception):
    """Ends a request or a job with a problem document."""

    def __init__(self, status: int, code: str, detail: str, retry_after: int | None = None) -> None:
        super().__init__(status, code, detail, retry_after)
        self.problem = Problem.of(status, code, detail)
        self.retry_after = retry_after


def disk_full() -> ProblemError:
    return ProblemError(
        507,
        "disk_full",
        "The server's disk is too full to hold this. Delete old jobs or have its operator free "
        "some space, then submit again.",
    )


def explain(error: BaseException) -> Problem | None:
    """The problem behind a foreseen error; None for a fault in this program."""
    if isinstance(error, ProblemError):
        return error.problem
    if isinstance(error, InputError):
        settled_by = {"option": error.option, "choices": list(error.choices)}
        return Problem.of(422, error.code, str(error)).model_copy(update=settled_by)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return disk_full().problem
    if isinstance(error, MemoryError):
        return Problem.of(
            507,
            "out_of_memory",
            "The server ran out of memory. Send the data as .npy or .npz, which are streamed, "
            "test fewer cells, or use a larger machine.",
        )
    return None
