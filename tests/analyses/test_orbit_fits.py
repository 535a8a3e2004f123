"""Life fits of the units in orbit, against SciPy's fit of the same lives."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orbitrel.service import api

DAYS, TEST_HOURS = 3000, 40_000
SCALES = {"Acme": 2500, "Bolt": 5000}  # In days.


def weibull(lives, end):
    data = stats.CensoredData.right_censored(np.minimum(lives, end), lives >= end)
    shape, _, scale = stats.weibull_min.fit(data, 3, floc=0, scale=lives.mean())
    return shape, scale


@pytest.fixture(scope="module")
def flown(new_project):
    rng, project = np.random.default_rng(5), new_project()
    units = pd.DataFrame({"spacecraft_id": np.arange(120), "component": "wheel", "quantity": 1})
    units["maker"] = np.repeat(list(SCALES), 60)
    days = np.ceil(units["maker"].map(SCALES) * rng.weibull(3, 120))
    log = units[["spacecraft_id", "component"]].assign(age_days=days, units_lost=1)[days < DAYS]
    fleet = units[["spacecraft_id"]].assign(launch_date="2010-01-01", orbit=["LEO", "GEO"] * 60)
    tested = np.ceil(24 * 1000 * rng.weibull(3, 15))
    tests = pd.DataFrame({"component": "wheel", "hours": tested.clip(max=TEST_HOURS)})
    tests["outcome"] = np.where(tested < TEST_HOURS, "failed", "survived")
    project.write("orbitrel.toml", '[analysis]\ngroup_by = ["maker", "orbit"]\n')
    tables = {"fleet": fleet, "units": units, "log": log, "tests": tests}
    project.run(as_of="2018-03-20", **{n: rows.to_csv(index=False) for n, rows in tables.items()})
    project.hours, project.tested = 24 * days.to_numpy(), tested
    sql = "FROM life_fits WHERE model = 'weibull' AND population <> 'fleet'"
    project.fits = project.table(sql).set_index(["population", "group_name"])
    return project


@pytest.mark.parametrize(
    ("group", "rows"),
    [("wheel", slice(None)), ("wheel / Acme", slice(60)), ("wheel / GEO", slice(1, None, 2))],
)
def test_by_component_and_by_attribute(flown, group, rows):
    fit = flown.fits.loc["orbit", group]
    assert (fit["shape"], fit["scale"]) == pytest.approx(
        weibull(flown.hours[rows], 24 * DAYS), 1e-4
    )


def test_together_with_tests_that_differ(flown):
    ends = np.repeat([24 * DAYS, TEST_HOURS], [120, 15])
    expected = weibull(np.concatenate([flown.hours, flown.tested]), ends)
    fit = flown.fits.loc["tests_and_orbit", "wheel"]
    assert (fit["shape"], fit["scale"]) == pytest.approx(expected, 1e-4)
    assert "The tests and orbit differ" in fit["note"]


def test_wear_out_in_orbit_is_a_caution(flown):
    assert "lives in orbit show wear-out" in flown.one("FROM parameters").caution


def test_the_report_plots_them(flown):
    page = api.report(flown.root).read_text("utf-8")
    for title in ("wheel, in orbit", "wheel / Acme, in orbit"):
        assert f"{title}: Weibull probability plot" in page
    assert "on test and in orbit" in page  # Listed; the life law's plot draws the two together.
    assert "records have changed" not in page


def test_tests_at_another_stress_are_not_pooled(new_project, flown):
    project = new_project(like=flown)
    project.write("orbitrel.toml", "[parameters.test_types.unspecified]\nenvironment_factor = 3\n")
    project.run(as_of="2018-03-20")
    sql = "SELECT DISTINCT population FROM life_fits ORDER BY 1"
    assert project.rows(sql) == [("fleet",), ("orbit",), ("tests",)]
