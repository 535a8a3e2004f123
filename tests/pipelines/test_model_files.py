"""Models that rest on other files, in a project's runs and its report."""

import math
from types import SimpleNamespace

import pytest

from orbitrel.service.report.constellations import constellation_blocks

CONSTELLATION = """
kind = "constellation"
needed = 2
times = "1 year"
life = { model = "parts/bus.toml" }
launches = [{ at = "0 years", count = 2 }]
plan = { availability = 0.9, count = 1, until = "1 year" }
"""
BUS = 'kind = "mission"\nweibull = { shape = 1, scale = "5 years" }'
TREE = """<opsa-mef><define-fault-tree name="t"><define-gate name="top"><or><basic-event name="a"/>
<basic-event name="b"/></or></define-gate></define-fault-tree><include file="parts/data.xml"/>
</opsa-mef>"""
DATA = """<model-data><define-basic-event name="a"><float value="{}"/></define-basic-event>
<define-basic-event name="b"><float value="0"/></define-basic-event></model-data>"""
VALUES = """SELECT value FROM predictions WHERE result IN ('availability', 'top_event_probability')
ORDER BY model"""


def test_a_model_follows_the_files_that_it_names_and_is_plotted(project):
    project.write("models/fleet.toml", CONSTELLATION)
    project.write("models/tree.xml", TREE)
    project.write("models/parts/data.xml", DATA.format(0.25))
    assert not project.run().ok
    fleet = "FROM models WHERE is_current AND model = 'fleet'"
    first = project.one(fleet)
    assert "there is no TOML file parts/bus.toml" in first.error
    assert project.rows(VALUES) == [(0.25,)]
    project.write("models/parts/bus.toml", BUS)
    project.write("models/parts/data.xml", DATA.format(0.5))
    assert project.run().ok
    assert project.rows(VALUES) == [(pytest.approx(math.exp(-2 / 5)),), (0.5,)]
    model = project.one(fleet)
    assert model.sha256 != first.sha256
    archive = project.root / "archive"
    kept, name = (archive / model.sha256).read_text().splitlines()[1].split()
    assert (name, (archive / kept).read_text()) == ("parts/bus.toml", BUS)
    before = (project.root / "warehouse.duckdb").stat().st_mtime_ns
    project.run()
    assert (project.root / "warehouse.duckdb").stat().st_mtime_ns == before

    uncached = SimpleNamespace(call=lambda make, *given: make(*given))
    data = SimpleNamespace(cache=uncached, simulated=False)
    plots, _, table = constellation_blocks(data, model, 0)
    working, availability = plots.plots
    assert "Needed" in working.svg
    assert "90% interval" in working.svg
    assert "Target" in availability.svg
    assert table.rows[0][0] == f"day {math.floor(365.25 * 2.5 * -math.log(0.9))}"
