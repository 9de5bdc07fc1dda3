"""A table of cells as it stands in a text file, a sheet or a data frame."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mfdp.formats.context import Context
from mfdp.samples import label_text


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of stripped text (empty, never null) or of numbers.

    `header` is None while it is open whether the first row is one.
    """

    file: str
    part: str  # the sheet or variable, if the file can hold several
    columns: Sequence[pl.Series]
    records: NDArray[np.integer[Any]]  # each row's position in the file
    locate: Callable[[int], str]  # from such a position to "line 12"
    header: Sequence[str] | None = None
    separator: str | None = None
    first_column: int = 1

    @property
    def height(self) -> int:
        return len(self.records)

    @property
    def name(self) -> str:
        return f"{self.file} ({self.part})" if self.part else self.file

    def cell(self, row: int, column: int) -> str:
        value = self.columns[column][row]
        return "" if value is None else label_text(value)

    def row(self, row: int) -> list[str]:
        return [self.cell(row, column) for column in range(len(self.columns))]

    def texts(self, column: int) -> tuple[str, ...]:
        return tuple("" if x is None else label_text(x) for x in self.columns[column].to_list())

    @cached_property
    def names(self) -> list[str]:
        """The header, or the first row if that may be one."""
        return self.row(0) if self.header is None else list(self.header)

    def with_header(self) -> Self:
        if self.header is not None:
            return self
        columns = [column[1:] for column in self.columns]
        return replace(self, columns=columns, records=self.records[1:], header=self.names)

    def only_rows(self, keep: NDArray[np.bool_]) -> Self:
        mask = pl.Series(keep)
        columns = [column.filter(mask) for column in self.columns]
        return replace(self, columns=columns, records=self.records[keep])

    def line(self, row: int) -> str:
        return self.locate(int(self.records[row]))

    def where(self, row: int, column: int) -> str:
        title = f" ({self.header[column]:.40})" if self.header and self.header[column] else ""
        return f"{self.name}, {self.line(row)}, column {self.first_column + column}{title}"


def table_of_records(
    records: list[dict[str, Any]], file: str, part: str, context: Context
) -> Table:
    names = list(dict.fromkeys(key for record in records for key in record))
    context.count_parsed(8 * len(names) * len(records), file)
    columns = [
        pl.Series([cell_text(record.get(name)) for record in records], dtype=pl.String)
        for name in names
    ]
    header = [name.strip() for name in names]
    return Table(file, part, columns, np.arange(len(records)), lambda i: f"record {i + 1}", header)


def cell_text(value: object) -> str:
    return "" if value is None else label_text(value).strip()
