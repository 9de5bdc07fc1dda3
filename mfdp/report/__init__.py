"""Figures and the HTML report. Only `figure` is public; importing it loads no drawing code."""

from mfdp.report.catalogue import figure

__all__ = ["figure"]
