import pytest
from pydantic import ValidationError
from scipy import stats

from orbitrel.predictions.betas import BetaInput, Moments, ReliabilityBeta, parallel, series


def test_the_reports_monopropellant_system():
    parts = [(11.6016, -0.3287), (11.6016, -0.3287), (9.4247, -0.0431), (49.939, 3.0172)]
    system = series(ReliabilityBeta.of_report(*part).moments for part in parts)
    assert system.mean == pytest.approx(0.765268, abs=1e-6)
    bounds = system.fitted().quantile([0.2, 0.1, 0.05])
    assert bounds == pytest.approx([0.6843, 0.6323, 0.5880], abs=6e-5)


def test_the_hollow_cathode_is_fitted_exactly():
    fitted = ReliabilityBeta.of_bounds(0.894764, 0.650401)
    assert fitted.report == pytest.approx((6.6254, 0.1683), abs=1e-4)


@pytest.mark.parametrize("median", [1e-200, 1e-30, 1e-13, 1e-9, 1e-6, 1e-3])
@pytest.mark.parametrize("ratio", [1.01, 3, 900])
def test_a_fit_has_the_given_unreliabilities(median, ratio):
    law = ReliabilityBeta.of_unreliability(median, median * ratio).mirrored
    assert law.quantile([0.5, 0.95]) == pytest.approx([median, median * ratio], rel=1e-7, abs=0)


@pytest.mark.parametrize("bounds", [(0.6, 0.001), (0.5, 0.49), (0.2, 0.1), (1e-4, 1e-30)])
def test_a_fit_has_the_given_reliabilities(bounds):
    law = ReliabilityBeta.of_bounds(*bounds)
    assert stats.beta(law.successes, law.failures).cdf(bounds) == pytest.approx([0.5, 0.05])


def test_aggregates_keep_tiny_unreliabilities():
    part = Moments(1 - 1e-13, 1e-13, 4e-26)
    three, pair = series([part] * 3), parallel([part] * 2)
    assert (three.unreliability, three.variance) == pytest.approx((3e-13, 12e-26), rel=1e-9, abs=0)
    assert (pair.unreliability, pair.variance) == pytest.approx((1e-26, 24e-52), rel=1e-9, abs=0)
    assert three.fitted().failures == pytest.approx(0.75)


def test_moments_give_back_the_beta():
    law = stats.beta(7, 2)
    given = BetaInput(reliability_mean=float(law.mean()), reliability_variance=float(law.var()))
    assert given.reliability_beta().report == pytest.approx((6, 1))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"report_beta": [3, -1]}, "greater than -1"),
        ({"reliability_median": 0.9}, "go together"),
        ({"reliability_median": 0.9, "reliability_p05": 0.95}, "below the median"),
        ({"reliability_median": 0.9, "reliability_p05": 0.9 - 1e-12}, "too close"),
        ({"reliability_mean": 0.9, "reliability_variance": 0.1}, "below 0.09"),
        ({"report_beta": [3, 1], "reliability_median": 0.9, "reliability_p05": 0.5}, "only one"),
    ],
)
def test_impossible_inputs_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        BetaInput(**keys)
