"""Which cells of matrix-valued data differ, and what share of those findings is false."""

from importlib import import_module
from typing import TYPE_CHECKING

from mfdp.errors import InputError

if TYPE_CHECKING:
    from mfdp.formats.read import read
    from mfdp.samples import Samples

__all__ = ["InputError", "Samples", "read"]
__version__ = "0.1.0"

# Loaded on first use, so that `mfdp --help` does not wait for NumPy and SciPy.
_MODULE_OF = {"Samples": "mfdp.samples", "read": "mfdp.formats.read"}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'mfdp' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)
