"""A job as the service last described it."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict


class Job(BaseModel):
    """The job document of docs/api.md. Fields that a later service adds are kept too."""

    model_config = ConfigDict(frozen=True, extra="allow")

    id: str
    status: str
    name: str | None = None
    metadata: dict[str, Any] = {}
    stage: str | None = None
    progress: float = 0
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    options: dict[str, Any] = {}
    summary: dict[str, Any] | None = None
    error: dict[str, Any] | None = None

    @property
    def ended(self) -> bool:
        return self.status in ("succeeded", "failed", "cancelled")
