"""The regression of RADC-TR-85-229 appendix A.2: log hazard on log age, by least squares.

ln h = ln b - ln a + (b - 1) ln t, with t in years. The report prints the last sign wrongly (A-3),
and its formula for the error of a (A-7) is garbled, so the delta method stands in for it.
"""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from orbitrel.analyses.estimates import bounded, from_logs, reports_a
from orbitrel.units import PERIOD_MONTHS

_LEAST_PERIODS = 3


def _fit(periods: pd.DataFrame, confidence: float) -> dict[str, object]:
    used = periods[periods["failures"] > 0]
    found: dict[str, object] = {"events": int(used["failures"].sum()), "status": "too_few_events"}
    if len(used) < _LEAST_PERIODS:
        return found
    from statsmodels.regression.linear_model import OLS

    years = (used["start_month"] + used["end_month"]).to_numpy(float) / 24
    hazard = used["ratio"].to_numpy(float) * 12 / PERIOD_MONTHS
    fit = OLS(np.log(hazard), np.column_stack([np.ones(len(used)), np.log(years)])).fit()
    intercept, shape = fit.params[0], fit.params[1] + 1
    if shape <= 0:
        return found | {"status": "no_finite_estimate"}
    log_scale = (np.log(shape) - intercept) / shape
    slopes = np.array([-1, 1 / shape - log_scale]) / shape
    reach = stdtrit(fit.df_resid, (1 + confidence) / 2) * np.array([0, -1, 1])
    columns = bounded("shape", (shape + reach * fit.bse[1]).clip(min=0))
    columns |= from_logs("scale", log_scale + reach * np.sqrt(slopes @ fit.cov_params() @ slopes))
    columns["a"] = reports_a(shape, columns["scale"])
    empty = len(periods) - len(used)
    note = f"Periods left out for having no anomalies: {empty}. That raises the fitted rate."
    return found | {
        **{name: float(value) for name, value in columns.items()},
        "status": "ok",
        "r_squared": float(fit.rsquared) if fit.centered_tss > 0 else None,
        "interval_method": "least_squares",
        "note": note if empty else None,
    }


def log_log_fits(smoothed: pd.DataFrame, fits: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """More rows for `intensity_fits`, which is `fits`, from the smoothed ratios."""
    if smoothed.empty:
        return pd.DataFrame()
    key = ["dimension", "group_name"]
    rows = [
        dict(zip(key, names, strict=True)) | _fit(periods, confidence)
        for names, periods in smoothed.groupby(key, sort=False)
    ]
    same = [*key, "spacecraft", "exposure", "unit", "left_out", "text_share", "confidence"]
    return (
        fits.loc[fits["model"] == "constant", same]
        .merge(pd.DataFrame(rows))
        .assign(model="log_log")
    )
