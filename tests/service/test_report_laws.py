"""The report's life laws: what is drawn, what is not, and their changes."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from report_pages import SCRIPT, Page, numbers, rounded
from scipy import stats

from orbitrel.analyses.life.curves import survival_curves
from orbitrel.analyses.life.sample import Lives
from orbitrel.life_law import Curves, LifeLaw
from orbitrel.service import api
from orbitrel.service.report import components, law_plots, lives, release_comparison, svg_plots
from orbitrel.service.report.law_lives import Observed
from orbitrel.service.report.life_groups import LifeGroup

SETTINGS = """
as_of = 2020-01-01
analysis.group_by = ["maker"]
parameters.test_types.vacuum = { environment_factor = 3 }
[[analysis.accelerated]]
component = "hot"
stresses = [{ attribute = "celsius", law = "arrhenius", use = 25 }]
"""


def weibull_law(oldest):
    """R = exp(-L (t / 100)^2), where L is a gamma of shape 4 and mean 1."""
    curves = Curves(*(np.array([value]) for value in (1.0, 2.0, 100.0, 1.0, np.inf, 4.0, 1.0)))
    about = {"basis": "cycles", "oldest_age": oldest, "b10": 33.0, "confidence": 0.9}
    return LifeLaw(about, curves)


def lines(law, entry):
    """Of four units, two fail and one leaves between them."""
    units = {"lower": [40.0, 50, 60, 80], "upper": [40, np.inf, 60, np.inf]}
    own = Lives.of(pd.DataFrame(units).assign(entry=entry, count=1))
    observed = Observed({"orbit": LifeGroup({}, survival_curves(own, 0.9), own)}, [])
    with svg_plots.house_style():
        axes = law_plots.law_axes(law_plots.Shown(law, observed), 0.004)
    return axes, {line.get_gid(): line.get_xydata().T for line in axes.lines}


def test_the_band_is_the_laws():
    ages = np.array([10.0, 100.0, 200.0])
    hazards = (ages / 100) ** 2
    bounds = np.exp(-np.outer(stats.gamma(4, scale=1 / 4).ppf([0.95, 0.05]), hazards))
    found = law_plots.law_band(weibull_law(80), ages)
    assert np.array(found) == pytest.approx(np.array([(1 + hazards / 4) ** -4, *bounds]), abs=5e-4)


@pytest.mark.parametrize("entry", [0.0, 30.0])
def test_the_law_goes_past_the_oldest_age_and_late_lives_start_from_it(entry):
    axes, drawn = lines(weibull_law(80), entry)
    ages, reliability = drawn["law"]
    assert reliability == pytest.approx((1 + (ages / 100) ** 2 / 4) ** -4, abs=5e-4)
    assert drawn["constant"][1] == pytest.approx(np.exp(-0.004 * ages))
    assert axes.patches[0].get_x() == 80 < 0.8 * ages[-1]
    level = (1 + (entry / 100) ** 2 / 4) ** -4
    assert drawn["orbit"][0].tolist() == [entry, 40, 40, 60, 60, 80]
    assert drawn["orbit"][1] == pytest.approx(level * np.repeat([1, 3 / 4, 3 / 8], 2))


def test_lives_stay_visible_beside_a_test_that_stands_for_far_longer():
    axes, _ = lines(weibull_law(8000), 0.0)
    assert axes.get_xlim()[1] < 400
    assert not axes.patches


def on_test(component, scale, shape=3.0, test_type="", celsius=""):
    ages = stats.weibull_min(shape, scale=scale).ppf((np.arange(20) + 0.5) / 20)
    return "".join(f"{component},{age:.0f},failed,{test_type},{celsius}\n" for age in ages)


@pytest.fixture(scope="module")
def story(new_project):
    """The wheels of one maker fail in orbit. No valve does, though all did on test."""
    project, fleet = new_project(), range(20)
    project.write("orbitrel.toml", SETTINGS)
    header = "component,hours,outcome,test_type,celsius\n"
    tests = on_test("valve", 2000) + on_test("seal", 5000, test_type="vacuum")
    tests += on_test("hot", 3000, celsius=80) + on_test("hot", 500, celsius=120)
    tests += on_test("warm", 9000, celsius=20) + on_test("warm", 4500, celsius=120)
    project.run(
        fleet="spacecraft_id,launch_date,end_reason\n"
        + "".join(f"S{n},2010-01-01,operating\n" for n in fleet),
        units="spacecraft_id,component,quantity,maker\n"
        + "".join(f"S{n},wheel,1,{SCRIPT if n < 10 else 'B'}\nS{n},valve,1,\n" for n in fleet),
        log="spacecraft_id,date,component,units_lost\n"
        + "".join(f"S{n},201{4 + n // 3}-0{1 + n}-01,wheel,1\n" for n in range(9)),
        tests=header + tests + on_test("pump", 1000),
        totals="component,failures,hours\nplain,2,100000\n",
    )
    project.run(more=header + on_test("pump", 3000) + on_test("seal", 5500, test_type="vacuum"))
    with pytest.MonkeyPatch.context() as patch:
        for module, cap in (
            (lives, "_PLOTTED"),
            (lives, "_PLOTTED_IN_ORBIT"),
            (components, "_PLOTTED"),
        ):
            patch.setattr(module, cap, 0)  # To save time.
        patch.setattr(release_comparison, "MOST_LAWS", 1)
        return SimpleNamespace(project=project, page=Page(api.report(project.root)))


@pytest.mark.parametrize(
    ("component", "reason"),
    [
        ("hot", "they were accelerated"),
        ("warm", "they differ in celsius"),
        ("seal", "the settings give them a weight or an environment factor"),
        ("valve", "ground and orbit disagree"),
    ],
)
def test_tests_are_drawn_only_where_the_law_takes_them_as_run(story, component, reason):
    plot = story.page.plots[f"{component}: life law"]
    assert f"The life tests are not drawn: {reason}" in plot
    assert ">On test<" not in plot
    assert (">In orbit<" in plot) == (component == "valve")
    assert ">On test<" in story.page.plots["pump: life law"]


def test_groups_are_drawn_and_listed_and_a_plain_rate_is_not(story):
    shown = story.page
    assert f"Group 1 is {SCRIPT}: 9 of 10 units failed in orbit. Group 2 is B: 0 of" in shown.text
    assert "script" not in {tag for tag, _ in shown.tags}
    assert "wheel: life laws by maker" in shown.plots
    assert shown.row("laws", "wheel maker B")["Failures"] == "0†"
    assert not any(row["Component"] == "plain" for row in shown.rows("laws"))
    law, row = story.project.one("FROM life_laws WHERE component = 'pump'"), shown.row("laws", "p")
    assert numbers(row["Shape"]) == rounded(law[["shape", "shape_lower", "shape_upper"]])
    assert numbers(row["B10 life"]) == rounded(law[["b10", "b10_lower", "b10_upper"]])
    assert row["Oldest age seen"].endswith(" hours")


def test_the_law_that_moved_most_is_compared_and_the_rest_are_counted(story):
    [row], moved = story.page.rows("changed-laws"), api.diff(story.project.root).laws
    assert moved["component"].tolist() == ["pump", "seal"]
    assert row["Life law"] == "pump"
    for side, column in (("old", "Chance of failure before"), ("new", "Chance of failure after")):
        mean, _, p95 = numbers(row[column])
        assert [mean, p95] == rounded(moved.loc[0, [f"{side}_mean", f"{side}_p95"]])
    assert "2 parameters and 2 life laws changed" in story.page.text
    assert "For the rest, use" in story.page.text
