"""What a file holds: named arrays and tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from mfdp.formats.context import listing
from mfdp.samples import Labels, label_text, shape_text

if TYPE_CHECKING:
    from mfdp.formats.readers.table import Table


@dataclass(frozen=True, eq=False)
class Variable:
    """A named array, whose values are read only when `load` is called."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], NDArray[Any]]
    axis_labels: tuple[Labels | None, ...] = ()
    stacked: bool = False  # made from a list of matrices, so the first axis counts them

    @classmethod
    def of(cls, name: str, array: NDArray[Any], **known: Any) -> Self:
        return cls(name, array.shape, array.dtype, lambda: array, **known)

    @property
    def leaf(self) -> str:
        """The name without the structures around it, in lower case."""
        return self.name.rpartition(".")[2].strip().casefold()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        return len(self.shape) <= 2 and self.size == max(self.shape, default=1)

    def labels(self) -> Labels:
        return tuple(
            "" if entry is None else label_text(entry).strip() for entry in self.load().ravel()
        )

    def __str__(self) -> str:
        kind = "text, " if self.dtype.kind in "US" else ""
        return f"{self.name} ({kind}{shape_text(self.shape)})"


@dataclass
class Contents:
    name: str
    format: str
    subjects_first: bool = False  # the format's convention, where it has one
    variables: list[Variable] = field(default_factory=list)
    tables: list["Table"] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        largest = sorted(self.variables, key=lambda variable: -variable.size)
        tables = [f"{table.part} (a table)" for table in self.tables]
        return listing([*tables, *largest, *self.unreadable])

    def add_list(self, name: str, items: Sequence[Variable], names: Labels | None = None) -> None:
        """Add a cell array or list: as a vector, as a stack of matrices, or item by item."""
        if not items:
            return
        if all(item.size <= 1 for item in items):
            self.variables.append(Variable.of(name, np.array([_single(item) for item in items])))
        elif _stackable(items):
            stack = Variable(
                name,
                (len(items), *items[0].shape),
                np.result_type(*{item.dtype for item in items}),
                lambda: np.stack([item.load() for item in items]),
                (names, *(items[0].axis_labels or (None, None))),
                stacked=True,
            )
            self.variables.append(stack)
        else:
            self.variables += items


def _single(item: Variable) -> str:
    return item.labels()[0] if item.size else ""


def _stackable(items: Sequence[Variable]) -> bool:
    first = items[0]
    return len(first.shape) == 2 and all(
        (item.shape, item.axis_labels) == (first.shape, first.axis_labels)
        and item.dtype.kind in "biuf"
        for item in items
    )
