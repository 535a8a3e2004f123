import math
from fractions import Fraction

import numpy as np
import pytest
from decision_models import changed, evaluated, example, refusal
from pytest import approx
from releases import write_release
from scipy import integrate, optimize, stats

from orbitrel.distributions import SCORES

pytestmark = pytest.mark.filterwarnings("error")

ION = example("ion-test-plan")


def plan(head, *elements):
    tables = (f'[[elements]]\nname = "e{place}"\n{keys}\n' for place, keys in enumerate(elements))
    return f'kind = "test_plan"\n{head}\n' + "".join(tables)


def target(*keys):
    return 'kind = "test_plan"\n[[demonstrations]]\nname = "it"\n' + "\n".join(keys) + "\n"


def by_listing(betas, costs, tests):
    """BETAL1's statements 400 to 453, in exact arithmetic."""

    def variance(state):
        means = [(a + 1) / (a + b + 2) for a, b in state]
        seconds = [m * (a + 2) / (a + b + 3) for m, (a, b) in zip(means, state, strict=True)]
        return math.prod(seconds) - math.prod(means) ** 2

    def tested(state, place):
        a, b = state[place]
        mean = (a + 1) / (a + b + 2)
        return [*state[:place], (a + mean, b + 1 - mean), *state[place + 1 :]]

    state = [tuple(map(Fraction, beta)) for beta in betas]
    for _ in range(tests):
        worth = [(variance(state) - variance(tested(state, p))) / c for p, c in enumerate(costs)]
        state = tested(state, place := worth.index(max(worth)))
        yield f"e{place}", float(variance(state))


def test_the_ion_system_gives_the_reference_plan(tmp_path):
    answer = evaluated(tmp_path, ION)
    assert answer.column("sequence", "element") == [None, *["thrusters"] * 3]
    variances = [0.018984, 0.017402, 0.016065, 0.014920]
    assert answer.column("sequence", "variance") == approx(variances, abs=5e-7)
    assert (answer["next_test"], answer["cost"]) == ("thrusters", 150_000)
    assert answer.value("planned_reliability") == approx(0.666673, abs=5e-7)
    first, *_, last = [list(row.values())[-3:] for row in answer["tables"]["sequence"]]
    assert first == approx([0.5484, 0.4788, 0.4222], abs=5e-5)
    assert last == approx([0.562, 0.501, 0.451], abs=0.0012)  # Printed, in steps of 0.001.
    thrusters = answer["tables"]["allocation"][2]
    assert (thrusters["report_alpha"], thrusters["report_beta"]) == approx((7.83, 3.10), abs=0.005)


def test_a_system_test_gains_what_the_run_prints_after_the_first_test(tmp_path):
    model = ION.replace("5.7836, 2.1484", "6.466604, 2.465396")
    assert evaluated(tmp_path, model).value("system_test_reduction") == approx(0.00133831, abs=1e-8)


@pytest.mark.parametrize("size", [1, 1e12])
def test_a_mixed_sequence_is_that_of_the_listing(tmp_path, size):
    betas, costs = [(5 * size, 2), (9 * size, -0.5), (3 * size, 0.25)], [7, 1, 9]
    elements = [f"report_beta = {list(b)}\ncost = {c}" for b, c in zip(betas, costs, strict=True)]
    answer = evaluated(tmp_path, plan("tests = 25", *elements))
    names, variances = zip(*by_listing(betas, costs, 25), strict=True)
    assert size > 1 or len(set(names)) == 3
    assert answer.column("sequence", "element")[1:] == list(names)
    assert answer.column("sequence", "variance")[1:] == approx(variances, rel=1e-9, abs=0)


def test_a_budget_goes_on_to_what_it_can_still_afford(tmp_path):
    answer = evaluated(tmp_path, "budget = 112_500\n" + changed(ION, tests=None))
    assert answer.column("allocation", "tests") == [1, 2, 2]
    assert answer["cost"] == 112_000
    assert evaluated(tmp_path, "budget = 112_500\n" + ION)["tests"] == 3
    poor = evaluated(tmp_path, "budget = 5\n" + ION)
    assert (poor["next_test"], len(poor["warnings"])) == (None, 1)


def test_later_tests_may_cost_more_or_less(tmp_path):
    answer = evaluated(tmp_path, changed(ION, tests=5) + "later_costs = [5, 1e9]")
    assert answer.column("sequence", "cost")[1:] == [50_000, 5, 10_000, 10_000, 10_000]
    assert answer.column("allocation", "cost") == [30_000, 0, 50_005]


def test_elements_from_a_release_have_their_exact_moments(tmp_path):
    write_release(tmp_path, [("VALVE", "demands", 0.5, 40), ("PUMP", "hours", 1.5, 90_000)])
    model = plan(
        "tests = 1",
        'failure_probability = { parameter = "valve" }\ncost = 1',
        'failure_probability = { parameter = "pump", over = "1000 hours" }\ncost = 1',
        "failure_probability = 0.1",
    )
    answer = evaluated(tmp_path, model)
    mean, second = (1 + 1 / 90) ** -1.5, (1 + 2 / 90) ** -1.5
    assert answer.column("elements", "reliability") == approx([40 / 40.5, mean, 0.9])
    variances = [stats.beta(0.5, 40).var(), second - mean**2, 0]
    assert answer.column("elements", "variance") == approx(variances)
    assert answer["next_test"] == "e0"


def test_a_requirement_is_judged_after_the_plan(tmp_path):
    model = ION + "[[requirements]]\nat_least = 0.5\nconfidence = 0.9"
    assert evaluated(tmp_path, model)["requirements"][0]["met"]
    assert not evaluated(tmp_path, changed(model, tests=2))["requirements"][0]["met"]


@pytest.mark.parametrize(
    ("keys", "needed"),
    [
        ("reliability = 0.9\ndemands = 1", [22, 38, 52]),
        ("reliability = 0.99\ndemands = 1\nconfidence = 0.95", [299, 473, 628]),
        ("reliability = 0.5\ndemands = 1\nconfidence = 0.75", [2, 5, 7]),
        ("reliability = 0.81\ndemands = 2", [22, 38, 52]),
        ('mtbf = "1000 hours"', 500 * stats.chi2([2, 4, 6]).ppf(0.9)),
        ('reliability = 0.9\nover = "1 year"', 4383 * stats.chi2([2, 4, 6]).ppf(0.9) / 0.10536052),
        ("reliability = 0.9\ncycles = 100", [2186, 3692, 5052]),
    ],
)
def test_classical_demonstrations_match_the_tables(tmp_path, keys, needed):
    answer = evaluated(tmp_path, target(keys))
    assert answer.column("demonstrations", "exposure") == approx(needed)
    assert answer.value("exposure.it") == approx(needed[0])


@pytest.mark.parametrize(("shape", "hours"), [(0.5, 300), (3.5, 2000), (400, 380_000)])
def test_credit_for_a_gamma_posterior_is_the_conjugate_result(tmp_path, shape, hours):
    write_release(tmp_path, [("PUMP", "hours", shape, hours)])
    model = target('mtbf = "1000 hours"', 'rate = { parameter = "pump" }', "allowed_failures = 1")
    answer = evaluated(tmp_path, model)
    assert answer.value("current_confidence.it") == approx(stats.gamma(shape).cdf(hours / 1000))
    assert answer.value("current_rate.it") == approx(shape / hours)
    for count, row in enumerate(answer["tables"]["demonstrations"]):
        time = 1000 * stats.gamma(shape + count).ppf(0.9) - hours
        assert row["credited_exposure"] == approx(time)
        assert row["credited_passes"] == approx(
            stats.nbinom.cdf(count, shape, hours / (hours + time))
        )
        assert row["credited_risk"] == approx(stats.poisson.cdf(count, time / 1000))
        assert row["passes"] == approx(
            stats.nbinom.cdf(count, shape, hours / (hours + row["exposure"]))
        )
    assert (
        answer.value("credited_exposure.it")
        == answer.column("demonstrations", "credited_exposure")[1]
    )


def test_credit_for_a_beta_posterior_is_the_conjugate_result(tmp_path):
    write_release(tmp_path, [("VALVE", "demands", 0.5, 60.5)])
    model = target(
        "reliability = 0.99", "demands = 1", 'failure_probability = { parameter = "valve" }'
    )
    for count, row in enumerate(evaluated(tmp_path, model)["tables"]["demonstrations"]):
        trials = np.arange(count, 2000)
        needed = trials[stats.beta.cdf(0.01, 0.5 + count, 60.5 + trials - count) >= 0.9][0]
        assert row["credited_exposure"] == needed
        assert row["credited_passes"] == approx(stats.betabinom.cdf(count, needed, 0.5, 60.5))


@pytest.mark.parametrize(
    "rate", ['{ parameter = "pump" }', '{ median = 1, p95 = 10 }\nrate_unit = "per million hours"']
)
def test_credit_for_a_lognormal_written_out_or_tabulated(tmp_path, rate):
    law = stats.lognorm(math.log(10) / stats.norm.ppf(0.95), scale=1e-6)
    row = {"component": "PUMP", "basis": "hours", "distribution": "tabulated", "status": "ok"}
    row |= {"prior_source": "", "mean": float(law.mean()), "p05": 1e-7, "median": 1e-6, "p95": 1e-5}
    knots = [
        {
            "component": "PUMP",
            "basis": "hours",
            "score": z,
            "value": float(law.ppf(stats.norm.cdf(z))),
        }
        for z in SCORES
    ]
    write_release(tmp_path, parameter_quantiles=knots, tabulated=[row])
    manifest = tmp_path / "releases/0123456789ab/manifest.json"
    manifest.write_text(manifest.read_text().replace('"tabulated":', '"parameters":'))

    def confidence(time):
        def mass(high):
            rates = np.geomspace(1e-13, high, 2001)
            density = law.pdf(rates) * stats.poisson.pmf(2, rates * time) * rates
            return integrate.simpson(density, x=np.log(rates))

        return mass(7.326e-6) / mass(1e-2)

    needed = optimize.brentq(lambda time: confidence(time) - 0.95, 1e4, 1e7)
    assert needed == approx(500_000, rel=1e-3)  # The reference update, run backwards.
    keys = f'mtbf = "{1 / 7.326e-6} hours"\nconfidence = 0.95\nallowed_failures = 2\nrate = {rate}'
    assert evaluated(tmp_path, target(keys)).value("credited_exposure.it") == approx(needed, 1e-5)


def test_a_target_already_shown_or_out_of_reach(tmp_path):
    write_release(tmp_path, [("PUMP", "hours", 100, 1e6)])
    known = 'rate = { parameter = "pump" }'
    shown = evaluated(tmp_path, target('mtbf = "1000 hours"', known))
    assert shown.value("credited_exposure.it") == 0
    assert "already demonstrates" in shown["notes"][0]
    far = evaluated(tmp_path, target('mtbf = "20000 hours"', known))
    assert far.value("credited_exposure.it") == approx(20_000 * stats.gamma(100).ppf(0.9) - 1e6)
    assert "unlikely to pass" in far["warnings"][0]
    beyond = evaluated(tmp_path, target('mtbf = "100 years"', known))
    assert beyond.value("credited_exposure.it") == "inf"


SAME = 'failure_probability = { catalogue = "GAC-01", over = "1 day" }\ncost = 1'
MISTAKES = {
    "nothing": ('kind = "test_plan"', "[[elements]]"),
    "no end": (changed(ION, tests=None), "a budget"),
    "an endless budget": (plan("budget = 1e9", "report_beta = [1, 1]\ncost = 1"), "over 10,000"),
    "no costs": (plan("tests = 1", "report_beta = [1, 1]"), "with a cost"),
    "no reliability": (plan("tests = 1", "cost = 1"), "exactly one of"),
    "a free test": (plan("tests = 1", "report_beta = [1, 1]\ncost = 0"), "elements.0.cost"),
    "one parameter twice": (plan("tests = 1", SAME, SAME), "must be independent"),
    "sure failure": (plan("tests = 1", "failure_probability = 1\ncost = 1"), "certain to fail"),
    "no use": (target("reliability = 0.9"), "what the reliability is for"),
    "perfection": (target("reliability = 1", "demands = 1"), "less than 1"),
    "a rate for demands": (
        target("reliability = 0.9\ndemands = 1\nrate = 1"),
        "failure_probability",
    ),
    "no rate unit": (target('mtbf = "1 day"\nrate = { mean = 1 }'), "rate_unit"),
    "a certain rate": (target('mtbf = "1 day"\nrate = 1\nrate_unit = "FIT"'), "is certain"),
}


@pytest.mark.parametrize(("model", "words"), MISTAKES.values(), ids=MISTAKES)
def test_mistakes_are_named(tmp_path, model, words):
    assert words in refusal(tmp_path, model)
