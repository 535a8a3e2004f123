"""Published life data through the whole pipeline, against R's answers in expected.json."""

import json
import math

import numpy as np
import pandas as pd
import pytest

Z90 = 1.6448536269514722
SETS = ["bearingcage", "shockabsorber", "lzbearing", "lfp1370", "nicdbattery"]
SETS += ["heatexchanger", "rocketmotor", "channing", "hdfail"]


def as_life_tests(name, data):
    age = {"shockabsorber": "miles", "lzbearing": "megacycles", "nicdbattery": "cycles"}
    age |= {"heatexchanger": "upper", "rocketmotor": "years", "channing": "exit", "hdfail": "time"}
    event = data.get("event", data.get("cens", data.get("status", pd.Series(1, data.index))))
    tests = pd.DataFrame(
        {
            "component": name,
            "hours": data[age.get(name, "hours")],
            "outcome": np.where(event.isin(["Censored", "Right", 0]), "survived", "failed"),
            "count": data.get("count", 1),
            "entry_hours": data.get("entry"),
        }
    )
    tests.loc[event == "Left", "last_good_hours"] = 0
    if name == "heatexchanger":
        tests.loc[event == "Interval", "last_good_hours"] = data["lower"]
    return tests


@pytest.fixture(scope="module")
def expected(shared):
    return json.loads((shared / "life" / "expected.json").read_text())


@pytest.fixture(scope="module")
def fitted(shared, new_project):
    project = new_project()
    tables = {
        name: as_life_tests(name, pd.read_csv(shared / "life" / f"{name}.csv")) for name in SETS
    }
    project.run(**{name: table.to_csv(index=False) for name, table in tables.items()})
    return project


@pytest.mark.parametrize("name", SETS)
def test_life_fits(fitted, expected, name):
    answer = expected[name]
    fit = fitted.one("FROM life_fits WHERE group_name = ? AND model = 'weibull'", name)
    assert (fit.units, fit.failures) == (answer["units"], answer["failures"])
    assert fit.log_likelihood == pytest.approx(answer["weibull"]["loglik"], rel=1e-7)
    for parameter in ("shape", "scale"):
        assert fit[parameter] == pytest.approx(answer["weibull"][parameter], rel=1e-5)
        reach = math.log(fit[f"{parameter}_upper"] / fit[parameter])
        assert reach / Z90 == pytest.approx(answer["weibull"][f"se_log_{parameter}"], rel=1e-4)
    fit = fitted.one("FROM life_fits WHERE group_name = ? AND model = 'exponential'", name)
    assert fit.rate == pytest.approx(answer["exponential"]["rate"], rel=1e-5)
    if "loglik" in answer["exponential"]:
        assert fit.log_likelihood == pytest.approx(answer["exponential"]["loglik"], rel=1e-7)


def test_power_law_of_halfbeak(project, shared, expected):
    # Thousands of hours are entered as years, for a craft watched until its last record.
    data = pd.read_csv(shared / "life" / "halfbeak.csv")
    end = pd.Timestamp("1980-01-01") + pd.Timedelta(days=365.25 * data["hours"].max())
    ages = data.loc[~data["event"].str.lower().isin(["start", "end"]), "hours"]
    project.run(
        craft=f"spacecraft_id,launch_date,observed_to\nH,1980-01-01,{end}\n",
        log="spacecraft_id,age_years\n" + "".join(f"H,{age}\n" for age in ages),
    )
    fit = project.one("FROM intensity_fits WHERE dimension = 'all' AND model = 'power_law'")
    answer = expected["halfbeak"]
    assert fit.events == answer["events"]
    assert (fit["shape"], 1 / fit.a, fit.log_likelihood) == pytest.approx(
        (answer["beta"], answer["lambda"], answer["loglik"]), rel=1e-5
    )
