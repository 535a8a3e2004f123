"""The catalogue against the reports' printed figures."""

import csv
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from orbitrel.catalogue import (
    Profile,
    as_rows,
    avionics,
    entries,
    find,
    needs,
    rate_prior,
    shapes,
    unreliability,
)
from orbitrel.errors import OrbitrelError

LINES = Path(__file__).with_name("catalogue_runs.csv").read_text("utf-8").splitlines()
RUNS = list(csv.DictReader(line for line in LINES if not line.startswith("#")))
AFRPL = [entry for entry in entries().values() if entry.report == "AFRPL-TR-76-99"]
USABLE = [entry for entry in entries().values() if entry.terms and entry.status != "illegible"]

# Grumman's table 3, which repeats the MTBFs of table 2.
TABLE_3 = [
    *(10000, 7500, 55000, 10000, 10000, 10000, 10000, 30000, 50000, 30000, 10000, 19000),
    *(72000, 33000, 3500, 3400, 15000, 7500, 26000, 28000, 50000, 10000, 66000, 70000),
    *(30000, 75000, 50000, 50000, 50000, 5000, 20000, 20000, 25000, 20000, 20000, 25000),
]


def evaluate(code, **values):
    return unreliability(find(code), Profile(**values))


def at_design_life(code, **values):
    return evaluate(code, **values, **{f"design_{key}": value for key, value in values.items()})


def repeat(run):
    keys = ("mission_hours", "operating_hours", "cycles", "cold_starts")
    return at_design_life(run["code"], **{key: float(run[key]) for key in keys if run[key]})


def phi(score):
    return math.erfc(-score / math.sqrt(2)) / 2


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run["code"])
def test_printed_reliabilities(run):
    result = repeat(run)
    assert round(1 - result.p95, 6) == float(run["r05"])
    assert round(1 - result.median, 6) == float(run["r5"])


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run["code"])
def test_printed_beta_parameters(run):
    """COMP1's rough fit, statements 3001-3300: its alpha keeps digits that 1.00000 has lost."""
    result = repeat(run)
    alpha, beta = float(run["alpha"]), float(run["beta"])
    if beta > 0:
        fitted = ((1 - result.median) * (beta - 0.6) + 0.3) / result.median
        assert fitted == pytest.approx(alpha, rel=2e-3)
        return
    median, p95 = -math.log1p(-result.median), -math.log1p(-result.p95)
    b = 0.646 / (math.log(math.log(p95 / median) / 1.64485) + 0.646) - 1.21634
    m = np.interp(
        -b, [0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 1], [0, 0.09, 0.14, 0.1975, 0.265, 0.335, 0.425, 0.74]
    )
    a = (-math.log1p(-(0.5 ** (1 / (b + 1)))) / median - 1) / (m + 1)
    assert (a, b) == pytest.approx((alpha, beta), rel=1e-6, abs=6e-5)


def test_verified_means_a_printed_run():
    assert {e.code for e in AFRPL if e.status == "verified"} == {run["code"] for run in RUNS}
    for entry in AFRPL:
        examples = " and ".join(sorted({r["example"] for r in RUNS if r["code"] == entry.code}))
        assert entry.place.partition("; appendix A example ")[2] == examples


def test_verified_avionics_agree_with_table_3():
    for item, mtbf in zip(avionics(), TABLE_3, strict=True):
        assert (item.status == "verified") == (item.mtbf_hours == mtbf)
        assert find(item.code).status == item.status
        if item.mtbf_hours != mtbf:
            assert f"table 3 gives {mtbf:,}" in rate_prior(find(item.code)).caveats[0]


def test_verified_shapes_agree_with_a_second_place():
    ma = {
        "general": 0.54,
        "communication": 0.66,
        "navigation": 0.93,
        "observation": 0.55,
        "scientific": 0.53,
    }
    verified = {(s.dimension, s.name): s.shape for s in shapes() if s.status == "verified"}
    assert verified.pop(("cause", "general")) == 0.28  # Section 2.2.
    assert {key: round(2**b / 2, 2) for key, b in verified.items()} == {
        ("design_environment", name): value for name, value in ma.items()
    }


def test_counts():
    assert len(AFRPL) == 97  # As the report counts them.
    assert Counter(e.status for e in AFRPL) == {"verified": 40, "transcribed": 54, "illegible": 3}
    assert [item.code for item in avionics()] == [f"GAC-{row:02}" for row in range(1, 37)]
    assert len({(shape.dimension, shape.name) for shape in shapes()}) == len(shapes()) == 28


def test_entries_say_how_far_they_are_checked():
    for entry in AFRPL:
        assert entry.back_solved == ("back-solved" in entry.note)
        assert any("no printed run" in c for c in entry.caveats) == (entry.status == "transcribed")


@pytest.mark.parametrize("entry", USABLE, ids=lambda entry: entry.code)
def test_needs_are_enough_and_each_is_needed(entry):
    values = {key: 20_000 if "mission" in key else 9_000 for key in needs(entry)}
    result = unreliability(entry, Profile(**values))
    assert 0 < result.median < result.p95 <= 1
    for key in values:
        with pytest.raises(OrbitrelError, match=f"{entry.code} needs {key}"):
            unreliability(entry, Profile(**{**values, key: None}))


def test_the_pessimistic_value_is_the_worse_one_but_for_a_known_fault():
    reversed_terms = [
        entry.code
        for entry in USABLE
        for term in entry.terms
        if (term.p95 < term.median) != (term.form in ("weibull", "normal", "capable"))
    ]
    assert reversed_terms == ["EVLS"]


def test_forms_that_no_run_covers_follow_the_listing():
    regulator = evaluate("RBL", mission_hours=1000, operating_hours=10, cycles=50)
    hazard = 2.42e-4 * 10 + 1.143e-6 * 990 + 2.24e-6 * 50
    assert 1 - regulator.median == pytest.approx(math.exp(-hazard))

    neutralizer = evaluate("FNC", operating_hours=10_000, cycles=9_250)
    assert 1 - neutralizer.p95 == pytest.approx(math.exp(-0.058) / 4)
    assert 1 - neutralizer.median == pytest.approx(math.exp(-0.0038) * phi(1.5) ** 2)

    tank = {c: 1 - evaluate(c, mission_hours=11_500).p95 for c in ("USTT", "TG", "PCTL", "FU")}
    assert tank["USTT"] == pytest.approx(math.exp(-4.63e-6 * 11_500) * (1 - 0.09 * phi(1)))
    modes = tank["TG"] * tank["PCTL"] * tank["FU"]
    assert modes == pytest.approx(tank["USTT"] * math.exp(-7e-8 * 11_500))

    screens = evaluate("TSR", operating_hours=30, design_operating_hours=100)
    assert 1 - screens.median == pytest.approx(
        math.exp(-(30**2.5) / (10**1.5 / 1.11e-7)), abs=1e-12
    )


def test_wear_out_starts_at_its_location():
    assert 1 - evaluate("DC", operating_hours=4000).p95 == pytest.approx(math.exp(-5.8e-6 * 4000))


def test_cold_starts_count():
    cold = at_design_life("CBS", operating_hours=1, cycles=100, cold_starts=100)
    lives = {"design_operating_hours": 1, "design_cycles": 100}
    warm = evaluate("CBS", operating_hours=1, cycles=100, cold_starts=0, **lives)
    assert (1 - cold.p95) / (1 - warm.p95) == pytest.approx(math.exp(-(100**3) / 20**2 * 3.72e-5))


def test_an_illegible_entry_can_be_completed():
    valve = find("EIV2")
    own = replace(valve, status="transcribed", terms=(replace(valve.terms[0], median=8.0),))
    result = unreliability(own, Profile(firing_hours=5 * 8766))
    assert (result.median, result.p95) == pytest.approx((phi(math.log(5 / 8) / 0.3991), 0.5))


def test_small_and_large_results_keep_their_meaning():
    assert evaluate("SA", cycles=1e-4).median == pytest.approx(2.36e-13, rel=1e-12, abs=0)
    assert evaluate("SA", cycles=0).p95 == 0
    assert evaluate("IP", cycles=1e12).median == 1


def test_pressurised_hours_may_exceed_the_mission():
    early = evaluate("BB", mission_hours=100, pressurised_hours=43_800)
    assert early == evaluate("BB", mission_hours=43_800)


@pytest.mark.parametrize(
    ("code", "values", "caveat"),
    [
        ("EVLS", {"mission_hours": 43_800, "operating_hours": 0.5}, "tails cross"),
        ("EVLS", {"mission_hours": 43_800, "operating_hours": 16.3}, "ten times too low"),
        ("HC", {"operating_hours": 0}, "coincide"),
        ("IMP", {"operating_hours": 2, "design_operating_hours": 1}, "exceed design_operating"),
        ("TT", {"mission_hours": 1}, "no printed run"),
    ],
)
def test_caveats(code, values, caveat):
    assert any(caveat in text for text in evaluate(code, **values).caveats)


def test_a_clean_entry_has_no_caveats():
    assert evaluate("HLTV", mission_hours=43_800).caveats == ()


@pytest.mark.parametrize(
    ("code", "values", "message"),
    [
        *[(code, {"cycles": 1}, f"{code} is illegible") for code in ("MCP1", "ME", "EIV2")],
        ("BD", {}, "BD has no life model"),
        ("SA", {"cycles": -1}, "SA: cycles must be 0 or more"),
        *[("SA", {"cycles": v}, "SA: cycles must be a finite") for v in (math.nan, "5", True)],
        ("CBD", {"mission_hours": 1, "operating_hours": 2}, "CBD: operating_hours .* exceed"),
        ("IMP", {"operating_hours": 1, "design_operating_hours": 0}, "IMP: design_.* above 0"),
        ("II", {"operating_hours": 1e300}, "II: the profile is too extreme"),
    ],
)
def test_refusals(code, values, message):
    with pytest.raises(OrbitrelError, match=message):
        evaluate(code, **values)


def test_rate_priors():
    switch, bladder = rate_prior(find("SA")), rate_prior(find("BB"))
    assert (switch.basis, switch.median, switch.p95) == ("cycles", 2.36e-9, 2.23e-8)
    assert (bladder.basis, bladder.measure) == ("hours", "pressurised hours")


def test_an_mtbf_is_a_handbook_mean():
    # AFRPL-TR-76-99 appendix A example 1, whose mean is 0.0008625.
    prior, to_example = rate_prior(find("GAC-15")), 0.0008625 * 3500
    assert prior.median * to_example == pytest.approx(0.000446, abs=5e-7)
    assert prior.p95 * to_example == pytest.approx(0.00295, abs=5e-6)


@pytest.mark.parametrize("code", ["II", "VL", "IMP", "USTT", "ME", "BD"])
def test_no_prior_without_one_constant_rate(code):
    with pytest.raises(OrbitrelError, match=code):
        rate_prior(find(code))


def test_avionics_agree_with_the_text():
    imu = avionics()[14]
    assert (imu.name, imu.mtbf_hours, imu.unit_cost, imu.weight_lb) == ("IMU", 3500, 118_000, 57)
    assert (imu.redundancy, imu.delay_cost) == ("FO2/FS", 32_000)
    repaired = [item.name for item in avionics() if item.launch_decision == "NO GO"]
    assert repaired == ["S Band XCVR", "KU Band", "Data Acquist Cont", "IMU"]


def test_find_ignores_case():
    assert find(" gac-01 ") is entries()["GAC-01"]
    assert find("ZZ") is None


def test_rows_are_flat_and_alike():
    rows = as_rows()
    assert len({tuple(row) for row in rows}) == 1
    assert Counter(row["code"] for row in rows) == {
        code: len(entry.terms) or 1 for code, entry in entries().items()
    }
    assert all(isinstance(v, str | float | bool | None) for row in rows for v in row.values())
