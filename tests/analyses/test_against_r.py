"""Published data through the whole pipeline, against R's answers in expected.json."""

import json
import math

import numpy as np
import pandas as pd
import pytest

AGES = {
    **dict.fromkeys(["bearingcage", "lfp1370", "devicea"], "hours"),
    **dict.fromkeys(["hdfail", "kevlarvessels"], "time"),
    "shockabsorber": "miles",
    "lzbearing": "megacycles",
    "nicdbattery": "cycles",
    "heatexchanger": "upper",
    "rocketmotor": "years",
    "channing": "exit",
}
PROCESSES = {
    "growth22": "hours",
    "halfbeak": "hours",
    "grampus": "kilohours",
    "amsaaexactfail": "miles",
}
SETTINGS = """
[analysis]
group_by = ["celsius", "pressure", "model", "program"]
[[analysis.accelerated]]
component = "devicea"
stresses = [{ attribute = "celsius", law = "arrhenius", use = 10 }]
[[analysis.accelerated]]
component = "kevlarvessels"
stresses = [{ attribute = "pressure", law = "power", use = 3000 }]
[[analysis.accelerated]]
component = "nicdbattery"
stresses = [
    { attribute = "celsius", law = "linear", use = 30 },
    { attribute = "discharge_depth", law = "linear", use = 40 },
]
[[analysis.accelerated]]
component = "o-ring"
stresses = [{ attribute = "Temperature", law = "linear", use = 31 }]
"""


def as_life_tests(name, data):
    event = data.get("event", data.get("cens", data.get("status", pd.Series(1, data.index))))
    tests = data.filter(["celsius", "pressure", "model", "discharge_depth", "count"]).assign(
        component=name,
        hours=data[AGES[name]],
        outcome=np.where(event.isin(["Censored", "Right", 0]), "survived", "failed"),
        entry_hours=data.get("entry"),
        failure_mode=data.get("mode"),
    )
    tests.loc[event == "Left", "last_good_hours"] = 0
    if name == "heatexchanger":
        tests.loc[event == "Interval", "last_good_hours"] = data["lower"]
    return tests


def as_fleet(name, data):
    """Each system is a craft, and each unit of its use an hour."""
    data = data.assign(
        spacecraft_id=name + data.get("vehicle", ""), age_hours=data[PROCESSES[name]]
    )
    ends = data.groupby("spacecraft_id", as_index=False)["age_hours"].max()
    watched = pd.Timestamp("1980-01-01") + pd.to_timedelta(ends.pop("age_hours"), "h").dt.round(
        "us"
    )
    marks = data.get("event", pd.Series("", data.index)).str.lower().isin(["start", "end"])
    craft = ends.assign(launch_date="1980-01-01", observed_to=watched, program=name)
    return craft, data.loc[~marks, ["spacecraft_id", "age_hours"]]


@pytest.fixture(scope="module")
def expected(shared):
    return json.loads((shared / "life" / "expected.json").read_text())


@pytest.fixture(scope="module")
def fitted(shared, new_project):
    def data(name):
        return pd.read_csv(shared / "life" / f"{name}.csv")

    tables = {name: as_life_tests(name, data(name)) for name in AGES}
    craft, logs = zip(*(as_fleet(name, data(name)) for name in PROCESSES), strict=True)
    tables |= {"craft": pd.concat(craft), "log": pd.concat(logs)}
    rings, pumps = data("shuttle_oring").dropna(subset="nFailures"), data("pumps")
    tables["rings"] = rings[["Temperature"]].assign(
        component="o-ring", failures=rings["nFailures"], demands=6
    )
    tables["pumps"] = pumps[["failures"]].assign(
        component=pumps["pump"].map("pump {:02}".format), hours=pumps["kilohours"]
    )
    project = new_project()
    project.write("orbitrel.toml", SETTINGS)
    project.run(
        as_of="1990-01-01", **{name: table.to_csv(index=False) for name, table in tables.items()}
    )
    project.fits = (
        project.table("FROM life_fits")
        .set_index(["dimension", "group_name", "model"])
        .query("population == 'tests'")
        .sort_index()
    )
    return project


def check(fits, answer):
    weibull, flat = fits.loc["weibull"], fits.loc["exponential"]
    assert (weibull.units, weibull.failures) == (answer["units"], answer["failures"])
    assert weibull.exposure == pytest.approx(answer.get("exposure", weibull.exposure))
    if answer["weibull"] is None:
        assert weibull.status in ("no_failures", "no_finite_estimate")
        assert weibull[["shape", "scale", "b10"]].isna().all()
        assert flat.rate_upper == pytest.approx(answer.get("rate_upper95", flat.rate_upper))
        assert flat.rate_upper > 0
        return
    names = {
        "loglik": "log_likelihood",
        "se_log_shape": "log_shape_se",
        "se_log_scale": "log_scale_se",
    }
    names["cov_log_shape_log_scale"] = "log_covariance"
    for fit, figures in ((weibull, answer["weibull"]), (flat, answer["exponential"])):
        for name, value in figures.items():
            if names.get(name, name) in fit:
                assert fit[names.get(name, name)] == pytest.approx(value, rel=1e-5), name


@pytest.mark.parametrize(
    "name", [name for name in AGES if name not in ("devicea", "kevlarvessels")]
)
def test_life_fits(fitted, expected, name):
    check(fitted.fits.loc["component", name], expected[name])


@pytest.mark.parametrize(
    ("name", "dimension", "key"),
    [
        ("shockabsorber", "failure_mode", "by_mode"),
        ("devicea", "celsius", "by_celsius"),
        ("kevlarvessels", "pressure", "by_pressure"),
        ("hdfail", "model", "by_model"),
    ],
)
def test_life_fits_by_group(fitted, expected, name, dimension, key):
    for level, answer in expected[name][key].items():
        check(fitted.fits.loc[dimension, f"{name} / {' '.join(level.split())}"], answer)


def test_34_of_the_85_drive_models_have_no_estimate(fitted):
    shapes = fitted.fits.loc["model"].xs("weibull", level="model")["shape"]
    assert (len(shapes), shapes.isna().sum()) == (85, 34)


def test_limited_failure_population(fitted, expected):
    fits, answer = (
        fitted.fits.loc["component", "lfp1370"],
        expected["lfp1370"]["limited_failure_population"],
    )
    fit = fits.loc["limited_failure_population"]
    assert (fit.fraction, fit["shape"], fit.scale, fit.log_likelihood) == pytest.approx(
        (answer["p"], answer["shape"], answer["scale"], answer["loglik"]), rel=1e-5
    )
    assert fits["aicc_weight"].astype(float).idxmax() == "limited_failure_population"


@pytest.mark.parametrize(
    ("name", "key", "model"),
    [
        ("devicea", "arrhenius_weibull", "weibull"),
        ("devicea", "arrhenius_lognormal", "lognormal"),
        ("kevlarvessels", "power_law_weibull", "weibull"),
        ("nicdbattery", "weibull_regression", "weibull"),
    ],
)
def test_accelerated_tests(fitted, expected, name, key, model):
    answer = expected[name][key]
    terms = fitted.table("FROM accelerated_fits WHERE component = ? AND model = ?", name, model)
    terms = terms.set_index("term")
    slopes = terms.iloc[: len(answer["coef"])]
    assert slopes["estimate"].tolist() == pytest.approx(list(answer["coef"].values()), rel=1e-4)
    errors = [*slopes["standard_error"], terms["standard_error"]["sigma"] / answer["sigma"]]
    assert errors == pytest.approx(list(answer["se"].values()), rel=1e-4)
    assert terms.loc["sigma", ["estimate", "log_likelihood"]].tolist() == pytest.approx(
        [answer["sigma"], answer["loglik"]], rel=1e-6
    )
    if name == "kevlarvessels":
        intercept, power = answer["coef"].values()
        scale = math.exp(intercept + power * math.log(3000))
        assert terms["estimate"][["scale_at_use", "b10_at_use"]].tolist() == pytest.approx(
            [scale, scale * (-math.log(0.9)) ** answer["sigma"]], rel=1e-4
        )


def test_demands(fitted, expected):
    answer = expected["shuttle_oring"]
    terms = fitted.table("FROM accelerated_fits WHERE model = 'logistic'")
    logistic = answer["logistic"]
    assert terms["estimate"].tolist() == pytest.approx(
        [*logistic["coef"].values(), logistic["p_at_31F"]], rel=1e-4
    )
    assert terms["standard_error"][:2].tolist() == pytest.approx(
        list(logistic["se"].values()), rel=1e-4
    )
    posterior = fitted.one("FROM parameters WHERE component = 'o-ring'")
    assert posterior[["mean", "p05", "p95"]].to_dict() == pytest.approx(answer["jeffreys_beta"])


def test_pumps(fitted, expected):
    means = fitted.table("FROM parameters WHERE component LIKE 'pump%' ORDER BY component")["mean"]
    assert means.tolist() == pytest.approx(expected["pumps"]["jeffreys_mean"], rel=1e-6)


@pytest.mark.parametrize("name", PROCESSES)
def test_power_law_processes(fitted, expected, name):
    fits = fitted.table("FROM intensity_fits WHERE group_name = ?", name).set_index("model")
    fit, answer = fits.loc["power_law"], expected[name]
    assert (fit.events, fit.spacecraft) == (answer["events"], answer["systems"])
    assert (
        fit["shape"],
        (8766 * fit.scale) ** -fit["shape"],
        fit.log_likelihood - fit.events * math.log(8766),
        fits["rate"]["constant"] / 8766,
    ) == pytest.approx([answer[key] for key in ("beta", "lambda", "loglik", "hpp_rate")], rel=1e-5)


def test_lifelines_agrees_on_every_group_when_asked(shared, project):
    sets = ["shockabsorber", "heatexchanger", "channing"]
    project.write("orbitrel.toml", '[analysis]\nlifelines = "all"\n')
    project.run(
        **{n: as_life_tests(n, pd.read_csv(shared / "life" / f"{n}.csv")).to_csv() for n in sets}
    )
    # Five groups, with the two modes; three models each, and two curves or Turnbull's one.
    assert project.rows("SELECT status, count(*) FROM cross_checks GROUP BY 1") == [("agrees", 24)]
