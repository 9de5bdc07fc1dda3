"""MATLAB's MAT files up to v7. Version 7.3 is HDF5."""

import math
import struct
import warnings
import zlib
from typing import IO, Any

import numpy as np
import scipy.io

from mfdp.formats.context import CHUNK_BYTES, Context, parsing
from mfdp.formats.readers.contents import MAX_DEPTH, Contents, Variable
from mfdp.formats.sources import Source

MATLAB_OBJECT = (
    "a MATLAB object such as a table, string or categorical: convert it with cellstr or double, "
    "or use writetable"
)
_COMPRESSED = 15
_HEADER_BYTES = 128


def read_mat(source: Source, context: Context) -> Contents:
    contents = Contents(source.name, "MATLAB")
    with parsing(source.name, "a MAT file"), source.path.open("rb") as file:
        size = _unpacked_size(file, source.name, context)
        with warnings.catch_warnings(action="ignore"):
            file.seek(0)
            for name, shape, kind in _directory(file):
                if kind != "sparse" and math.prod(shape) > size:
                    raise ValueError(f"{name} claims more values than the file holds")
            file.seek(0)
            variables = scipy.io.loadmat(file)
        for name, value in variables.items():
            if not name.startswith("__"):
                contents.variables += _variables(name, value, contents, 0)
    return contents


def _directory(file: IO[bytes]) -> list[tuple[str, tuple[int, ...], str]]:
    try:
        return list(scipy.io.whosmat(file))
    except TypeError:  # SciPy cannot list a file that holds an object
        return []


def _unpacked_size(file: IO[bytes], name: str, context: Context) -> int:
    """Walk the file's elements, unpacking each a piece at a time to count its bytes."""
    order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
    total = 0
    while len(tag := file.read(8)) == 8:
        kind, remaining = struct.unpack(f"{order}II", tag)
        inflater = zlib.decompressobj()
        while remaining:
            chunk = file.read(min(remaining, CHUNK_BYTES // 64))
            if not chunk:
                raise EOFError("it ends in the middle of a variable")
            remaining -= len(chunk)
            size = len(inflater.decompress(chunk) if kind == _COMPRESSED else chunk)
            context.count_parsed(size, name)
            total += size
    return total


def _variables(name: str, value: Any, contents: Contents, depth: int) -> list[Variable]:
    if isinstance(value, scipy.io.matlab.MatlabOpaque | scipy.io.matlab.MatlabFunction):
        contents.unreadable.append(f"{name} ({MATLAB_OBJECT})")
        return []
    if not isinstance(value, np.ndarray) or depth > MAX_DEPTH:
        contents.unreadable.append(f"{name} (sparse, or nested too deeply)")
        return []
    if value.dtype.names:
        return [
            variable
            for field in value.dtype.names
            for variable in _list(f"{name}.{field}", value[field], contents, depth)
        ]
    if value.dtype.hasobject:
        return _list(name, value, contents, depth)
    return [Variable.of(name, value)]


def _list(name: str, cells: Any, contents: Contents, depth: int) -> list[Variable]:
    """A cell array, or one field across the elements of a struct."""
    if cells.size == 1:
        return _variables(name, cells.item(), contents, depth + 1)
    items = [
        _variables(f"{name}{{{number}}}", cell, contents, depth + 1)
        for number, cell in enumerate(cells.ravel(order="F"), 1)
    ]
    return contents.gather(name, items, flat=cells.size == max(cells.shape))
