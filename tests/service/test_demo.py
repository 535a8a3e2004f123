import json
import math

import pytest

from orbitrel import OrbitrelError, Release
from orbitrel.project import Project
from orbitrel.service import api
from orbitrel.service.demo.project import create_demo
from orbitrel.service.scaffold import write_missing


@pytest.fixture(scope="module")
def demo(new_project):
    project = new_project()
    project.result = api.demo(project.root)
    project.truth = json.loads((project.root / "truth.json").read_text())
    return project


def assert_recovered(estimate, upper, truth):
    """Within three standard errors, since a 90% interval misses one truth in ten."""
    assert abs(math.log(estimate / truth)) < 3 / 1.645 * math.log(upper / estimate)


def test_it_is_the_promised_size_clean_and_labelled(demo):
    assert len(demo.rows("FROM spacecraft")) == 300
    assert 2350 < len(demo.rows("FROM anomalies WHERE description IS NOT NULL")) < 2650
    assert demo.result.rejects.empty
    assert Release.load(demo.root).manifest["simulated"] is True


def test_its_warnings_name_the_components_that_wear_out(demo):
    unnamed, unexplained, wear = demo.result.warnings
    assert "battery cell" in wear
    assert "reaction wheel" in wear
    assert "name no component" in unnamed
    assert "no anomaly to explain it" in unexplained


def test_the_second_delivery_moves_a_parameter_and_the_model(demo):
    diff = api.diff(demo.root)
    first = diff.parameters.iloc[0]
    assert (first.component, first.new_failures - first.old_failures) == ("star tracker", 3)
    assert "3 reclassified anomalies" in first.why
    model = diff.predictions.iloc[0]
    assert model.new_value < model.old_value
    assert demo.result.ok


def test_mission_factors_recover_the_truth(demo):
    design, environment = (demo.truth["causes"][name] for name in ("design", "environment"))
    for row in demo.table("FROM mission_factors").itertuples():
        assert row.source == "project"
        assert_recovered(row.b, row.b_upper, (design["shape"] + environment["shape"]) / 2)
        assert row.share == pytest.approx(design["share"] + environment["share"], abs=0.06)
    share = demo.one(
        "SELECT avg((cause_group = 'design_environment')::INTEGER) AS share FROM anomalies "
        "WHERE age_hours <= 2 * 8766"
    ).share
    general = demo.one("FROM mission_factors WHERE mission_type = 'general'")
    fit = demo.one(
        "FROM intensity_fits WHERE group_name = 'design_environment' AND model = 'power_law'"
    )
    assert (general.early_share, general.b) == pytest.approx((share, fit["shape"]))
    assert math.log(fit.shape_upper / fit.shape_lower) == pytest.approx(
        3.29 * fit.log_shape_se, 0.01
    )
    assert math.log(fit.scale_upper / fit.scale_lower) == pytest.approx(
        3.29 * fit.log_scale_se, 0.01
    )
    assert 0 < fit.log_covariance < fit.log_shape_se * fit.log_scale_se


def test_life_fits_recover_the_truth(demo):
    for group, truth in {"all": demo.truth["failure"], **demo.truth["life_tests"]}.items():
        fit = demo.one(
            "FROM life_fits WHERE group_name = ? AND event = 'failure' AND model = 'weibull'", group
        )
        assert fit.shape_upper < 1.35 * fit["shape"]
        assert_recovered(fit["shape"], fit.shape_upper, truth["shape"])
        assert_recovered(fit.scale, fit.scale_upper, truth["scale"])


def test_intensities_by_cause_recover_the_truth(demo):
    total, from_text = demo.one("SELECT count(*), countif(cause_method = 'text') FROM anomalies")
    for cause, truth in demo.truth["causes"].items():
        fit = demo.one(
            "FROM intensity_fits WHERE dimension = 'cause' AND group_name = ? "
            "AND model = 'power_law'",
            cause,
        )
        assert fit.shape_upper < 1.2 * fit["shape"]
        assert_recovered(fit["shape"], fit.shape_upper, truth["shape"])
        assert_recovered(fit.scale, fit.scale_upper, truth["scale"])
        assert fit.events / total == pytest.approx(truth["share"], abs=0.025)
    assert from_text > 0.2 * total


def test_parameters_recover_the_truth(demo):
    for component, truth in (demo.truth["in_orbit"] | demo.truth["test_summaries"]).items():
        row = demo.one("FROM parameters WHERE component = ?", component)
        assert row.basis == truth.get("basis", "hours")
        assert_recovered(row["median"], row.p95, truth["rate"])


def test_it_is_the_same_every_time(demo, tmp_path):
    again = Project(tmp_path)
    write_missing(again, create_demo(again))  # Both deliveries in one run.
    assert api.run(tmp_path).release_id == demo.result.release_id
    assert not api.demo(tmp_path).is_new_release


def test_it_keeps_out_of_a_real_project(project):
    project.write("inbox/mine.csv", "alias,spacecraft_id\n")
    with pytest.raises(OrbitrelError, match="must not mix"):
        api.demo(project.root)
    assert len(list((project.root / "inbox").iterdir())) == 1
