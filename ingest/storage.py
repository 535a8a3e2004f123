"""Put validated sheets into the warehouse's storage tables."""

from collections.abc import Sequence

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from orbitrel.ingest.kinds import kinds
from orbitrel.ingest.reader import Sheet


def _as_maps(attributes: pd.DataFrame) -> pa.Array:
    """One map a row, without the blanks."""
    present = attributes.notna().to_numpy(dtype=bool)
    names = np.broadcast_to(attributes.columns.to_numpy(dtype=object), present.shape)
    return pa.MapArray.from_arrays(
        pa.array(np.concatenate([[0], present.sum(axis=1).cumsum()]), pa.int32()),
        pa.array(names[present], pa.string()),
        pa.array(attributes.to_numpy(dtype=object)[present], pa.string()),
    )


def _append(
    connection: duckdb.DuckDBPyConnection, table: str, sheet_id: int, rows: pa.Table
) -> None:
    connection.register("incoming", rows)
    connection.execute(
        f"INSERT INTO store.{table} BY NAME SELECT ? AS sheet_id, * FROM incoming", [sheet_id]
    )
    connection.unregister("incoming")


def replace_sheets(
    connection: duckdb.DuckDBPyConnection, file_id: int, sheets: Sequence[Sheet]
) -> None:
    """Store one reading of a file in place of any earlier reading of the same bytes."""
    for table in (*kinds(), "rejects", "sheets"):
        connection.execute(
            f"DELETE FROM store.{table} "
            "WHERE sheet_id IN (SELECT sheet_id FROM store.sheets WHERE file_id = ?)",
            [file_id],
        )
    for sheet in sheets:
        [(sheet_id,)] = connection.execute(
            "INSERT INTO store.sheets SELECT coalesce(max(sheet_id), 0) + 1, "
            "?, ?, ?, ?, ?, ?, ?, ?, ? FROM store.sheets RETURNING sheet_id",
            [
                file_id,
                sheet.name,
                sheet.profile.kind,
                sheet.profile_name,
                sheet.profile.credit,
                sheet.profile.catalogue,
                sheet.tells_failure,
                len(sheet.rows) + len(sheet.rejects),
                sheet.notes,
            ],
        ).fetchall()
        rows = pa.Table.from_pandas(sheet.rows.reset_index(), preserve_index=False)
        rows = rows.append_column("attributes", _as_maps(sheet.attributes))
        _append(connection, sheet.profile.kind, sheet_id, rows)
        rejects = pa.Table.from_pandas(sheet.rejects, preserve_index=False)
        _append(connection, "rejects", sheet_id, rejects)
