"""The lives of spacecraft and of units, and the test results, as the fits read them."""

from typing import TYPE_CHECKING

from orbitrel.pipelines.stage import Context

if TYPE_CHECKING:
    import pandas as pd

# Tests dated up to as_of, the whole of an imprecise date included, and those without a date.
BY_AS_OF = "coalesce(date::DATE + greatest(date_days - 1, 0)::INTEGER <= ?::DATE, true)"
_SPACECRAFT_COLUMNS = {"program": "program", "launch_year": "year(launch_date)::VARCHAR"}
_TEST_COLUMNS = {name: name for name in ("test_id", "test_type")}
_LIVES = "FROM derived.lives l JOIN derived.spacecraft USING (spacecraft_id) ORDER BY spacecraft_id"


_UNIT_COLUMNS = {
    **_SPACECRAFT_COLUMNS,
    **{name: f"u.{name}::VARCHAR" for name in ("spacecraft_id", "unit_id", "duty_cycle")},
}
_UNIT_LIVES = """
FROM (
    SELECT u.* REPLACE (map_concat(s.attributes, u.attributes) AS attributes), program, launch_date,
        coalesce(mission_type, 'unknown') AS mission_type, coalesce(orbit, 'unknown') AS orbit
    FROM derived.unit_lives u JOIN derived.spacecraft s USING (spacecraft_id)
    WHERE exit_age IS NOT NULL AND basis <> 'demands' AND {}
) u GROUP BY ALL ORDER BY ALL
"""


def _with_attributes(
    context: Context, columns: str, rest: str, own: dict[str, str], *parameters: object
) -> "pd.DataFrame":
    """The columns, then each attribute of the settings. `own` gives those that are columns."""
    from orbitrel.analyses.levels import attribute_column

    analysis = context.settings.analysis
    stresses = [stress.attribute for plan in analysis.accelerated for stress in plan.stresses]
    names = list(dict.fromkeys([*analysis.attributes, *stresses]))
    more = "".join(f", {own.get(name, 'attributes[?]')} AS _{n}" for n, name in enumerate(names))
    keys = [name for name in names if name not in own]
    table = context.tables.frame(f"SELECT {columns}{more} {rest}", *keys, *parameters)
    return table.rename(columns={f"_{n}": attribute_column(name) for n, name in enumerate(names)})


def spacecraft_lives(context: Context) -> "pd.DataFrame":
    return _with_attributes(context, "l.*", _LIVES, _SPACECRAFT_COLUMNS)


def unit_lives(context: Context, where: str = "true") -> "pd.DataFrame":
    """Like lives are one row. An installation's attribute comes before its spacecraft's."""
    from orbitrel.analyses.life.sample import FITTED_COLUMNS

    usual = [
        name for name in ("mission_type", "orbit") if name in context.settings.analysis.group_by
    ]
    columns = ", ".join([*FITTED_COLUMNS, *usual, "sum(count)::BIGINT AS count"])
    return _with_attributes(context, columns, _UNIT_LIVES.format(where), _UNIT_COLUMNS)


def test_results(context: Context, kind: str) -> "pd.DataFrame":
    columns = "* EXCLUDE (attributes, test_id, source_sheet, state, profile, id_scope)"
    rest = f"FROM derived.{kind} WHERE {BY_AS_OF}"
    return _with_attributes(context, columns, rest, _TEST_COLUMNS, context.settings.as_of)
