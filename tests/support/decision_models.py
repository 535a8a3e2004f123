"""Models written as text, evaluated as the command line would, and read back from their JSON."""

import json
import re
from pathlib import Path

import pytest

from orbitrel.errors import OrbitrelError
from orbitrel.predictions.evaluation import predict
from orbitrel.release import Release
from orbitrel.service.cli.prediction_output import as_json, as_text

ROOT = Path(__file__).parents[2]


def example(name):
    return (ROOT / "examples" / "models" / f"{name}.toml").read_text()


def changed(model, **keys):
    """Give keys that the model has once other values; None removes one."""
    for key, value in keys.items():
        line = "" if value is None else f"{key} = {value}"
        model, count = re.subn(rf"^{key} = .*$", line, model, flags=re.MULTILINE)
        assert count == 1, key
    return model


class Answer(dict):
    def result(self, name):
        [found] = [result for result in self["results"] if result["name"] == name]
        return found

    def value(self, name):
        return self.result(name)["value"]

    def column(self, table, name):
        return [row[name] for row in self["tables"][table]]


def evaluated(folder, model):
    """Any release is the one written in `folder`."""
    path = folder / "model.toml"
    path.write_text(model)
    prediction = predict(path, lambda: Release.load(folder))
    assert not re.search(r"\bnan\b", as_text(prediction) + as_json(prediction))
    return Answer(json.loads(as_json(prediction)))


def refusal(folder, model):
    with pytest.raises(OrbitrelError) as caught:
        evaluated(folder, model)
    return str(caught.value)


def manual_models(page):
    """The whole models that a guide of the manual shows."""
    text = (ROOT / "docs" / "guides" / page).read_text("utf-8")
    return re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
