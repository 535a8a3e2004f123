"""Whole columns of text at a time."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from orbitrel.ingest.formats.grid import TEXT, Mask, Numbers

Column: TypeAlias = pa.ChunkedArray

BLANKS = (
    *("", "-", "--", "---", "\u2013", "\u2014", "N/A", "n/a", "N/a", "#N/A"),
    *("NULL", "null", "NaN", "nan", "<NA>"),
)
_STRINGS = pd.StringDtype("pyarrow", na_value=np.nan)


def column_of(values: Sequence[str | None]) -> Column:
    return pa.chunked_array([pa.array(values, TEXT)])


def constant(value: str | None, length: int) -> Column:
    return pa.chunked_array([pa.repeat(pa.scalar(value, TEXT), length)])


def as_mask(flags: Column | pa.Array) -> Mask:
    mask: Mask = np.asarray(pc.fill_null(flags, False))
    return mask


def matches(texts: Column | pa.Array, pattern: str) -> Mask:
    """False for a null."""
    return as_mask(pc.match_substring_regex(texts, pattern))


def is_given(column: Column) -> Mask:
    return as_mask(pc.is_valid(column))


def _cleaned_chunk(chunk: pa.Array) -> pa.Array:
    """Narratives are most of a file's bytes, so they are copied only if one needs trimming."""
    _, offsets, data = chunk.buffers()
    ends = np.frombuffer(offsets, np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]
    if data is not None and data.size:
        edges = np.frombuffer(data, np.uint8).take([ends[:-1], ends[1:] - 1], mode="clip")
        if ((edges <= 32) | (edges >= 128)).any():
            chunk = pc.utf8_trim_whitespace(chunk)
    [short] = np.nonzero(as_mask(pc.less_equal(pc.binary_length(chunk), 4)))
    blank = short[as_mask(pc.is_in(chunk.take(short), pa.array(BLANKS, TEXT)))]
    if not len(blank):
        return chunk
    valid = np.concatenate([np.zeros(chunk.offset, bool), is_given(chunk)])
    valid[chunk.offset + blank] = False
    buffers = [pa.py_buffer(np.packbits(valid, bitorder="little")), *chunk.buffers()[1:]]
    return pa.Array.from_buffers(TEXT, len(chunk), buffers, offset=chunk.offset)


def cleaned(column: Column) -> Column:
    """Trimmed, with a null for each way of writing a blank."""
    return pa.chunked_array([_cleaned_chunk(c) for c in column.chunks if len(c)], TEXT)


def distinct(column: Column) -> tuple[pa.Array, Numbers]:
    """The different values, and each row's place among them; -1 for a null."""
    if column.null_count == len(column):
        return pa.array([], TEXT), np.full(len(column), -1)
    chunks = column.dictionary_encode().chunks
    places = np.concatenate([pc.fill_null(chunk.indices, -1) for chunk in chunks], dtype=np.int64)
    return chunks[-1].dictionary, places


def map_distinct(column: Column, change: Callable[[str], str | None]) -> Column:
    if column.null_count == len(column):
        return column
    values, places = distinct(column)
    changed = pa.array(list(map(change, values.to_pylist())), TEXT)
    return pa.chunked_array([changed.take(pa.array(places, mask=places < 0))])


def as_series(column: Column, index: pd.Index) -> pd.Series:
    return pd.Series(pd.array(column, dtype=_STRINGS), index=index, copy=False)
