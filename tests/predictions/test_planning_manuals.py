import pytest
from decision_models import evaluated, manual_models


@pytest.mark.parametrize(
    ("page", "result", "quoted"),
    [
        ("redundancy.md", "saving", 380_304),
        ("growth.md", "one_year_reliability.baseline", 0.604),
        ("test-planning.md", "exposure.release", 299),
    ],
)
def test_a_pages_models_evaluate_and_give_the_figure_it_quotes(tmp_path, page, result, quoted):
    models = manual_models(page)
    answers = [evaluated(tmp_path, model) for model in models]
    assert [warning for answer in answers for warning in answer["warnings"]] == []
    found = [r["value"] for answer in answers for r in answer["results"] if r["name"] == result]
    assert found == [pytest.approx(quoted, rel=1e-4)]
