"""Unit lives from a messy log, against a plain simulation of each unit, day by day."""

import os
import random
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
import pytest

pytestmark = pytest.mark.fits(False)

LAUNCH, DAYS = date(2015, 1, 1), 2000
LOSSES = ("Wheel {} seized", "RW-{} failed permanently; flown on the others", "Loss of wheel #{}")
FOLLOW_UPS = (
    "Wheel {} is still seized",
    "Wheel {} seized",
    "Further attempt to restart wheel {} failed",
)
RECOVERY = "Wheel {} tripped off and was recovered by a power cycle"


@dataclass
class Unit:
    name: int
    duty: float | None  # None while it is a spare.
    enters: int = 0
    leaves: int = DAYS
    age: float = 0
    entry: float | None = None
    exit: float | None = None
    outcome: str = "standby"
    is_dead: bool = False


def on(day):
    return LAUNCH + timedelta(day)


def equip(rng):
    """The units, and their rows of installations."""
    running, spares, duty = rng.randint(1, 4), rng.choice([0, 0, 1, 2]), rng.choice([1, 0.5, 0.2])
    units = [Unit(n + 1, duty if n < running else None) for n in range(running + spares)]
    form = rng.choice(["named", "column", "duty 0"])
    if form == "column":
        return units, [{"quantity": len(units), "standby": spares, "duty_cycle": duty}]
    if form == "duty 0":
        rows = [{"quantity": running, "duty_cycle": duty}, {"quantity": spares, "duty_cycle": 0}]
        return units, rows[: 1 + bool(spares)]
    rows = []
    for unit in units:
        rows.append({"unit_id": f"RW{unit.name}", "standby": int(unit.duty is None)})
        if unit.duty:
            rows[-1]["duty_cycle"] = unit.duty = rng.choice([1, 0.5, 0.2])
        if not spares and rng.random() < 0.4:
            unit.enters, unit.leaves = rng.randrange(500), rng.randrange(900, DAYS)
            rows[-1] |= {"in_service_from": on(unit.enters), "in_service_to": on(unit.leaves)}
    return units, rows


def report_loss(rng, unit, day):
    if rng.random() < 0.3:
        yield day, {"criticality": rng.randint(1, 7), "unit_id": unit.name, "units_lost": 1}
    else:
        text = rng.choice(LOSSES).format(unit.name)
        yield day, {"criticality": rng.randint(2, 5), "description": text}
    for _ in range(rng.choice([0, 0, 1, 3])):
        text = rng.choice(FOLLOW_UPS).format(unit.name)
        yield day + rng.randint(1, 60), {"criticality": 3, "description": text}


def fly(rng, units, opens, end):
    """Gives the reports. With anonymous rows the records cannot tell an old unit from a spare."""
    for day in range(end):
        for unit in [u for u in units if u.duty and not u.is_dead and u.enters <= day < u.leaves]:
            if day >= opens:
                unit.entry = unit.age if unit.entry is None else unit.entry
                unit.exit, unit.outcome = unit.age + 24 * unit.duty, "survived"
            unit.age += 24 * unit.duty
            if day + 1 in (end, opens):
                continue
            if rng.random() < 0.0004:
                unit.is_dead, unit.outcome = True, "failed" if day >= opens else "lost_unobserved"
                yield from report_loss(rng, unit, day + 1)
                if spare := next((u for u in units if u.duty is None), None):
                    spare.duty, spare.enters = unit.duty, day + 1
            elif rng.random() < 0.0002:
                yield day, {"criticality": 3, "description": RECOVERY.format(unit.name)}


@pytest.mark.parametrize("seed", range(int(os.environ.get("ORBITREL_TEST_SEEDS", "1"))))
def test_histories_are_those_of_a_unit_by_unit_simulation(project, seed):
    rng, files, truth = random.Random(seed), {"fleet": [], "units": [], "log": []}, {}
    for name in (f"S{number}" for number in range(200)):
        opens, end = rng.choice([0, 0, 400]), rng.choice([DAYS, rng.randrange(800, DAYS)])
        own = {"spacecraft_id": name, "component": "wheel"}
        retired = {"end_date": on(end), "end_reason": "retired"} if end < DAYS else {}
        files["fleet"].append(
            {"spacecraft_id": name, "launch_date": LAUNCH, "observed_from": on(opens), **retired}
        )
        units, rows = equip(rng)
        files["units"] += [own | row for row in rows]
        files["log"] += [
            own | {"anomaly_id": number, "date": on(day)} | row
            for number, (day, row) in enumerate(fly(rng, units, opens, end))
            if day <= end
        ]
        truth[name] = units, "unit_id" in rows[0] or not any(unit.enters for unit in units)
    rng.shuffle(files["log"])
    tables = {n: pd.DataFrame(rows, dtype=object).to_csv(index=False) for n, rows in files.items()}
    project.run(as_of=on(DAYS), **tables)

    assert project.rows("FROM rejects") == []
    lives = project.table("FROM unit_lives").fillna({"entry_age": 0, "exit_age": 0})
    assert (lives["outcome"] == "failed").sum() > 150
    for name, own in lives.loc[lives.index.repeat(lives["count"])].groupby("spacecraft_id"):
        units, are_told_apart = truth.pop(name)
        found = zip(own["outcome"], own["entry_age"].round(), own["exit_age"].round(), strict=True)
        expected = [(u.outcome, round(u.entry or 0), round(u.exit or 0)) for u in units]
        assert Counter(own["outcome"]) == Counter(unit.outcome for unit in units), name
        exposure = sum((unit.exit or 0) - (unit.entry or 0) for unit in units)
        assert (own["exit_age"] - own["entry_age"]).sum() == pytest.approx(exposure), name
        if are_told_apart:
            assert sorted(found) == sorted(expected), name
    assert not truth
