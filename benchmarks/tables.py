"""Markdown tables of Monte Carlo results."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike


def markdown_table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    body = [header, ["---"] * len(header), *lines]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in body)


def mean_with_error(values: ArrayLike, digits: int = 2) -> str:
    """The mean, and its standard error in brackets."""
    sample = np.asarray(values, float)
    return f"{sample.mean():.{digits}f} ({sample.std(ddof=1) / np.sqrt(sample.size):.{digits}f})"


def sd_with_error(values: ArrayLike) -> str:
    """The standard deviation, and its standard error, which allows for heavy tails."""
    sample = np.asarray(values, float)
    sd = sample.std(ddof=1)
    error = ((sample - sample.mean()) ** 2).std(ddof=1) / (2 * sd * np.sqrt(sample.size))
    return f"{sd:.2f} ({error:.2f})"
