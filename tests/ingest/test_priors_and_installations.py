import pytest

from orbitrel.errors import FileRefused

pytestmark = pytest.mark.fits(False)

HEADER = "component,basis,median,p95,mean,error_factor,alpha,beta,distribution,catalogue_code\n"


@pytest.mark.parametrize(
    ("row", "column", "words"),
    [
        ("hours,1e-5,1e-6,,,,,,", "p95", "above the median"),
        ("hours,1e-5,,,,,,,", "median", "needs p95"),
        (",1e-6,1e-5,,,,,lognormal,", "median", "needs basis"),
        ("years,1e-6,1e-5,,,,,,", "basis", "Use one of hours"),
        ("hours,,,50000,,,,,", "mean", "MTBF"),
        ("hours,0,1e-5,,,,,,", "median", "above 0"),
        ("demands,0.5,1,,,,,,", "p95", "below 1"),
        ("hours,,,1e-6,1,,,,", "error_factor", "above the median"),
        ("hours,1e-6,1e-5,2e-6,,,,,", "component", "several priors"),
        ("hours,,,,,2,1e-6,,", "beta", "its rate"),
        ("demands,,,,,99,1,,", "alpha", "alpha counts failures"),
        ("hours,,,,,2,900,beta,", "distribution", "A gamma (hours"),
        ("hours,1e-6,1e-5,,,,,gamma,", "distribution", "A lognormal takes"),
        (",,,,,,,,HLTW", "catalogue_code", "Did you mean 'HLTV'"),
        (",,,,,,,,DC", "catalogue_code", "starts only after 5,000 operating hours"),
        (",,,,,,,,ILVC", "catalogue_code", "splits its failures between hours and cycles"),
        ("cycles,,,,,,,,BB", "catalogue_code", "per hour"),
    ],
)
def test_a_doubtful_prior_is_rejected(read, row, column, words):
    [sheet] = read(f"{HEADER}good,hours,1e-6,1e-5,,,,,,\nbad,{row}\n")
    [reject] = sheet.rejects.to_dict("records")
    assert (reject["source_row"], reject["column_name"]) == (3, column)
    assert words in reject["reason"]


@pytest.mark.parametrize(
    ("content", "kept"),
    [
        ("mean,Unit of measure\na,hours,0.35,FPMH\nb,hours,1e-6,per hour", [1e-6]),
        ("mean (%)\na,demands,0.5", []),
        ("failure rate\na,hours,0.35\nb,hours,12\nc,hours,1e-6", [1e-6]),
        ("failure rate (per hour)\na,hours,1e-6\nb,cycles,1e-6", [1e-6]),
        ("MTBF\na,hours,50000", [2e-5]),
        ("MTBF (years)\na,hours,10", [1 / 87660]),
    ],
)
def test_a_prior_in_another_unit_is_converted_or_rejected(read, content, kept):
    [sheet] = read(f"component,basis,{content}\n")
    assert sheet.rows["mean"].tolist() == kept


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        *[("Failure rate (FIT)", 1e9), ("Mean [FPMH]", 1e6), ("Mean, per million hours", 1e6)],
        *[("Failure rate (failures/10^6 h)", 1e6), ("Mean (1/yr)", 8766), ("mean_per_hour", 1)],
    ],
)
def test_a_header_may_give_the_rates_unit_and_basis(read, header, hours):
    [sheet] = read(f'Component,"{header}"\na,0.0025\n')
    assert sheet.rows[["basis", "mean"]].to_numpy().tolist() == [
        ["hours", pytest.approx(0.0025 / hours, abs=0)]
    ]


def test_a_median_with_an_error_factor(read):
    [sheet] = read("component,basis,median,EF\na,hours,1e-6,4\n")
    assert sheet.rows["p95"].tolist() == [4e-6]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("duty_cycle", ["0.5", "25 %", "", "0"], [0.5, 0.25, 1, 0]),
        ("Duty cycle (%)", ["50", "1", "100"], [0.5, 0.01, 1]),
        ("duty", ["50", "1", "20%"], [0.2]),
    ],
)
def test_duty_cycles(read, header, cells, expected):
    rows = "".join(f"A,c{place},1,{cell}\n" for place, cell in enumerate(cells))
    [sheet] = read(f"spacecraft_id,component,quantity,{header}\n{rows}")
    assert sheet.rows["duty_cycle"].tolist() == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("spacecraft_id,component,quantity,duty %\nA,x,1,0.5\n", "could be a half"),
        ("spacecraft_id,component,quantity,date\nA,x,1,2020-01-01\n", "fits both"),
        ("spacecraft_id,component,quantity,% on\nA,x,1,10\n", "seems to give the duty"),
        ("Failures per million hours\n\ncomponent,basis,mean\na,hours,0.3\n", "per one hour"),
        ("component,median (FIT),p95\na,0.1,0.5\n", "in both headers"),
    ],
)
def test_unclear_files_are_refused(read, content, words):
    with pytest.raises(FileRefused, match=words):
        read(content)


def test_a_test_that_names_its_spacecraft_is_no_installation(read):
    [sheet] = read("spacecraft_id,component,quantity,failures,hours\nA,x,2,1,100\n")
    assert sheet.profile.kind == "test_summaries"


def test_a_repeated_installation_counts_once_unless_it_is_another_unit(read):
    [sheet] = read("spacecraft_id,component,quantity,serial\nA,x,1,7\nA,x,1,8\na,X,1,8\n")
    assert (len(sheet.rows), sheet.rejects["source_row"].tolist()) == (2, [4])


def test_later_files_correct_and_a_row_left_out_is_withdrawn(project):
    installed, priors = "spacecraft_id,component,quantity\n", "component,basis,mean\n"
    project.run(
        a=f"{installed}A,x,1\nA,x,2\nA,y,1\n",
        p=f"{priors}x,hours,1e-6\ny,hours,1e-6\nz,hours,1e-6\n",
    )
    project.run(b=f"{installed}a,X,5\n", q=f"{priors}X,hours,2e-6\n")
    # Adding to the first files does not undo those corrections.
    project.run(a=f"{installed}A,x,1\nA,x,2\nB,x,1\n", p=f"{priors}x,hours,1e-6\ny,hours,3e-6\n")
    sql = "SELECT upper(spacecraft_id || component), quantity FROM installations ORDER BY 1"
    assert project.rows(sql) == [("AX", 5), ("BX", 1)]
    sql = "SELECT upper(component), mean FROM parameters ORDER BY 1"
    assert project.rows(sql) == [("X", pytest.approx(2e-6)), ("Y", pytest.approx(3e-6))]
    project.write("orbitrel.toml", '[[ingest.files]]\nmatch = "b.csv"\nid_scope = "payload"\n')
    project.run()
    assert project.one("SELECT sum(quantity) AS n FROM installations").n == 9


@pytest.mark.parametrize("other", ["2,5E-06", "2.5 x 10^-6"])
def test_a_point_before_an_exponent_never_groups_thousands(read, other):
    [sheet] = read(f"component;basis;mean\na;hours;1.234e-6\nb;hours;{other}\n")
    assert sheet.rows["mean"].tolist() == [1.234e-6, 2.5e-6]
