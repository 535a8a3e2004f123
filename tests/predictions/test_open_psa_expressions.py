import math

import numpy as np
import pytest
from open_psa_markup import TIME, document, floats, parameter, tag
from scipy import stats
from tree_models import close, predicted, top_of

from orbitrel.errors import OrbitrelError
from orbitrel.predictions.trees.expressions import Histogram
from orbitrel.service import api

UNIFORM = tag("uniform-deviate", 0, 1)
HISTOGRAM = tag("histogram", 0, tag("bin", 0.1, 0.75), tag("bin", 0.5, 0.25))


def solved(folder, expression, more="", **options):
    return predicted(folder, document(a=expression, more=more), "xml", samples=1000, **options)


FIXED = [
    (tag("Weibull", 1e5, 0.5, 0, TIME), stats.weibull_min.cdf(8760, 0.5, scale=1e5)),
    (tag("Weibull", 1e4, 3, 760, TIME), stats.weibull_min.cdf(8760, 3, 760, 1e4)),
    (tag("Weibull", 1e4, 3, 9000, TIME), 0),
    (tag("Weibull", 1e10, 2, 0, 1), 1e-20),
    (tag("GLM", 0.02, 1e-4, 3e-4, TIME), 0.25 - 0.23 * math.exp(-4e-4 * 8760)),
    (tag("GLM", 0.02, 0, 0, TIME), 0.02),
    (tag("sub", 1, tag("exp", tag("mul", tag("neg", 1e-4), TIME))), 1 - math.exp(-0.876)),
    (tag("div", "<pi/>", 4), math.pi / 4),
    *((tag(name, 1.5), getattr(math, name)(1.5)) for name in ("log", "log10")),
    *(
        (tag(name, 0.6), getattr(math, name)(0.6))
        for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "tanh")
    ),
    (tag("div", 1, tag("cosh", 2)), 1 / math.cosh(2)),
    (tag("div", tag("ceil", 1.2), tag("abs", tag("floor", -4.2))), 2 / 5),
    (tag("div", tag("mod", -17, 5), -10), 0.2),
    (tag("mean", 0.1, 0.2, 0.6), 0.3),
    (tag("switch", tag("case", 0, 0.1), tag("case", 2, 0.2), tag("case", 1, 0.3), 0.4), 0.2),
    (tag("switch", tag("case", tag("and", 1, 1, 0), 0.1), 0.4), 0.4),
    (tag("ite", tag("or", 0, tag("not", 0)), 0.1, tag("log", 0)), 0.1),
]


@pytest.mark.parametrize(("expression", "expected"), FIXED, ids=range(len(FIXED)))
def test_functions(tmp_path, expression, expected):
    assert top_of(solved(tmp_path, expression)) == close(expected)


@pytest.mark.parametrize(
    ("name", "expected"), {"lt": 4, "eq": 2, "gt": 1, "leq": 6, "df": 5, "geq": 3}.items()
)
def test_comparisons(tmp_path, name, expected):
    bits = [tag("mul", tag(name, left, 2), 2**-left) for left in (1, 2, 3)]
    assert top_of(solved(tmp_path, tag("add", *bits))) == expected / 8


def test_an_expression_need_hold_only_at_the_times_asked(tmp_path):
    expression = tag("sqrt", tag("sub", 1, tag("div", TIME, 100)))
    assert top_of(solved(tmp_path, expression, times="75 hours")) == close(0.5)


def test_a_long_chain_of_parameters(tmp_path):
    chain = "".join(parameter(f"p{n}", f'<parameter name="p{n + 1}"/>') for n in range(1200))
    more = chain + parameter("p1200", floats(0.25))
    assert top_of(solved(tmp_path, '<parameter name="p0"/>', more)) == 0.25


@pytest.mark.parametrize(
    ("expression", "law"),
    [
        (tag("normal-deviate", 0.1, 0.01), stats.norm(0.1, 0.01)),
        (tag("lognormal-deviate", -6, 0.5), stats.lognorm(0.5, scale=math.exp(-6))),
        (HISTOGRAM, stats.rv_histogram(([3, 1], [0, 0.1, 0.5]), density=False)),
    ],
    ids=["normal", "lognormal", "histogram"],
)
def test_deviates_are_read_and_written(tmp_path, expression, law):
    first = solved(tmp_path, expression)
    again = predicted(tmp_path, api.open_psa(tmp_path / "tree.xml"), "xml", samples=1000)
    for prediction in (first, again):
        result = prediction.results[1]
        assert prediction.headline["point_estimate"] == close(law.mean())
        assert result.value == close(law.mean(), 1e-4)
        assert (result.lower, result.upper) == close(law.ppf([0.05, 0.95]), 1e-3)
        assert not any("histogram" in each or "export" in each for each in prediction.warnings)


def test_a_histogram_skips_its_empty_bins():
    histogram = Histogram((0, 1, 2, 3, 5, 6), (0, 1, 0, 3, 0))
    assert histogram.mean == 1.5 / 4 + 4 * 3 / 4
    assert histogram.quantile(np.array([0, 0.125, 0.625, 1])).tolist() == [1, 1.5, 4, 5]


def test_a_histogram_that_may_hold_values_is_warned_of(tmp_path):
    prediction = solved(tmp_path, tag("histogram", 0, tag("bin", 0.5, 1e-4), tag("bin", 1, 3e-4)))
    assert prediction.headline["point_estimate"] == close(0.625)
    assert "read as weights" in prediction.warnings[0]


def test_an_uncertain_condition_mixes_its_branches(tmp_path):
    prediction = solved(tmp_path, tag("ite", tag("lt", UNIFORM, 0.25), 0.1, 0.5))
    assert top_of(prediction) == close(0.4, 1e-2)
    assert prediction.headline["point_estimate"] == 0.5


REFUSED = [
    (tag("Weibull", 1e4, 0, 0, TIME), "scale and shape must be above 0"),
    (tag("Weibull", 1e4, 2, TIME), "scale, shape, time shift, time, and has 3"),
    (tag("Weibull", 1e4, tag("normal-deviate", 1, 1), 0, TIME), "is undefined"),
    (tag("GLM", 1.5, 1e-4, 1, TIME), "probability must be from 0 to 1, and its rates"),
    (tag("log", 0), "<log> of .0.0. has no finite value"),
    (tag("mod", 0.5, 2), "whole numbers only"),
    (tag("lt", tag("log", tag("sub", UNIFORM, 0.5)), 0), "this one is undefined"),
    (tag("normal-deviate", 0.1, 0), "cannot have mean, standard deviation"),
    (tag("normal-deviate", 0.1, 0.1), "this one reaches -"),
    (tag("lognormal-deviate", 1e3, 1), "cannot have mu, sigma"),
    (tag("histogram", 0.2, tag("bin", 0.1, 1)), "must rise, but 0.1 follows 0.2"),
    (tag("histogram", 0, tag("bin", 0.1, 0)), "cannot be negative, or all 0"),
    (tag("histogram", 0, tag("bin", 0.1, UNIFORM)), "uncertain arguments"),
    (tag("histogram", 0, 0.1), "and then each <bin>"),
    (tag("switch", tag("case", 0, 0.1)), "<case> is not supported here"),
]


@pytest.mark.parametrize(("expression", "message"), REFUSED, ids=[each[1] for each in REFUSED])
def test_refusals(tmp_path, expression, message):
    with pytest.raises(OrbitrelError, match=message):
        solved(tmp_path, expression)
