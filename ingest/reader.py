"""One file's bytes to validated sheets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import islice

import pandas as pd

from orbitrel.errors import FileRefused, did_you_mean, first_few
from orbitrel.ingest import grids
from orbitrel.ingest.conversion import Conventions, convert
from orbitrel.ingest.mapping import map_rows
from orbitrel.ingest.profiles import Profile
from orbitrel.ingest.recognition import HEADER_ROWS, Match, explain_mismatch, find_header
from orbitrel.ingest.row_rules import apply_rules, tells_failure
from orbitrel.ingest.workbooks import Worksheet, is_workbook, worksheets
from orbitrel.settings import FileReading


@dataclass(frozen=True)
class Sheet:
    """A table from a file. `rows` and `attributes` are indexed by source row."""

    name: str | None
    profile_name: str
    profile: Profile
    tells_failure: bool
    rows: pd.DataFrame
    attributes: pd.DataFrame
    rejects: pd.DataFrame
    notes: list[str]


def _layout_notes(worksheet: Worksheet, header_row: int) -> list[str]:
    notes = ["This sheet is hidden, and was read too."] if worksheet.hidden else []
    if merged := sorted({row for row in worksheet.merged_rows if row > header_row}):
        notes.append(
            f"Cells merged down from row {first_few(merged)} count for their first row only. "
            "Unmerge them and fill in each row."
        )
    return notes


@dataclass(frozen=True)
class Reader:
    profiles: Mapping[str, Profile]
    settings: FileReading
    today: date

    def read(self, content: bytes) -> list[Sheet]:
        """Raise FileRefused if the file as a whole cannot be read with certainty."""
        if is_workbook(content):
            return self._read_workbook(content)
        return [self._read_text(content, self.settings.encoding)]

    @property
    def _candidates(self) -> Mapping[str, Profile]:
        name = self.settings.profile
        if name is None:
            return self.profiles
        if name not in self.profiles:
            raise FileRefused(
                f"orbitrel.toml gives it the profile '{name}', which does not exist."
                f"{did_you_mean(name, self.profiles)}"
            )
        return {name: self.profiles[name]}

    def _read_text(self, content: bytes, encoding: str | None) -> Sheet:
        lines, notes = grids.decode(content, encoding)
        seen = []
        for delimiter in grids.DELIMITERS:
            head = list(islice(grids.text_rows(lines, delimiter), HEADER_ROWS))
            seen += head
            if match := find_header(head, self._candidates):
                break
        else:
            raise FileRefused(explain_mismatch(seen, self._candidates))
        if encoding is None and match.profile.encoding:
            return self._read_text(content, match.profile.encoding)
        rows = grids.text_rows(lines, delimiter, match.profile.quotes, match.header.number - 1)
        # Semicolons are what spreadsheets write where the comma is the decimal mark.
        return self._sheet(None, match, head, islice(rows, 1, None), delimiter != ";", notes)

    def _read_workbook(self, content: bytes) -> list[Sheet]:
        sheets, skipped = [], []
        for worksheet in worksheets(content):
            head = worksheet.rows[:HEADER_ROWS]
            try:
                if match := find_header(head, self._candidates):
                    rows = worksheet.rows[match.header.number :]
                    notes = _layout_notes(worksheet, match.header.number)
                    sheets.append(self._sheet(worksheet.name, match, head, rows, True, notes))
                elif any(any(row.cells) for row in worksheet.rows):
                    why = explain_mismatch(head, self._candidates)
                    skipped.append(f"sheet '{worksheet.name}' was not read: {why}")
            except FileRefused as refusal:
                raise FileRefused(f"sheet '{worksheet.name}': {refusal}") from None
        if not sheets:
            raise FileRefused(" ".join(skipped) or explain_mismatch([], self._candidates))
        sheets[0].notes.extend(f"The {reason}" for reason in skipped)
        return sheets

    def _sheet(
        self,
        name: str | None,
        match: Match,
        head: list[grids.Row],
        rows: Iterable[grids.Row],
        point_is_usual: bool,
        notes: list[str],
    ) -> Sheet:
        profile = match.profile
        conventions = Conventions(
            date_order=profile.date_order or self.settings.date_order,
            decimal=profile.decimal or self.settings.decimal,
            point_is_usual=point_is_usual,
            today=self.today,
        )
        # A title fills a cell or two; more than that above the header may be data.
        if above := [
            row.number
            for row in head
            if row.number < match.header.number and sum(map(bool, row.cells)) > 2
        ]:
            notes.append(f"Row {above[0]} stands above the header and was not read.")
        batch = map_rows(match, rows, self._candidates)
        sound = apply_rules(batch, convert(batch, profile, conventions), profile)
        return Sheet(
            name=name,
            profile_name=match.name,
            profile=profile,
            tells_failure=tells_failure(batch, sound, profile),
            rows=sound,
            attributes=batch.attributes.loc[sound.index],
            rejects=batch.rejects(),
            notes=notes + batch.notes,
        )
