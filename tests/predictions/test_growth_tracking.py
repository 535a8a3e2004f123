import csv
import json
import math
from datetime import date, timedelta

import numpy as np
import pytest
from decision_models import evaluated, refusal
from pytest import approx
from releases import write_release
from scipy import optimize, stats

from orbitrel.predictions.growth.crow import Growth, Stretch

pytestmark = pytest.mark.filterwarnings("error")

MODEL = 'kind = "growth"\n[tracking]\ncomponent = "reactor"\n'
YEAR = 8766.0


def record(day, hours, failures, **others):
    when = None if day is None else str(date(2020, 1, 1) + timedelta(days=day))
    return {
        **dict.fromkeys(["test_id", "test_type", "exclusion"]),
        "component": "Reactor",
        "basis": "hours",
        "origin": "ground",
        "kind": "test_summaries",
        "date": when,
        "exposure": float(hours),
        "failures": int(failures),
        "excluded_failures": 0,
        "failure_interval": 0.0,
        "weight": 1.0,
        "environment_factor": 1.0,
        "source_file": "tests.csv",
        "source_row": 2,
    } | others


def tracked(folder, records, model=MODEL):
    write_release(folder, release_id=f"{len(list(folder.glob('*/*'))):012}", evidence=records)
    return evaluated(folder, model)


def yearly(counts):
    return [record(365 * year, YEAR, count) for year, count in enumerate(counts, 1)]


def reference(shared, name):
    found = json.loads((shared / "life/expected.json").read_text())[name]
    with (shared / f"life/{name}.csv").open() as file:
        return found, list(csv.DictReader(file))


def test_the_textbook_example_through_a_release(shared, tmp_path):
    expected, rows = reference(shared, "growth22")
    runs = np.diff([float(row["hours"]) for row in rows], prepend=0)
    records = [record(day, run, 1, kind="life_tests") for day, run in enumerate(runs)]
    answer = tracked(tmp_path, records[::-1], MODEL + "consecutive = true")
    shape, rate = answer.result("growth_shape"), answer.result("current_failure_rate")
    assert shape["value"] == approx(expected["beta"], rel=1e-6)
    hourly = expected["lambda"] * expected["beta"] * 620 ** (expected["beta"] - 1)
    assert rate["value"] == approx(hourly * YEAR, rel=1e-6)
    # The classical bounds for a test that ends at a failure.
    bounds = expected["beta"] * stats.chi2(42).ppf([0.05, 0.95]) / 44
    assert [shape["lower"], shape["upper"]] == approx(bounds, rel=1e-3)
    pivot = np.prod(np.random.default_rng(0).chisquare([42, 44], (200_000, 2)), axis=1) / 44**2
    bounds = rate["value"] * np.quantile(pivot, [0.05, 0.95])
    assert [rate["lower"], rate["upper"]] == approx(bounds, rel=0.015)


def test_the_fit_to_ten_vehicles_is_that_of_r(shared):
    expected, rows = reference(shared, "amsaaexactfail")
    stretches, last = [], {}
    for row in rows:
        miles, vehicle = float(row["miles"]), row["vehicle"]
        if vehicle in last:
            stretches.append(Stretch(last[vehicle], miles, int(row["event"] == "Fail"), exact=True))
        last[vehicle] = miles
    fit = Growth(stretches)
    assert (fit.failures, fit.shape) == (705, approx(expected["beta"], rel=1e-6))
    assert fit.count_at_end / fit.time**fit.shape == approx(expected["lambda"], rel=1e-4)


def test_grouped_results_give_the_direct_likelihood_fit(tmp_path):
    hours, counts = np.array([300, 2000, 900, 7000, 12_000]), [4, 7, 0, 9, 6]
    ends = np.cumsum([0, *hours]) / YEAR

    def misfit(logs):
        return -stats.poisson.logpmf(
            counts, np.exp(logs[0]) * np.diff(ends ** np.exp(logs[1]))
        ).sum()

    scale, shape = np.exp(optimize.minimize(misfit, [2, 0], tol=1e-7).x)
    answer = tracked(tmp_path, list(map(record, range(5), hours, counts)))
    assert answer.value("growth_shape") == approx(shape, rel=1e-5)
    rate = scale * shape * ends[-1] ** (shape - 1)
    assert answer.value("current_failure_rate") == approx(rate, rel=1e-5)
    assert answer.column("tracking", "fitted_failures") == approx(scale * ends[1:] ** shape, 1e-5)
    assert answer.value("planned_failure_rate") == approx(3 / (1 + ends[-1]))
    assert answer.column("tracking", "planned_failures") == approx(3 * np.log1p(ends[1:]))


def test_bounds_on_grouped_results_cover_the_true_rate():
    random, ends, covered = np.random.default_rng(3), np.linspace(0, 1, 7), []
    for _ in range(80):
        counts = random.poisson(20 * np.diff(ends**0.6))
        fit = Growth(list(map(Stretch, ends[:-1], ends[1:], counts)))
        shapes = fit.shape_distribution.quantile(random.random(500))
        rates = shapes * fit.count_distribution.quantile(random.random(500))
        covered.append(0.05 < np.mean(rates < 12) < 0.95)
    assert 0.82 < np.mean(covered) < 0.98


@pytest.mark.parametrize(
    ("counts", "initial", "status"),
    [([9, 8, 9, 7], 3, "behind"), ([2, 1, 1, 1], 3, "consistent"), ([30, 3, 1, 1], 50, "ahead")],
)
def test_the_standing_against_the_plan(tmp_path, counts, initial, status):
    growth = 0.01 if status == "ahead" else 1 / 3
    equation = f"[equation]\ninitial_failures_per_year = {initial}\nmtbf_growth = {growth}"
    assert tracked(tmp_path, yearly(counts), MODEL + equation)["growth_status"] == status


def test_the_schedule_and_the_projection(tmp_path):
    head = 'start = 2020-01-01\nperiods = ["5 years"]\n'
    model = head + MODEL + '[[programmes]]\nname = "plan"\nsystems_on_test = [2]'
    answer = tracked(tmp_path, [record(-1, 500, 40), *yearly([9, 5, 3])], model)
    assert answer.column("tracking", "planned_test_years") == approx([2, 4, 6], rel=1e-3)
    later = answer.value("current_failure_rate") * (10 / 3) ** (answer.value("growth_shape") - 1)
    assert answer.value("projected_failure_rate") == approx(later)
    assert answer.column("records", "records") == ["used", "left out: before start"]


def test_every_record_is_accounted_for_and_corrected_failures_count(tmp_path):
    records = [
        *yearly([3, 2, 1]),
        record(1, 100, 0, excluded_failures=4, exclusion="corrected", environment_factor=2.0),
        record(2, 100, 0, excluded_failures=5, exclusion="overstress"),
        record(3, 100, 1, kind="life_tests", failure_interval=50.0),
        record(None, 700, 6, source_row=9),
        record(5, 900, 7, origin="orbit"),
        record(5, 20, 8, basis="cycles"),
        record(5, 30, 1, weight=0.0),
        record(None, 0, 0, origin="prior"),
        record(5, 999, 9, component="Pump"),
    ]
    answer = tracked(tmp_path, records)
    assert [tuple(row.values()) for row in answer["tables"]["records"]] == [
        ("used", 6, 3 * YEAR + 425, 11, 5),
        ("left out: in cycles", 1, None, 8, 0),
        ("left out: in orbit", 1, 900, 7, 0),
        ("left out: no date", 1, 700, 6, 0),
        ("left out: weight 0", 1, 30, 1, 0),
    ]
    assert answer.value("test_failures") == 11
    assert "no date" in answer["warnings"][0] and "tests.csv row 9" in answer["warnings"][0]
    other = evaluated(tmp_path, MODEL + 'counted_exclusions = ["overstressed"]')
    assert other.value("test_failures") == 12


def test_test_types_choose_the_records(tmp_path):
    records = [*yearly([1]), record(9, 50, 2, test_type="Thermal Vacuum", weight=0.5)]
    assert "weights these tests differently" in tracked(tmp_path, records)["warnings"][0]
    answer = evaluated(tmp_path, MODEL + 'test_types = ["thermal vacuum"]')
    assert answer.value("test_failures") == 2
    assert "Did you mean" in refusal(tmp_path, MODEL + 'test_types = ["thermal vacum"]')


@pytest.mark.parametrize("label", ["test_id", "source_file"])
def test_units_that_run_side_by_side_do_not_look_like_growth(tmp_path, label):
    records = []
    for test in range(2):  # Two tests with just the same outcome.
        unit = {"kind": "life_tests", label: f"T{test}"}
        records += [record(400 * test + day, 24 * day, 1, **unit) for day in (20, 90, 150, 260)]
        records.append(record(400 * test + 300, 30 * 24 * 300, 0, **unit))
    assert tracked(tmp_path, records).value("growth_shape") == approx(1, rel=1e-6)


def test_failures_without_time_of_their_own_join_their_neighbours(tmp_path):
    records = [record(1, 0, 2), *yearly([3, 1]), record(900, 0, 1)]
    answer = tracked(tmp_path, records)
    assert answer.column("tracking", "failures") == [5, 7]
    assert answer.value("growth_shape") == approx(math.log2(7 / 5))


@pytest.mark.parametrize(
    ("records", "why"),
    [
        (yearly([1, 1]), "needs 3 failures"),
        (yearly([5]), "one test or one day"),
        (yearly([5, 0, 0]), "first group"),
        (yearly([0, 0, 5]), "last group"),
        ([record(None, 100, 5)], "no dated ground test"),
    ],
)
def test_thin_records_give_no_estimate_and_say_why(tmp_path, records, why):
    answer = tracked(tmp_path, records)
    assert answer["growth_status"] == "no_fit"
    assert why in answer["warnings"][-1]
    assert "growth_shape" not in [result["name"] for result in answer["results"]]


def test_a_relapse_is_warned_of(tmp_path):
    assert tracked(tmp_path, yearly([40, 17, 13, 11, 9]))["warnings"] == []
    assert "one power law" in tracked(tmp_path, yearly([40, 10, 4, 3, 45]))["warnings"][0]


def test_mistakes_are_named(tmp_path):
    write_release(tmp_path, release_id="a" * 12)
    assert "has no test records" in refusal(tmp_path, MODEL)
    write_release(tmp_path, evidence=yearly([1]))
    assert "Did you mean 'Reactor'?" in refusal(tmp_path, MODEL.replace("reactor", "reacter"))
    assert "'corrected'" in refusal(tmp_path, MODEL + 'counted_exclusions = ["corected"]')
    assert "tracking.programme" in refusal(tmp_path, MODEL + 'programme = "II"')
