"""One sheet's rows on their way to being validated, with the faults found so far."""

from dataclasses import dataclass, field

import pandas as pd

_LONGEST_VALUE = 500


@dataclass(frozen=True)
class Fault:
    column: str | None
    value: str | None
    reason: str


@dataclass
class Batch:
    """All tables are indexed by source row."""

    text: pd.DataFrame  # The kind's columns as written; null where blank.
    headers: dict[str, str]  # What the file calls those of them that it has.
    attributes: pd.DataFrame
    faults: dict[int, list[Fault]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def reject(self, rows: "pd.Series[bool]", column: str, reason: "str | pd.Series[str]") -> None:
        """Set these rows aside. A column is blamed once, for the first thing wrong with it."""
        header = self.headers.get(column, column)
        for row in rows.index[rows.to_numpy(dtype=bool)]:
            faults = self.faults.setdefault(row, [])
            if all(fault.column != header for fault in faults):
                value = self.text.at[row, column]
                why = reason if isinstance(reason, str) else reason[row]
                faults.append(Fault(header, value if isinstance(value, str) else None, why))

    @property
    def sound(self) -> "pd.Series[bool]":
        return pd.Series(~self.text.index.isin(list(self.faults)), index=self.text.index)

    def rejects(self) -> pd.DataFrame:
        """One line for each bad row: its first fault, with any others added to the reason."""
        lines = [
            (
                row,
                first.column,
                first.value and first.value[:_LONGEST_VALUE],
                " ".join([first.reason, *(f"Also {f.column}: {f.reason}" for f in others)]),
            )
            for row, (first, *others) in sorted(self.faults.items())
        ]
        return pd.DataFrame(lines, columns=["source_row", "column_name", "value", "reason"])
