"""What the report keeps between pages is reused only for the very same inputs."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orbitrel.distributions import Beta, Gamma
from orbitrel.service.report import block_cache
from orbitrel.service.report.block_cache import BlockCache
from orbitrel.service.report.content_digest import content_digest
from orbitrel.service.report.page_elements import Cell, Plot, Plots, Table

MADE = []


def blocks(name):
    MADE.append(name)
    yield Plots([Plot(name, "<svg></svg>", "反应轮 \ud800")])
    yield Table(name, ["#Rate"], [["1", Cell("2", shade=1 / 3)]])


@pytest.fixture
def write(tmp_path):
    """Writes a page of these names, and gives those that had to be made."""

    def write(*names):
        expected = [list(blocks(name)) for name in names]
        MADE.clear()
        cache = BlockCache(tmp_path / "cache")
        assert [cache.call(blocks, name) for name in names] == expected
        cache.save(tmp_path / "scratch")
        return MADE

    (tmp_path / "scratch").mkdir()
    return write


def test_only_what_is_new_is_made_and_only_what_was_used_is_kept(write):
    assert write("a", "b") == ["a", "b"]
    assert write("b", "c") == ["c"]
    assert write("a", "b", "c") == ["a"]


@pytest.mark.parametrize("changed", ["code_digest", "_versions"])
def test_new_code_or_a_new_library_makes_it_again(write, monkeypatch, changed):
    write("a")
    monkeypatch.setattr(block_cache, changed, lambda: "another")
    assert write("a") == ["a"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-9],
        lambda content: content.replace(b"0.333", b"0.833"),
        lambda content: b"\xff\n\xfe",
    ],
)
def test_a_damaged_cache_is_made_again(write, tmp_path, damage):
    write("a")
    (tmp_path / "cache").write_bytes(damage((tmp_path / "cache").read_bytes()))
    assert write("a") == ["a"]
    assert write("a") == []


def test_a_cache_that_cannot_be_read_or_written_is_done_without(write, tmp_path):
    (tmp_path / "cache").mkdir()
    assert write("a") == ["a"]
    assert write("a") == ["a"]


def test_what_could_hide_an_input_is_refused(tmp_path):
    @dataclass
    class Holder:
        path: Path

    cache = BlockCache(tmp_path / "cache")
    for make in (lambda name: blocks(name), partial(blocks), Cell("").__format__):
        with pytest.raises(TypeError, match="hide an input"):
            cache.call(make, "a")
    for value in (tmp_path, cache, blocks, [Holder(tmp_path)], pd.DataFrame({"a": [cache]})):
        with pytest.raises(TypeError, match="not plain data"):
            cache.call(blocks, value)


def different_values():
    ages = np.arange(5000.0)
    nudged = np.where(ages == 2500, np.nextafter(ages, np.inf), ages)
    yield from (None, 0, 0.0, False, "0", "", np.nan, date(2020, 1, 1), "2020-01-01")
    yield from ([1, 2], (1, 2), [[1], 2], {1: 2}, {2: 1}, Gamma(1, 2), Beta(1, 2), Gamma(2, 1))
    yield from (ages, nudged, ages.reshape(2, -1), ages.view(np.int64), np.float64(1))
    yield from (pd.DataFrame({"age": ages}), pd.DataFrame({"age": nudged}))
    yield from (pd.DataFrame({"end": ages}), pd.DataFrame({"age": ages}, ages + 1))
    for kind in (object, "string", "category"):
        for names in (["a", "b"], ["b", "a"], ["a", "c"], ["a", None], ["a", "None"]):
            yield pd.DataFrame({"name": names}, dtype=kind)
    for count in (2**53, 2**53 + 1):
        yield pd.DataFrame({"count": [count, None]}, dtype="Int64")


def test_the_least_difference_changes_the_digest_and_nothing_else_does():
    digests = list(map(content_digest, different_values()))
    assert len(set(digests)) == len(digests)
    assert list(map(content_digest, different_values())) == digests
