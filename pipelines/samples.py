"""The lives of spacecraft and of units, and the test results, as the fits read them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from orbitrel.settings import Settings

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
_FITTED = """
component, basis, outcome, entry_age, exit_age, earliest_failure_age, latest_failure_age,
entry_is_known, unit_is_assumed
"""
_UNIT_LIVES = """
FROM (
    SELECT u.* REPLACE (map_concat(s.attributes, u.attributes) AS attributes), program, launch_date,
        coalesce(mission_type, 'unknown') AS mission_type, coalesce(orbit, 'unknown') AS orbit
    FROM {} u JOIN derived.spacecraft s USING (spacecraft_id) WHERE {}
) u GROUP BY ALL ORDER BY ALL
"""


@dataclass(frozen=True)
class Samples:
    """`frame` runs a query. Each table ends with a column for each attribute of the settings."""

    frame: Callable[..., "pd.DataFrame"]
    settings: Settings

    def _with_attributes(
        self, columns: str, rest: str, own: dict[str, str], *parameters: object
    ) -> "pd.DataFrame":
        """`own` gives the attributes that are columns."""
        from orbitrel.analyses.levels import attribute_column

        analysis = self.settings.analysis
        stresses = [s.attribute for plan in analysis.accelerated for s in plan.stresses]
        names = list(enumerate(dict.fromkeys([*analysis.attributes, *stresses])))
        more = "".join(f", {own.get(name, 'attributes[?]')} AS _{n}" for n, name in names)
        keys = [name for _, name in names if name not in own]
        table = self.frame(f"SELECT {columns}{more} {rest}", *keys, *parameters)
        return table.rename(columns={f"_{n}": attribute_column(name) for n, name in names})

    def spacecraft(self) -> "pd.DataFrame":
        return self._with_attributes("l.*", _LIVES, _SPACECRAFT_COLUMNS)

    def units(self, where: str = "true", *parameters: object) -> "pd.DataFrame":
        """Like lives are one row. An installation's attribute comes before its spacecraft's."""
        where = f"exit_age IS NOT NULL AND {where}"
        return self.units_of("derived.unit_lives", _FITTED, where, *parameters)

    def units_of(
        self, table: str, columns: str, where: str = "true", *parameters: object
    ) -> "pd.DataFrame":
        """Likewise, from a table that is made from the unit lives."""
        usual = [
            name for name in ("mission_type", "orbit") if name in self.settings.analysis.group_by
        ]
        columns = ", ".join([columns, *usual, "sum(count)::BIGINT AS count"])
        rest = _UNIT_LIVES.format(table, where)
        return self._with_attributes(columns, rest, _UNIT_COLUMNS, *parameters)

    def tests(self, kind: str, where: str = "true", *parameters: object) -> "pd.DataFrame":
        columns = "* EXCLUDE (attributes, test_id, source_sheet, state, profile, id_scope)"
        rest = f"FROM derived.{kind} WHERE {BY_AS_OF} AND {where}"
        return self._with_attributes(columns, rest, _TEST_COLUMNS, self.settings.as_of, *parameters)
