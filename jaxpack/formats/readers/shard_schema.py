"""The one schema of a table whose shards were written apart."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from jaxpack.errors import InputError, shorten
from jaxpack.formats.readers.shards import Partition

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")  # A code such as 007 stays text.


def shared_schema(schemas: Mapping[Any, pa.Schema], partitions: Sequence[Partition]) -> pa.Schema:
    """Return the shards' columns, in types that hold all their values, and then the folders'."""
    (first, shared), *_ = schemas.items()
    names = {*shared.names, *partitions[0]}
    for (part, schema), partition in zip(schemas.items(), partitions, strict=True):
        if odd := names ^ {*schema.names, *partition}:
            raise InputError(
                f"{first} and {part} have different columns: only one has {shorten(sorted(odd))}. "
                "Give them the same columns, or name the shards of one table by a glob."
            )
        if not schema.equals(shared):
            shared = _widened(shared, schema, part)
    for key in (key for key in partitions[0] if key not in shared.names):
        values = (partition[key] for partition in partitions)
        whole = all(value is None or _WHOLE.fullmatch(value) for value in values)
        shared = shared.append(pa.field(key, pa.int64() if whole else pa.string()))
    return shared


def _widened(shared: pa.Schema, schema: pa.Schema, part: Any) -> pa.Schema:
    try:
        wide = pa.unify_schemas([shared, schema], promote_options="permissive")
        for field in (*shared, *schema):
            # A float32 stands for its own shortest decimal, which widening it would lose.
            if pa.types.is_floating(field.type) and field.type != wide.field(field.name).type:
                raise TypeError(f"Field {field.name} has floats of different widths")
    except (pa.ArrowException, TypeError) as error:
        raise InputError(
            f"{part} has other types than the shards before it ({error!s:.150}). "
            "Save all with the same types."
        ) from None
    return wide
