"""Evaluate a tree's text, and solve small trees by listing every state."""

import itertools
import textwrap

import numpy as np
import pytest

from orbitrel.service import api


def predicted(folder, text, suffix="toml", **options):
    path = folder / f"tree.{suffix}"
    path.write_text(textwrap.dedent(text))
    return api.predict(path, folder, **options)


def rows_of(prediction, name):
    """By the value in the first column."""
    [table] = [table for table in prediction.tables if table.name == name]
    return {row[0]: dict(zip(table.columns, row, strict=True)) for row in table.rows}


def top_of(prediction):
    return prediction.headline["top_event_probability"]


def close(expected, rel=1e-9):
    """Unlike the default, this does not take every tiny number for 0."""
    return pytest.approx(expected, rel=rel, abs=0)


def random_gates(chance, events, count, logics):
    """By name: logic, inputs and threshold. The last gate is the top, and all are below it."""
    gates, unread = {}, list(events)
    for number in range(count):
        logic = chance.choice(logics) if number < count - 1 else "or"
        size = {"not": 1, "xor": 2, "atleast": 4}.get(logic, chance.randint(2, 3))
        chance.shuffle(unread)
        inputs = unread[: chance.randint(0, size)] if number < count - 1 else unread[:]
        others = [name for name in [*events, *gates] if name not in inputs]
        inputs += chance.sample(others, max(size - len(inputs), 0))
        gates[f"g{number}"] = logic, inputs, chance.randint(2, 3)
        unread = [name for name in [*unread, f"g{number}"] if name not in inputs]
    return gates


def as_toml(gates, events):
    lines = ['kind = "fault_tree"', "[gates]"]
    for name, (logic, inputs, least) in gates.items():
        keys = {"not": f"not = {inputs[0]!r}", "atleast": f"at_least = {least}, of = {inputs}"}
        lines.append(f"{name} = {{ {keys.get(logic, f'{logic} = {inputs}')} }}")
    return "\n".join([*lines, "[events]", *(f"{n} = {{ {keys} }}" for n, keys in events.items())])


def truth_table(gates, events):
    """Every state of the events, and whether the top occurs in it."""
    states = np.array(list(itertools.product([False, True], repeat=len(events))))
    values = dict(zip(events, states.T, strict=True))
    for name, (logic, inputs, least) in gates.items():
        count = sum(values[each].astype(int) for each in inputs)
        needed = {"and": len(inputs), "or": 1, "atleast": least}
        values[name] = count >= needed[logic] if logic in needed else count == (logic == "xor")
    return states, values[name]
