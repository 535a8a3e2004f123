"""The warehouse's small views, as a worker's job."""

from collections.abc import Iterable, Mapping, Sequence

from orbitrel.service.server.answers import Answer, Format, Table
from orbitrel.service.server.problems import Problem, no_release, unknown_value
from orbitrel.service.server.sql_answers import columns_of
from orbitrel.service.server.warehouse_reader import Reader

Filters = Mapping[str, Sequence[str]]

_SQL = {
    "releases": "FROM releases ORDER BY published_at, step",
    "models": "FROM models WHERE is_current ORDER BY model",
    "predictions": "FROM predictions ORDER BY model, position",
    "requirements": "FROM requirements WHERE is_current ORDER BY model, requirement, hours",
}
_FAILED = "SELECT model, error FROM models WHERE is_current AND error IS NOT NULL ORDER BY model"


def spellings(name: str, wanted: Iterable[str], known: Iterable[object]) -> set[str]:
    """The known values that a filter names: as it spells them, or else in any case."""
    texts = {value for value in known if isinstance(value, str)}
    found: set[str] = set()
    for value in wanted:
        folded = " ".join(value.upper().split())
        same = {value} if value in texts else {text for text in texts if text.upper() == folded}
        if not same:
            raise unknown_value(name, value, texts)
        found |= same
    return found


def view(name: str, filters: Filters, form: Format, reader: Reader) -> Answer:
    warehouse = reader.newest()
    if name != "releases" and warehouse.origin.release_id is None:
        raise no_release()
    connection, fields = warehouse.connection, {}
    if name in ("predictions", "requirements"):
        failed = dict(connection.execute(_FAILED).fetchall())
        for model in failed.keys() & set(filters.get("model", ())):
            message = f"The model '{model}' could not be evaluated: {failed[model]}"
            raise Problem("not_found", message, "Mend its file and use `orbitrel run`.")
        fields = {"failed_models": list(failed)}
    columns = columns_of(connection.execute(_SQL[name]))
    rows = every_row = connection.fetchall()
    for column, wanted in filters.items():
        place = [name for name, _ in columns].index(column)
        values = spellings(column, wanted, (row[place] for row in every_row))
        rows = [row for row in rows if row[place] in values]
    table = Table(name, columns, rows, warehouse.origin, "Add a filter.")
    return table.answer(form, reader.limits, fields)
