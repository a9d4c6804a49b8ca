"""The Arrow schemas of the result tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from aco_ray.results.columns import RUN_COLUMNS, TRACE_COLUMNS


def _schema(columns: Mapping[str, str]) -> pa.Schema:
    return pa.schema(
        (name, pa.list_(pa.int64()) if kind == "list<int64>" else pa.type_for_alias(kind))
        for name, kind in columns.items()
    )


RUNS = _schema(RUN_COLUMNS)
TRACES = _schema(TRACE_COLUMNS)


def as_table(rows: Sequence[Mapping[str, Any] | tuple[Any, ...]], schema: pa.Schema) -> pa.Table:
    """Rows as a table. What a mapping lacks is null."""
    return pa.Table.from_struct_array(pa.array(rows, pa.struct(schema)))


def combine(tables: Sequence[pa.Table], schema: pa.Schema) -> pa.Table:
    """One table with every column of the schema, and any that another version has added."""
    return pa.concat_tables([schema.empty_table(), *tables], promote_options="permissive")
