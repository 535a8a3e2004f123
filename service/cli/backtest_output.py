"""A backtest's result for people: each forecast, then each model's totals."""

import pandas as pd

from orbitrel.service.formatting import aligned


def as_text(table: pd.DataFrame) -> str:
    held = table["failures_seen"].between(table["lower"], table["upper"])
    rows = [
        (
            *(row["fitted_on"], row["failures_seen"], row["model"], round(row["expected"], 1)),
            *(f"{row['lower']} to {row['upper']}", "" if inside else "missed"),
            round(row["log_score"], 1),
        )
        for row, inside in zip(table.to_dict("records"), held, strict=True)
    ]
    columns = ["failures_seen", "expected", "log_score", "held", "dates"]
    sums = table.assign(held=held, dates=1).groupby("model")[columns].sum()
    totals = [
        (model, seen, round(expected, 1), f"{inside} of {dates}", round(score, 1))
        for model, seen, expected, score, inside, dates in sums.sort_values(
            ["dates", "log_score"], ascending=False
        ).itertuples()
    ]
    return "\n".join(
        [
            f"Spacecraft failures in the {table['years'].iloc[0]} years after each date, or "
            "up to the cut-off, given each spacecraft's actual time at risk.",
            "",
            *aligned(["fitted on", "seen", "model", "expected", "interval", "", "log score"], rows),
            "",
            "In all. A higher log score is better, but a lead of 2 or 3 may be chance.",
            "",
            *aligned(["model", "seen", "expected", "intervals held", "log score"], totals),
        ]
    )
