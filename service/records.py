"""pandas tables as plain rows, with None for a null."""

from typing import Any

import pandas as pd


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    rows = table.to_dict("records")
    return [{name: None if pd.isna(v) else v for name, v in row.items()} for row in rows]


def with_records(parts: dict[str, Any]) -> dict[str, Any]:
    """Each table among the parts becomes a list of rows."""
    return {name: records(v) if isinstance(v, pd.DataFrame) else v for name, v in parts.items()}
