import pytest
from scipy import stats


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
    close = 1e-4 if component in ("wheel", "relay") else 1e-9
    assert (row.failures, row.excluded_failures) == (failures, excluded)
    assert (row.exposure, row["mean"]) == pytest.approx((exposure, posterior.mean()), close)
    percentiles = posterior.ppf([0.05, 0.5, 0.95])
    assert [row.p05, row["median"], row.p95] == pytest.approx(percentiles, close)


def test_no_exposure_gives_no_number(tested):
    sql = "SELECT status, mean, p95 FROM parameters WHERE component = 'unused'"
    assert tested.rows(sql) == [("no_exposure", None, None)]
