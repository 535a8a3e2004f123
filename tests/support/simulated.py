"""Life data and fleets with known parameters, in the forms that the analyses take."""

import numpy as np
import pandas as pd

from orbitrel.analyses.anomalies.events import Events
from orbitrel.analyses.life.sample import Lives
from orbitrel.settings import Analysis


def lives(lower, upper, entry=0.0, count=1, group=0, competing=False):
    rows = {"entry": entry, "lower": lower, "upper": upper, "count": count}
    table = pd.DataFrame({**rows, "group": group, "competing": competing})
    return Lives.of(table, int(table["group"].max()) + 1)


def events(opens, closes, craft, lower, upper=None, analysis=None, criticality=0, **by_spacecraft):
    """Ages in years. `by_spacecraft` gives mission_type, orbit, or attributes of the settings."""
    analysis = analysis or Analysis()
    fleet = {"watch_from_years": opens, "watch_to_years": closes, "watch_known": True}
    fleet |= {name: by_spacecraft.pop(name, "unknown") for name in ("mission_type", "orbit")}
    fleet |= {f"attribute:{name}": values for name, values in by_spacecraft.items()}
    table = pd.DataFrame(
        {
            "spacecraft": np.asarray(craft, int),
            "age_lower_hours": 8766 * np.asarray(lower, float),
            "age_upper_hours": 8766 * np.asarray(lower if upper is None else upper, float),
            "criticality": criticality,
        }
    ).assign(cause="unknown", subsystem="unknown", cause_from_text=False, subsystem_from_text=False)
    return Events(table, pd.DataFrame(fleet), analysis)


def power_law_fleet(chance, factors, shape, scale):
    """Windows of unequal length, half of them late, and each craft's rate times its factor."""
    size = len(factors)
    opens = chance.uniform(0, 2, size) * (chance.random(size) < 0.5)
    closes = opens + chance.uniform(0.5, 8, size)
    counts = chance.poisson(factors * ((closes / scale) ** shape - (opens / scale) ** shape))
    craft = np.repeat(np.arange(size), counts)
    ages = chance.uniform(opens[craft] ** shape, closes[craft] ** shape) ** (1 / shape)
    return opens, closes, craft, ages
