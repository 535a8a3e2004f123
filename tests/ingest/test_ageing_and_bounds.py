import pytest

pytestmark = pytest.mark.fits(False)


def rows_of(read, text):
    [sheet] = read(text)
    assert sheet.rejects.empty, sheet.rejects["reason"].tolist()
    return [row.dropna().drop("component").to_dict() for _, row in sheet.rows.iterrows()]


@pytest.mark.parametrize(
    ("header", "cells", "basis", "life"),
    [
        ("Qualified life (years)", "10", "hours", 87660),
        ("qualified_life_years", "10", "hours", 87660),
        ("Qualified life\uff08years\uff09", "10", "hours", 87660),
        ("Qualified life", "10 years", "hours", 87660),
        ("Qualified life [kcycles]", "20", "cycles", 20000),
        ("basis,qualified_life", "cycles,500", "cycles", 500),
        ("basis,qualified_life", "hours,87660", "hours", 87660),
    ],
)
def test_a_life_gives_its_basis(read, header, cells, basis, life):
    found = rows_of(read, f"component,{header}\na,{cells}\n")
    assert found == [{"basis": basis, "qualified_life": life}]


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("basis,qualified_life", "hours,15", "has no unit"),
        ("Qualified life (optional)", "87660", "has no unit"),
        ("qualified_life_years", "87660", "over 100 years"),
        ("qualified_life_years,margin,variation", "10,3,0.4", "too spread"),
        ("qualified_life_years,margin", "10,0", "standard deviations"),
        ("qualified_life_years,weibull_shape", "10,3", "Keep one"),
        ("qualified_life_years,mean", "10,0.002", "needs basis"),
        ("qualified_life_cycles,mean (FIT)", "1000,200", "row of its own"),
        ("qualified_life_years,catalogue_code", "10,II", "Keep one"),
        ("basis,weibull_shape", "demands,2", "does not age"),
        ("basis,weibull_shape", ",2", "basis"),
        ("basis,weibull_shape,eta (h)", "hours,3,150000", "may be the shape's scale"),
        ("basis,weibull_shape,scale_error_factor", "hours,3,2", "needs weibull_scale"),
        ("basis,weibull_shape,shape_error_factor", "hours,3,1", "more than 1"),
        ("weibull_shape,weibull_scale_hours", "0.7,150000", "above 1"),
        ("weibull_shape,weibull_scale_hours", "3,1e-6", "not a rate"),
        ("mean (FIT),shape,weibull_scale_hours", "200,3,150000", "needs weibull_shape"),
        ("basis,distribution,alpha,beta", "hours,weibull,3,150000", "For a Weibull"),
        ("basis,distribution,shape,scale", "hours,gamma,2,1e-6", "For a gamma"),
        ("basis,upper_60", "hours,275", "far below 1"),
        ("basis,upper_60", "demands,0.3", "below 0.25"),
        ("basis,60% upper bound (FIT)", "cycles,275", "the basis is not"),
        ("upper_60 (FIT),point estimate (FIT)", "150,210", "below its 60%"),
    ],
)
def test_a_doubtful_row_is_rejected(read, header, cells, words):
    [sheet] = read(f"component,{header}\na,{cells}\n")
    assert sheet.rows.empty
    assert words in sheet.rejects["reason"].item()


@pytest.mark.parametrize(
    "other",
    [
        "shape",
        "Scale (years)",
        "margin",
        "variation",
        "point estimate",
        "FIT at 60% CL",
        "FIT at 60 C",
    ],
)
def test_a_column_that_may_mean_something_else_leaves_the_rate_prior_alone(read, other):
    found = rows_of(read, f"component,mean (FIT),{other}\na,200,20\n")
    assert found == [{"basis": "hours", "mean": 2e-7}]


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        *[("60% upper bound (FIT)", 1e9), ("FIT at 60% CL", 1e9), ("upper_60_fit", 1e9)],
        *[("Failure rate (FIT, 60% confidence)", 1e9), ("UCL 60% (per 10^6 h)", 1e6)],
    ],
)
def test_headers_of_a_60_percent_bound(read, header, hours):
    found = rows_of(read, f'component,"{header}"\na,275\n')
    assert found == [{"basis": "hours", "upper_60": 275 / hours}]


def test_priors_on_rate_and_ageing_reach_the_release_from_separate_files(project):
    project.run(
        a="component,FIT at 60% CL,qualified_life_years\ntwta,275,12\n",
        b="component,weibull_shape,weibull_scale_years\ntwta,7,20\ncell,4,9\n",
        c="component,catalogue_code\nisolator,II\nplug,IP\narray,ECSS-13\n",
        tests="component,failures,hours\ntwta,0,400000\n",
    )
    assert project.rows(
        "SELECT component, basis, status, prior_kind FROM parameters ORDER BY 1"
    ) == [
        ("array", "demands", "ok", "catalogue"),
        ("cell", "hours", "no_exposure", "jeffreys"),
        ("isolator", "hours", "no_exposure", "jeffreys"),
        ("plug", "cycles", "ok", "catalogue"),
        ("twta", "hours", "ok", "user"),
    ]
    # ECSS-Q-HB-30-02A's worked example.
    found = project.one("FROM parameters WHERE component = 'twta'")
    assert found["mean"] == pytest.approx(258.9e-9, abs=0.05e-9)
    sql = "SELECT detail FROM evidence WHERE origin = 'prior' AND component ~ 'twta|isolator'"
    assert sorted(project.table(sql)["detail"]) == [
        "60% bound 2.75e-07",
        "Weibull shape 7.0, Weibull scale 175320 hours",
        "code II",
    ]
