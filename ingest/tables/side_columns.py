"""Columns that a kind does not read, but that may change what its rows mean."""

import re
from difflib import get_close_matches

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from orbitrel.errors import FileRefused
from orbitrel.ingest.formats.cells import as_mask
from orbitrel.ingest.kinds import Kind, kinds
from orbitrel.ingest.tables.batch import Batch, Fault
from orbitrel.ingest.tables.headings import read_heading
from orbitrel.vocabulary import fold

_ENDING = re.compile(
    r"retire|decom|fail|decay|de-?orbit|re-?ent|\blos[st]|last (?:contact|signal)"
    r"|shut|passivat|terminat|dispos|\bend"
)
_NOT_YET = re.compile(r"plan|expect|predict|design|nominal|project|estimat|contract|partial|first")


def _may_be(name: str, kind: Kind) -> str | None:
    words = fold(name.split("(")[0])
    return next((c for c, names in kind.doubtful.items() if words in map(fold, names)), None)


def _read_as(kind: str, name: str) -> str | None:
    heading = read_heading(kind, name)
    return heading.column if heading else None


def name_near_misses(batch: Batch, kind: Kind) -> None:
    """A misspelt or unclear optional column would otherwise change the results without a word."""
    unused = {fold(column): column for column in kind.fields if column not in batch.headers}
    for name in batch.attributes:
        doubt = _may_be(name, kind)
        meant, cutoff = (fold(doubt), 1.0) if doubt else (fold(name.split("(")[0]), 0.8)
        kept = f"Column '{name}' is kept as an attribute only."
        if others := kind.beside.get(_read_as(kind.name, name) or ""):
            batch.notes.append(f"{kept} It is read only beside {' or '.join(others)}.")
        elif near := get_close_matches(meant, unused, n=1, cutoff=cutoff):
            batch.notes.append(f"{kept} If it is {unused[near[0]]}, rename it.")
        elif kind.name == "test_summaries" and _read_as("life_tests", name) == "count":
            batch.notes.append(f"{kept} Each row's exposure is read as the total of its units.")


def check_failures(batch: Batch, rows: pd.DataFrame) -> None:
    """In a life test, a column of failures can only repeat the outcome.

    Rejecting the rows that differ would drop the failures and keep the time survived.
    """
    for name in batch.columns_aside:
        if _read_as("test_summaries", name) != "failures":
            continue
        text = batch.attributes[name]
        whole = pc.match_substring_regex(text, r"^\d{1,15}(?:\.0)?$")
        stated = pc.if_else(whole, text, None).cast("float64").to_numpy()
        implied = np.where(rows["outcome"] == "failed", rows["count"].fillna(1), 0)
        differs = as_mask(whole) & batch.sound & (stated != implied)
        if differs.any():
            place = int(differs.argmax())
            raise FileRefused(
                f"the header fits both life_tests and test_summaries, and row {batch.index[place]} "
                f"has {stated[place]:.0f} in '{name}' where its outcome means "
                f"{implied[place]:.0f}. Give failed and surviving units a row each, or, if the "
                'exposure is the total of all units, set profile = "test_summaries" in an '
                "[[ingest.files]] entry of orbitrel.toml."
            )


def reject_unread_ends(batch: Batch, rows: pd.DataFrame) -> None:
    """A spacecraft is not taken to operate while another column says that it has ended."""
    unstated = (rows["end_date"].isna() & rows["end_reason"].isna()).to_numpy()
    for name in batch.columns_aside:
        if _may_be(name, kinds()["spacecraft"]) == "end_date":
            pattern = r"[1-9]|^(?:y|yes|true|x)$"
        elif "end_date" not in batch.headers and _ENDING.search(name) and not _NOT_YET.search(name):
            pattern = r"(?:19|20)\d\d|\d[-/.]\w+[-/.]\d"
        else:
            continue
        text = batch.attributes[name]
        says = pc.match_substring_regex(text, pattern, ignore_case=True)
        why = "This would be read as operating. Rename the column end_date, or give end_reason."
        for place in np.flatnonzero(unstated & as_mask(says)).tolist():
            batch.add_fault(batch.index[place], Fault(name, text[place].as_py(), why))
