"""Cases where a tree's number is hard to get right, or is not what its author will think."""

import math

import numpy as np
import pytest
from releases import write_release
from scipy import special
from tree_models import close, predicted, rows_of, top_of


def tree(*lines):
    return "\n".join(['kind = "fault_tree"', 'rate_unit = "per hour"', *lines])


def warned(prediction, words):
    return any(words in warning for warning in prediction.warnings)


@pytest.mark.parametrize(("parts", "units"), [(3, 3), (10, 2)])
@pytest.mark.parametrize("seed", range(2))
def test_the_mean_of_a_lot_of_many_rates_includes_the_tails(tmp_path, parts, units, seed):
    strings = {f"s{u}": [f"e{p}[{u + 1}]" for p in range(parts)] for u in range(units)}
    text = tree(
        f'seed = {seed}\ntimes = ["1 hour"]\ngates.top.cold_standby = {list(strings)}',
        *(f"gates.{name}.or = {inputs}" for name, inputs in strings.items()),
        *(
            f"events.e{part} = {{ rate = {{ median = 1e-9, p95 = 1e-8 }}, count = {units} }}"
            for part in range(parts)
        ),
    )
    # So far down P is (sum of rates)^n / n!, whose mean follows from the lognormal's moments.
    powers, sigma = np.arange(units + 1), math.log(10) / special.ndtri(0.95)
    terms = 1e-9**powers * np.exp((powers * sigma) ** 2 / 2) / special.factorial(powers)
    prediction = predicted(tmp_path, text)
    assert top_of(prediction) == close(np.polynomial.polynomial.polypow(terms, parts)[units], 0.01)
    assert not prediction.headline["mean_is_exact"] and not prediction.warnings


@pytest.mark.parametrize(("q", "is_lossy"), [(0.9, True), (0.01, False)])
def test_a_common_cause_that_loses_probability(tmp_path, q, is_lossy):
    text = tree(
        'gates.top.and = ["a"]\ncommon_causes.c = { members = ["a"], beta_factor = 0.3 }',
        f"events.a = {{ failure_probability = {q}, count = 2 }}",
    )
    prediction = predicted(tmp_path, text)
    assert top_of(prediction) == close(0.3 * q + (1 - 0.3 * q) * (0.7 * q) ** 2)
    assert warned(prediction, "understates each member's") == is_lossy


@pytest.mark.parametrize(("p95", "is_bad"), [(3e-2, True), (1.5e-3, False)])
def test_a_fitted_bound_that_flatters(tmp_path, p95, is_bad):
    event = f"events.a = {{ failure_probability = {{ median = 1e-3, p95 = {p95} }}, count = 3 }}"
    prediction = predicted(tmp_path, tree('gates.top.and = ["a"]', event))
    assert (p95**3 > 2 * (1 - prediction.results[2].lower)) == is_bad
    assert warned(prediction, "A beta fits this reliability badly") == is_bad


@pytest.mark.parametrize(("read", "left"), [((1, 2), 3), ((2, 3), 1)])
def test_a_copy_that_is_left_out_is_named(tmp_path, read, left):
    gate = f"gates.top.and = {[f'a[{number}]' for number in read]}"
    prediction = predicted(tmp_path, tree(gate, "events.a = { reliability = 0.9, count = 3 }"))
    assert list(rows_of(prediction, "importance")) == [f"a[{number}]" for number in read]
    assert prediction.warnings == (f"Not part of top, and so left out: a[{left}].",)


@pytest.mark.parametrize(
    ("use", "event", "words"),
    [
        ('operating_time = "1 hour"', "rate = 1e-5", "no event reads operating_time. A rate runs"),
        ("cycles = 5", "rate_per_cycle = 1e-5, cycles = 2", "no event reads cycles."),
        ("cycles = 5", "rate_per_cycle = 1e-5", None),
        ('firing_time = "1 hour"', 'catalogue = "PT"', "no event reads firing_time."),
        ('pressurised_time = "6 years"', 'catalogue = "PT"', None),
        ("", 'catalogue = "PT", profile.cycles = 9', "PT does not read cycles. It reads pressur"),
    ],
)
def test_a_profile_key_that_nothing_reads(tmp_path, use, event, words):
    profile = f'[profile]\nmission_time = "5 years"\n{use}'
    text = tree('gates.top.or = ["a"]', f"events.a = {{ {event} }}", profile)
    prediction = predicted(tmp_path, text)
    assert warned(prediction, words) if words else not prediction.warnings


def test_a_lot_named_for_only_one_reader_of_a_parameter(tmp_path):
    write_release(tmp_path, [("squib", "demands", 1, 99)])
    event = 'events.{} = {{ failure_probability.parameter = "squib"{} }}'.format
    for other, mean in (("", 0.01**2), (', lot = "x"', 2 / (100 * 101))):
        text = tree('gates.top.and = ["a", "b"]', event("a", ', lot = "x"'), event("b", other))
        prediction = predicted(tmp_path, text)
        assert top_of(prediction) == close(mean, 1e-6)
        assert warned(prediction, "events.a names a lot and events.b does not") == (not other)
