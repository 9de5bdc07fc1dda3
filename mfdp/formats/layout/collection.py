"""Everything in the files, sorted into subjects, the list of groups and side arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from mfdp.errors import InputError
from mfdp.formats.context import Context
from mfdp.formats.layout.blocks import Block, Place
from mfdp.formats.layout.cubes import Cube, cube_blocks
from mfdp.formats.layout.group_list import GroupList
from mfdp.formats.layout.variables import pick
from mfdp.formats.readers.contents import Contents
from mfdp.formats.readers.detect import leaves, read_contents
from mfdp.formats.sources import SAMPLE_FIELDS, Source

if TYPE_CHECKING:
    from mfdp.formats.readers.table import Table


@dataclass
class Collection:
    context: Context
    found: list["Cube | tuple[Place, Table]"] = field(default_factory=list)
    beside: dict[str, Contents] = field(default_factory=dict)

    @classmethod
    def gather(cls, sources: Mapping[str, Sequence[Source]], context: Context) -> Self:
        collection = cls(context)
        if context.options.groups is not None:
            context.use("groups")
        for field_name, given in sources.items():
            if field_name not in SAMPLE_FIELDS:
                raise InputError(f"{field_name} cannot be a file yet.", code="unsupported_format")
            files = [leaf for source in given for leaf in leaves(source, context)]
            for source, kind in files:
                if kind not in ("npy", "npz", "json"):
                    raise InputError(f"{source.name}: unknown format.", code="unsupported_format")
                contents = read_contents(source, kind, context)
                place = Place(field_name, source.name)
                collection.found += pick(contents, place, context, alone=len(files) == 1)
        return collection

    def group_list(self) -> GroupList | None:
        labels = self.context.options.groups
        return None if labels is None else GroupList("the list of groups", labels)

    def blocks(self, listed: GroupList | None) -> list[Block]:
        cubes = [item for item in self.found if isinstance(item, Cube)]
        return cube_blocks(cubes, len(listed.labels) if listed else None, self.context)

    def side_arrays(self, arrays: dict[str, Any]) -> dict[str, Any]:
        return {}
