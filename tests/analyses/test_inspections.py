"""Failures found at inspections that are far apart."""

import math

import pytest


@pytest.fixture(scope="module")
def inspected(new_project):
    """The counts to expect of 100,000 valves, with modes of 0.0015 and 0.0005 an hour."""
    rows = [f"valve,2000,survived,,,{round(1e5 * math.exp(-4))}", "seal,1000,failed,0,,10"]
    for start in (0, 1000):
        lost = 1e5 * math.exp(-start / 500) * -math.expm1(-2)
        rows += [
            f"valve,{start + 1000},failed,{start},{mode},{round(lost * share)}"
            for mode, share in (("leak", 0.75), ("stuck", 0.25))
        ]
    project = new_project()
    project.write("orbitrel.toml", '[analysis]\nlifelines = "all"')
    project.run(
        units="component,hours,outcome,last_good_hours,failure_mode,count\n" + "\n".join(rows)
    )
    return project


@pytest.mark.parametrize(("mode", "rate"), [("leak", 0.0015), ("stuck", 0.0005)])
def test_competing_modes_keep_their_own_hazards(inspected, mode, rate):
    fit = inspected.one(
        "FROM life_fits WHERE group_name = ? AND model = 'weibull'", f"valve / {mode}"
    )
    assert (fit["shape"], 1 / fit.scale) == pytest.approx((1, rate), rel=1e-3)


def test_parameters_follow_the_likelihood(inspected):
    row = inspected.one("FROM parameters WHERE component = 'valve'")
    # Each thousand hours is a binomial trial.
    trials, survival = 1e5 * (1 + math.exp(-2)), math.exp(-2)
    error = math.sqrt((1 - survival) / survival / trials) / 1000
    assert (row["mean"], row.failures / row.exposure) == pytest.approx((0.002, 0.002), rel=1e-4)
    assert row.p95 - row.p05 == pytest.approx(2 * 1.645 * error, rel=1e-3)
    rate = inspected.one("FROM component_rates WHERE component = 'valve'")
    assert rate.estimate_upper - rate.estimate_lower == pytest.approx(2 * 1.645 * error, rel=1e-2)


def test_units_all_found_failed_at_the_first_inspection_give_no_rate(inspected):
    for view, column in (("parameters", "p95"), ("component_rates", "estimate_upper")):
        sql = f"SELECT status, {column} FROM {view} WHERE component = 'seal'"
        assert inspected.rows(sql) == [("no_exposure", None)]


def test_curves_of_modes_give_net_survival_and_share_the_incidence(inspected):
    for name, share in (("valve", 1), ("valve / leak", 0.75), ("valve / stuck", 0.25)):
        curve = inspected.table("FROM survival_curves WHERE group_name = ? ORDER BY age", name)
        assert curve[["interval_start", "age"]].to_numpy().tolist() == [[0, 1000], [1000, 2000]]
        net = [math.exp(-hazard * share) for hazard in (2, 4)]
        assert curve["survival"].tolist() == pytest.approx(net, rel=1e-3)
        crude = [-math.expm1(-hazard) * share for hazard in (2, 4)]
        assert curve["incidence"].tolist() == pytest.approx(crude, rel=1e-3)
        assert curve["note"].notna().tolist() == [share < 1] * 2


def test_turnbull_curves_are_checked_by_their_likelihood(inspected):
    sql = "SELECT model, status, count(*) FROM cross_checks WHERE shape IS NULL AND mu IS NULL"
    assert ("turnbull", "agrees", 3) in inspected.rows(f"{sql} GROUP BY ALL")
    assert not inspected.rows("FROM cross_checks WHERE model = 'kaplan_meier'")
