"""Warnings in plain words, each with a stable code and what to do next."""

from mfdp.diagnostics.data import UNEQUAL_VARIANCES, data_warnings
from mfdp.diagnostics.model import bound_warnings, few_discoveries, model_warnings

__all__ = [
    "UNEQUAL_VARIANCES",
    "bound_warnings",
    "data_warnings",
    "few_discoveries",
    "model_warnings",
]
