"""What one file may hold. Each limit is far above real use and guards the run's memory."""

from dataclasses import dataclass

from orbitrel.errors import FileRefused


@dataclass(frozen=True)
class Limit:
    most: int
    what: str
    remedy: str = "Split it into several files."

    def __str__(self) -> str:
        return f"{self.most:,} {self.what}"

    @property
    def reason(self) -> str:
        """Why one row is rejected."""
        return f"This is past the limit of {self}. {self.remedy}"

    def refusal(self) -> FileRefused:
        return FileRefused(f"it is past the limit of {self}. {self.remedy}")

    def check(self, size: int) -> None:
        if size > self.most:
            raise self.refusal()


FILE_BYTES = Limit(2_000_000_000, "bytes")
UNPACKED_BYTES = Limit(1_000_000_000, "bytes when unpacked")
LINES = Limit(20_000_000, "lines")
CELLS = Limit(50_000_000, "cells", "Clear stray cells far from the table, or save it as CSV.")
COLUMNS = Limit(1_000, "columns", "Remove the columns that are not needed.")
NESTING = Limit(20, "levels of nesting", "Save it as a flat list of records.")
FIELD_CHARACTERS = Limit(1_000_000, "characters in a field", "Shorten it.")
