import json
import math

import pandas as pd
import pytest
from scipy import stats

from orbitrel import Release


@pytest.fixture(scope="module")
def tested(new_project):
    project = new_project()
    project.run(
        units="""
            component,hours,cycles,outcome,count,entry_hours,last_good_hours,exclusion
            wheel,1000,,failed,2,,,no
            wheel,3000,,survived,3,1000,,
            wheel,500,,failed,1,,300,
            wheel,900,,failed,1,,700,overstress
            relay,,0,failed,1,,,
            relay,,50,survived,1,,,
            unused,0,,survived,1,,,
            """,
        totals="""
            component,failures,hours,demands,exclusion
            Wheel,1,10000,0,
            nut,1,,100,
            nut,2,,50,workmanship
            gyro,0,2000,,
            """,
    )
    return project


@pytest.mark.parametrize(
    ("component", "failures", "excluded", "exposure", "posterior"),
    [
        ("wheel", 4, 1, 19100, stats.gamma(4.5, scale=1 / 19100)),
        ("gyro", 0, 0, 2000, stats.gamma(0.5, scale=1 / 2000)),
        ("relay", 1, 0, 50.5, stats.gamma(1.5, scale=1 / 50.5)),
        ("nut", 1, 2, 148, stats.beta(1.5, 147.5)),
    ],
)
def test_jeffreys_posteriors(tested, component, failures, excluded, exposure, posterior):
    row = tested.one("FROM parameters WHERE component = ?", component)
    # A failure in a short interval has run for nearly half of it.
    close = 1e-3 if component in ("wheel", "relay") else 1e-9
    assert (row.failures, row.excluded_failures) == (failures, excluded)
    assert (row.exposure, row["mean"]) == pytest.approx((exposure, posterior.mean()), close)
    percentiles = posterior.ppf([0.05, 0.5, 0.95])
    assert [row.p05, row["median"], row.p95] == pytest.approx(percentiles, close)


def test_no_exposure_gives_no_number(tested):
    sql = "SELECT status, mean, p95 FROM parameters WHERE component = 'unused'"
    assert tested.rows(sql) == [("no_exposure", None, None)]


def test_the_classical_and_unscreened_estimates_stand_beside(tested):
    nut, gyro = (tested.one("FROM parameters WHERE component = ?", n) for n in ("nut", "gyro"))
    assert (nut.classical, nut.unscreened_classical) == pytest.approx((1 / 148, 3 / 150))
    assert nut.unscreened_p95 == pytest.approx(stats.beta(3.5, 147.5).ppf(0.95))
    assert (gyro.classical, gyro.classical_plus_one) == (0, 1 / 2000)
    assert gyro.unscreened_mean == gyro["mean"]
    wheel = tested.one("FROM parameters WHERE component = 'wheel'")
    assert wheel.unscreened_mean == pytest.approx(5.5 / 19200, 1e-3)
    assert tested.rows("SELECT exclusion FROM evidence WHERE excluded_failures > 0 ORDER BY 1") == [
        ("overstress",),
        ("workmanship",),
    ]


@pytest.fixture(scope="module")
def informed(new_project):
    project = new_project()
    project.write(
        "orbitrel.toml",
        """
        [parameters.test_types]
        Development = { weight = 0.5 }
        thermal_vacuum = { environment_factor = 4 }
        vibrashun = { weight = 0 }
        """,
    )
    project.result = project.run(
        priors="""
            component,basis,median,p95,mean,error_factor,alpha,beta,distribution,catalogue_code,source
            Amplifier,hours,1e-6,1e-5,,,,,,,heritage
            handbook,per hour,,,0.0008625,,,,,,
            factored,cycles,,,1e-4,3,,,lognormal,,
            nut,demands,0.2,0.7,,,,,,,
            bolt,demands,,,0.05,,,,,,
            valve,hours,,,,,2,1000,gamma,,
            hopeful,hours,1e-9,2e-9,,,,,,,
            bladder,,,,,,,,,bb,
            FL,hours,,,,,1,1000,,,mine
            SA,,,,,,,,jeffreys,,
            """,
        tests="""
            test_id,component,failures,hours,cycles,test_type
            1,amplifier,2,500000,,
            2,valve,3,1000,,development
            3,valve,9,1000,,Thermal vacuum
            4,hopeful,3,1000,,
            5,lots,30,1000,,
            6,lots,2,1000,,
            7,lots,3,1000,,
            8,BB,0,1000,,
            9,FL,0,1000,,
            10,SA,0,,1000,
            11,Bladder mercury,0,1000,,
            """,
    )
    return project


def row(project, component):
    return project.one("FROM parameters WHERE component = ?", component)


def test_a_prior_is_updated_as_in_the_reference(informed):
    found = row(informed, "amplifier")
    assert found[["mean", "p05", "p95"]].tolist() == pytest.approx(
        [3.0967e-6, 6.522e-7, 7.326e-6], 2e-4
    )
    assert (found.prior_source, found.prior_conflict, found.caution) == ("heritage", False, None)
    published = Release.load(informed.root).parameter("AMPLIFIER").distribution
    assert published.quantile([0.05, 0.95]) == pytest.approx([6.522e-7, 7.326e-6], 2e-4)


@pytest.mark.parametrize(
    ("component", "expected"),
    [
        ("handbook", {"mean": 0.0008625, "p05": 0.0000674, "median": 0.000446, "p95": 0.00295}),
        ("factored", {"mean": 1e-4, "p95": 3e-4 / math.exp((math.log(3) / 1.64485) ** 2 / 2)}),
        ("nut", {"median": 0.2, "p95": 0.7}),
        ("bolt", {"mean": 0.05}),
        ("bladder", {"median": 2.41e-8, "p95": 4.95e-7}),
    ],
)
def test_a_prior_without_evidence_is_published_as_given(informed, component, expected):
    assert row(informed, component)[list(expected)].to_dict() == pytest.approx(expected, 1e-3)


def test_the_catalogue_applies_only_to_its_codes_and_users_win(informed):
    sql = "SELECT component, prior_kind FROM parameters WHERE component ~ '[A-Z].*|bladder'"
    assert dict(informed.rows(sql)) == {
        "BB": "catalogue_by_name",
        "bladder": "catalogue",
        "Bladder mercury": "jeffreys",
        "FL": "user",
        "SA": "jeffreys",
    }


def test_weights_and_environment_factors(informed):
    found = row(informed, "valve")
    assert (found.failures, found.exposure) == (12, 2000)
    assert (found.alpha, found.beta) == (2 + 1.5 + 9, 1000 + 500 + 4000)
    assert not found.sources_disagree


def test_each_doubt_is_flagged_and_warned_of(informed):
    assert informed.rows("SELECT component FROM parameters WHERE prior_conflict") == [("hopeful",)]
    assert informed.rows("SELECT component FROM parameters WHERE sources_disagree") == [("lots",)]
    named = ["hopeful (3 failures", "lots (test 5 stands out)", "BB as AFRPL", "vibrashun"]
    for words, warning in zip(named, informed.result.warnings, strict=True):
        assert words in warning


def test_the_pumps_are_pooled_much_as_by_empirical_bayes_in_r(project, shared):
    pumps = pd.read_csv(shared / "life" / "pumps.csv")
    expected = json.loads((shared / "life" / "expected.json").read_text())["pumps"][
        "empirical_bayes"
    ]
    tests = pumps.assign(
        component=[f"pump {n:02}" for n in pumps["pump"]], hours=pumps["kilohours"] * 1000
    )
    members = "".join(f"{name},Pumps\n" for name in [*tests["component"], "pump new"])
    result = project.run(
        tests=tests[["component", "failures", "hours"]].to_csv(index=False),
        families=f"component,family\n{members}lonely,other\n",
    )
    found = project.table("FROM parameters ORDER BY component")
    assert (found["mean"][:10] * 1000).tolist() == pytest.approx(expected["posterior_mean"], 0.06)
    assert set(found["distribution"]) == {"tabulated"}
    assert found["alpha"][10] < expected["alpha"]  # A new pump is less sure than R takes it to be.
    assert "Families give no prior, so their members take Jeffreys': other" in result.warnings[0]
