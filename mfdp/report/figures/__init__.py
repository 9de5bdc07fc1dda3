"""One function a figure, from a result to a `Sheet`."""
