"""The propulsion components of AFRPL-TR-76-99 volume II: table 9 and the program COMP1."""

from typing import Any

from orbitrel.catalogue.entry import Entry, Term
from orbitrel.catalogue.tables import read_table

REPORT = "AFRPL-TR-76-99"

_PHRASES = {
    "exponential": "exponential in {measure}",
    "weibull": "Weibull in {measure}",
    "design_life": "design-life Weibull in {measure}",
    "normal": "normal in {measure}",
    "lognormal": "lognormal in {measure}",
    "subpopulation": "normal in {measure} for a fraction of units",
    "capable": "a fixed fraction capable of success",
}


def afrpl_entries() -> list[Entry]:
    rows = read_table("afrpl")
    return [_entry(code, row, rows) for code, row in rows.items()]


def _entry(code: str, row: dict[str, Any], rows: dict[str, Any]) -> Entry:
    note = row.get("note", "")
    model = row
    if "same_as" in row:
        model = rows[row["same_as"]]
        note = f"Same model as {row['same_as']}. {note} {model.get('note', '')}"
    caveats = [" ".join(text.split()) for text in model.get("caveats", ())]
    note = " ".join([*note.split(), *caveats])
    if row["status"] == "transcribed":
        caveats.append("Read from a damaged scan, with no printed run to check it.")
    terms = tuple(_term(**fields) for fields in model["terms"])
    phrases = [_PHRASES[term.form].format(measure=term.measure) for term in terms]
    place = f"table 9 item {row['item']}; COMP1 statements {row['statements']}"
    if "example" in row:
        place += f"; appendix A example {row['example']}"
    return Entry(
        code=code,
        name=row["name"],
        report=REPORT,
        place=place,
        status=row["status"],
        life_model=", times ".join(dict.fromkeys(phrases)) or "none given",
        terms=terms,
        note=note,
        back_solved=model.get("back_solved", False),
        caveats=tuple(caveats),
    )


def _term(**fields: Any) -> Term:
    # COMP1 stores a = scale^shape, and the data file keeps it so, to compare with the listing.
    for level in ("median", "p95"):
        if f"a_{level}" in fields:
            fields[level] = fields.pop(f"a_{level}") ** (1 / fields["shape"])
    return Term(**fields)
