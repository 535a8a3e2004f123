"""A backtest's result for people: each forecast, the frailty, then each model's totals."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from orbitrel.service.formatting import aligned


def _interval(row: Mapping[Hashable, Any], prefix: str) -> tuple[str, int]:
    missed = "" if row[f"{prefix}held"] else ", missed"
    return f"{row[f'{prefix}lower']} to {row[f'{prefix}upper']}{missed}", row[f"{prefix}width"]


def _forecasts(table: pd.DataFrame) -> list[str]:
    headings = ["fitted on", "seen", "model", "expected", "interval", "width", "with frailty"]
    rows = [
        (
            *(row["fitted_on"], row["failures_seen"], row["model"], round(row["expected"], 1)),
            *(*_interval(row, ""), *_interval(row, "frailty_"), round(row["log_score"], 1)),
        )
        for row in table.to_dict("records")
    ]
    return list(aligned([*headings, "width", "log score"], rows))


def _variances(table: pd.DataFrame) -> list[str]:
    plainest = table[table["model"].isin(["exponential", "weibull"])]
    rows = [
        (
            *(row["fitted_on"], row["craft_at_risk"], row["series_at_risk"], row["model"]),
            round(row["frailty_variance"], 2),
            f"{row['frailty_variance_lower']:.2f} to {row['frailty_variance_upper']:.2f}",
        )
        for row in plainest.drop_duplicates("fitted_on", keep="last").to_dict("records")
    ]
    return list(aligned(["fitted on", "at risk", "series", "model", "variance", "bounds"], rows))


def _totals(table: pd.DataFrame) -> list[str]:
    columns = ["failures_seen", "expected", "log_score", "dates"]
    columns += ["held", "width", "frailty_held", "frailty_width"]
    sums = table.assign(dates=1).groupby("model")[columns].sum()
    rows = [
        (
            *(model, seen, round(expected, 1), f"{held} of {dates}", round(width / dates, 1)),
            *(f"{also_held} of {dates}", round(wider / dates, 1), round(score, 1)),
        )
        for model, seen, expected, score, dates, held, width, also_held, wider in sums.sort_values(
            ["dates", "log_score"], ascending=False
        ).itertuples()
    ]
    headings = ["model", "seen", "expected", "intervals held", "mean width", "with frailty"]
    return list(aligned([*headings, "mean width", "log score"], rows))


def as_text(table: pd.DataFrame) -> str:
    return "\n".join(
        [
            f"Spacecraft failures in the {table['years'].iloc[0]} years after each date, or "
            "up to the cut-off, given each spacecraft's actual time at risk.",
            "",
            *_forecasts(table),
            "",
            "With frailty, the spacecraft of a series share a factor on the hazard. Its variance "
            "is 0 if they fail independently.",
            "A series is one programme; else one bus; else one mass, mission type and orbit; else "
            "one launch day.",
            "",
            *_variances(table),
            "",
            "In all. A higher log score is better, but a lead of 2 or 3 may be chance.",
            "",
            *_totals(table),
        ]
    )
