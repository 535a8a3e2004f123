"""A simulated programme as input files. Ages are in years at the cut-off."""

from collections import defaultdict
from datetime import date, timedelta

import numpy as np
import pandas as pd

AS_OF, YEAR = date(2024, 12, 31), 8766


def before(years):
    return AS_OF - timedelta(round(years * 365.25))


class Programme:
    def __init__(self, seed=1):
        self.chance, self.rows = np.random.default_rng(seed), defaultdict(list)

    def add(self, kind, **row):
        self.rows[kind].append(row)

    def launch(self, age, name=None, **columns):
        name = name or f"S{len(self.rows['spacecraft'])}"
        row = {"spacecraft_id": name, "launch_date": before(age), "end_reason": "operating"}
        self.add("spacecraft", **row | columns)
        return name, age

    def install(self, spacecraft, component, quantity=1, **columns):
        self.add(
            "installations",
            spacecraft_id=spacecraft[0],
            component=component,
            quantity=quantity,
            **columns,
        )

    def lose(self, spacecraft, component, age, units_lost=1, **columns):
        row = {"anomaly_id": f"A{len(self.rows['anomalies'])}", "spacecraft_id": spacecraft[0]}
        row |= {"date": before(spacecraft[1] - age), "component": component, "criticality": 3}
        self.add("anomalies", **row, description="Unit failed", units_lost=units_lost, **columns)

    def weibull(self, shape, scale):
        return lambda count: scale * self.chance.weibull(shape, count)

    def fly(self, component, lives, ages, units=4, **columns):
        for age in self.chance.uniform(*ages):
            self.install(spacecraft := self.launch(age), component, units, **columns)
            for life in lives(units):
                if life < age:
                    self.lose(spacecraft, component, life)

    def test(self, component, lives, years, **columns):
        for life in lives:
            hours, outcome = (
                round(min(life, years) * YEAR, 1),
                "failed" if life < years else "survived",
            )
            self.add("life_tests", component=component, hours=hours, outcome=outcome, **columns)

    def files(self):
        return {
            k: pd.DataFrame(rows, dtype=object).to_csv(index=False) for k, rows in self.rows.items()
        }

    def run(self, project, settings=""):
        project.write("orbitrel.toml", f"as_of = {AS_OF}\n{settings}")
        result = project.run(**self.files())
        assert not len(result.rejects), result.rejects
        return result
