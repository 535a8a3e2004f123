"""A Parquet file to a grid."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from orbitrel.errors import FileRefused
from orbitrel.ingest import limits
from orbitrel.ingest.formats.grid import TEXT, Bulk, Grid, Row
from orbitrel.ingest.formats.json_records import cell_text

_BATCH_ROWS = 1024  # Small, so that a file that unpacks hugely is stopped early.
_TICKS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def _table(content: bytes) -> pa.Table:
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
    about = file.metadata
    groups = [about.row_group(index) for index in range(about.num_row_groups)]
    limits.COLUMNS.check(about.num_columns)
    limits.NESTING.check(max((column.max_definition_level for column in file.schema), default=0))
    limits.UNPACKED_BYTES.check(sum(group.total_byte_size for group in groups))
    limits.CELLS.check(
        sum(g.column(place).num_values for g in groups for place in range(g.num_columns))
    )
    batches, size = [], 0
    for batch in file.iter_batches(_BATCH_ROWS):
        batches.append(batch)
        limits.UNPACKED_BYTES.check(size := size + batch.nbytes)
    table = pa.Table.from_batches(batches, file.schema_arrow).combine_chunks()
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = column.type
    if pa.types.is_duration(kind):
        seconds = pc.divide(
            column.cast(pa.int64()).cast(pa.float64(), safe=False), _TICKS[kind.unit]
        )
        return pc.binary_join_element_wise(seconds.cast(pa.string()), " s", "").cast(TEXT)
    if pa.types.is_timestamp(kind):  # Arrow keeps UTC, whatever zone the column is shown in.
        column = column.cast(pa.timestamp(kind.unit)).cast(pa.timestamp("us"), safe=False)
    if pa.types.is_floating(kind):  # Whole numbers may be ids, so they get no exponent.
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 1e18))
        digits = pc.if_else(whole, column, None).cast(pa.int64())
        return pc.coalesce(digits.cast(TEXT), column.cast(TEXT))
    if pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType):
        return pa.chunked_array([list(map(cell_text, column.to_pylist()))], TEXT)
    try:
        return column.cast(TEXT)
    except pa.ArrowInvalid:  # Bytes that are not text.
        return pa.chunked_array([[value and value.hex() for value in column.to_pylist()]], TEXT)


def parquet_grid(content: bytes) -> Grid:
    try:
        table = _table(content)
        columns = list(map(_as_text, table.columns))
        for column in columns:
            column.validate(full=True)
    except (pa.ArrowException, OSError) as error:
        raise FileRefused(
            f"it cannot be read as Parquet ({error}). If it was cut short, deliver it again."
        ) from None
    numerals = frozenset(
        place
        for place, kind in enumerate(table.schema.types)
        if pa.types.is_floating(kind) or pa.types.is_decimal(kind) or pa.types.is_duration(kind)
    )
    bulk = Bulk(np.arange(1, len(table) + 1), columns, numerals)
    return Grid([], bulk, header=Row(0, table.column_names))
