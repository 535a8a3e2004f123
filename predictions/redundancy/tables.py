"""The detail behind a choice of redundancy."""

from collections.abc import Iterator, Sequence

from orbitrel.predictions.redundancy.chances import level_name
from orbitrel.predictions.redundancy.choice import Choice
from orbitrel.predictions.redundancy.costs import MOST_SPARES
from orbitrel.predictions.redundancy.sensitivity import Change, sensitivities
from orbitrel.predictions.results import Cell, Table

_SHOWN = 12  # Of a list's tables that have several rows for each item.

Row = tuple[Cell, ...]


def _shown_levels(choice: Choice) -> range:
    highest = max(choice.spares, choice.next_best, choice.at_mean_rate.best, choice.baseline)
    return range(min(highest + 1, MOST_SPARES) + 1)


def _chance_rows(choice: Choice) -> Iterator[Row]:
    levels, chances = choice.levels, choice.levels.chances
    for spares in _shown_levels(choice):
        yield (
            *(choice.equipment.name, choice.units(spares), level_name(spares)),
            float(chances.abort[spares]),
            float(chances.abort[spares - 1] - chances.abort[spares]) if spares else None,
            float(chances.pad_failure[spares]) if choice.case.ground_kt else None,
            *(choice.pad_decision(levels, spares), choice.probability_best(spares)),
        )


def _cost_rows(choice: Choice) -> Iterator[Row]:
    case, levels = choice.case, choice.levels
    for spares in _shown_levels(choice):
        added = spares - choice.baseline
        yield (
            *(choice.equipment.name, choice.units(spares)),
            *(added * case.unit_cost * case.vehicles, added * case.weight_lb * case.cost_per_lb),
            *(float(levels.abort_cost[spares]), float(levels.delay_cost[spares])),
            *(choice.cost(spares), choice.cost(spares) - choice.cost(choice.spares)),
        )


def _sensitivity_rows(choice: Choice) -> list[Row]:
    def cells(change: Change | None) -> Row:
        return (change.value, choice.units(change.spares)) if change else (None, None)

    found = sensitivities(choice.case, choice.spares, choice.rate.mean)
    return [
        (choice.equipment.name, s.input, float(s.nominal), *cells(s.low), *cells(s.high), s.index)
        for s in sorted(found, key=lambda each: round(each.index, 6))
    ]


def _recommendation(choice: Choice) -> Row:
    return (
        *(choice.equipment.name, choice.units(choice.spares), level_name(choice.spares)),
        *(choice.pad_decision(choice.levels, choice.spares), choice.cost(choice.spares)),
        *(choice.units(choice.next_best), choice.saving, choice.probability_best(choice.spares)),
    )


def _report_rules(choice: Choice) -> Row:
    initial, at_mean, case = choice.initial, choice.at_mean_rate, choice.case
    return (
        *(choice.equipment.name, case.spare_cost / (case.flights * case.mission_cost)),
        *(choice.units(initial.best), choice.pad_decision(initial, initial.best)),
        *(choice.units(at_mean.stepwise), choice.units(at_mean.best)),
    )


def _inputs(choice: Choice) -> Row:
    case = choice.case
    return (
        *(choice.equipment.name, choice.equipment.redundancy, choice.rate.mean),
        *(case.flight_kt, case.ground_kt, case.spare_cost),
        *(case.delay_cost if choice.has_delay_cost else None, choice.delay_case),
    )


def uniform_costs(choices: Sequence[Choice]) -> list[float]:
    """By number of spares, with the same number for every item."""
    return [sum(choice.cost(spares) for choice in choices) for spares in range(MOST_SPARES + 1)]


def policy_table(choices: Sequence[Choice]) -> Table:
    least, uniform = sum(choice.cost(choice.spares) for choice in choices), uniform_costs(choices)
    highest = max(uniform.index(min(uniform)) + 1, *(choice.spares for choice in choices))
    policies = {"recommended": [choice.spares for choice in choices]} | {
        f"all {level_name(spares)}": [spares] * len(choices)
        for spares in range(min(highest, MOST_SPARES) + 1)
    }
    rows = []
    for name, levels in policies.items():
        pairs = list(zip(choices, levels, strict=True))
        cost = sum(choice.cost(spares) for choice, spares in pairs)
        at_mean = sum(float(c.at_mean_rate.total[s]) - c.baseline_cost for c, s in pairs)
        units = sum(choice.units(spares) for choice, spares in pairs)
        rows.append((name, units, cost, cost - least, at_mean))
    columns = ("policy", "units", "expected_cost", "over_best", "cost_at_mean_rate")
    return Table("policies", "Against one level for all", columns, rows)


def summary_tables(choices: Sequence[Choice]) -> list[Table]:
    return [
        Table(
            "recommendations",
            "Recommended",
            (
                *("equipment", "units", "level", "pad_decision", "expected_cost"),
                *("next_best", "saving", "probability_best"),
            ),
            [_recommendation(choice) for choice in choices],
        ),
        Table(
            "at_mean_rate",
            "Units by the report's rules, at the mean rate",
            (
                *("equipment", "threshold", "initial_units", "initial_pad_decision"),
                *("stepwise_units", "best_units"),
            ),
            [_report_rules(choice) for choice in choices],
        ),
    ]


def detail_tables(choices: Sequence[Choice]) -> list[Table]:
    shown = _SHOWN if len(choices) > 3 else None
    sensitivity = [row for choice in choices for row in _sensitivity_rows(choice)]
    if shown:
        sensitivity.sort(key=lambda row: round(float(row[-1] or 0), 6))
    return [
        Table(
            "levels",
            "Probabilities for each flight",
            (
                *("equipment", "units", "level", "abort", "gain", "pad_failure", "pad_decision"),
                "probability_best",
            ),
            [row for choice in choices for row in _chance_rows(choice)],
            shown,
        ),
        Table(
            "costs",
            "Expected cost of each level",
            (
                *("equipment", "units", "procurement", "vehicle_growth", "aborts", "delays"),
                *("total", "over_best"),
            ),
            [row for choice in choices for row in _cost_rows(choice)],
            shown,
        ),
        Table(
            "sensitivity",
            "Values at which the recommendation changes; a low index is a sensitive input",
            ("equipment", "input", "nominal", "low", "units_below", "high", "units_above", "index"),
            sensitivity,
            shown,
        ),
        Table(
            "inputs",
            "As used; rates are per hour and KT is in hours",
            (
                *("equipment", "redundancy", "mean_rate", "flight_kt", "ground_kt", "spare_cost"),
                *("delay_cost", "delay_case"),
            ),
            [_inputs(choice) for choice in choices],
            shown,
        ),
    ]
