"""Accelerated tests: regress life, or failure on demand, on stress, and read off use conditions.

log(life) = intercept + sum(coefficient * term) + sigma * error, by lifelines. The error is that of
a Weibull, with shape 1 / sigma, or of a lognormal. Demands get a logistic regression.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from orbitrel.analyses.estimates import Floats, bounded, from_logs, wald
from orbitrel.analyses.levels import attribute_column
from orbitrel.analyses.life.sample import Lives, lives_on_test
from orbitrel.analyses.solver.likelihood import Law
from orbitrel.errors import first_few
from orbitrel.life_law import B10_HAZARD
from orbitrel.settings import Accelerated, Stress

BOLTZMANN = 8.617333262e-5  # eV / K
_CELSIUS = 273.15
_SUMMARIES_LEFT_OUT = "Test summaries give no ages, and are left out."

Row = dict[str, object]


class _NoEstimate(Exception):
    """With the status, and a note."""


def stress_term(stress: Stress, values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        if stress.law.startswith("arrhenius"):
            kelvin = values + _CELSIUS * (stress.law == "arrhenius")
            return np.where(kelvin > 0, 1 / (BOLTZMANN * kelvin), np.nan)
        return np.log(values) if stress.law == "power" else values


def _design(rows: pd.DataFrame, plan: Accelerated) -> Floats:
    """By row: 1, then each stress's term."""
    columns = [np.ones(len(rows))]
    for stress in plan.stresses:
        given = pd.to_numeric(rows[attribute_column(stress.attribute)], errors="coerce")
        columns.append(stress_term(stress, given.to_numpy(float)))
        if len(bad := rows[~np.isfinite(columns[-1])]):
            places = sorted(zip(bad["source_file"], bad["source_row"], strict=True))
            where = first_few(f"{name} row {row}" for name, row in places)
            raise _NoEstimate(
                "bad_stress", f"Give {stress.attribute} as a plain number in {where}."
            )
    return np.column_stack(columns)


def _standardiser(design: Floats) -> Floats:
    """design @ this is centred and scaled, as a stress near 20,000 with a small spread needs."""
    centre, spread = design.mean(axis=0), design.std(axis=0)
    spread = np.where(spread > 1e-12 * np.abs(centre), spread, 1)
    change = np.diag(1 / spread)
    change[0] = np.append(1, -centre[1:] / spread[1:])
    return change


def _require_spread(levels: Floats) -> None:
    if not len(levels):
        raise _NoEstimate("no_failures", None)
    if np.linalg.matrix_rank(levels, 1e-8) < levels.shape[1]:
        raise _NoEstimate("no_finite_estimate", "It needs failures at more levels of stress.")


@dataclass(frozen=True)
class _Regression:
    """`theta` is the coefficients, and for lives log sigma after them."""

    theta: Floats
    covariance: Floats
    log_likelihood: float

    def of(self, weights: Floats, confidence: float, offset: float = 0.0) -> tuple[Floats, ...]:
        variance = weights @ self.covariance @ weights
        return (*wald(weights @ self.theta + offset, variance, confidence), np.sqrt(variance))


def _fit_with_lifelines(law: Law, lives: Lives, levels: Floats) -> Floats:
    from lifelines import LogNormalAFTFitter, WeibullAFTFitter

    from orbitrel.analyses.life.reference import TIGHT

    centre = np.average(np.log(lives.age[lives.failed]), weights=lives.count[lives.failed])
    names = [f"term{place}" for place in range(1, levels.shape[1])]
    table = pd.DataFrame(levels[lives.group, 1:], columns=names).assign(
        lower=np.maximum(lives.lower / np.exp(centre), 1e-25),
        entry=lives.entry / np.exp(centre),
        count=lives.count,
    )
    kept = lives.failed | (lives.lower > lives.entry)
    fitter = LogNormalAFTFitter() if law == "lognormal" else WeibullAFTFitter()
    options = {"weights_col": "count", "entry_col": "entry", "fit_options": {"ftol": TIGHT["ftol"]}}
    if lives.has_intervals.any():
        table["upper"] = np.maximum(lives.upper / np.exp(centre), table["lower"])
        fitter.fit_interval_censoring(table[kept], "lower", "upper", **options)
    else:
        fitter.fit(table.assign(failed=lives.failed)[kept], "lower", "failed", **options)
    location, spread = ("mu_", "sigma_") if law == "lognormal" else ("lambda_", "rho_")
    slopes = fitter.params_[location][["Intercept", *names]].to_numpy()
    slopes[0] += centre
    return np.append(
        slopes, fitter.params_[spread]["Intercept"] * (1 if law == "lognormal" else -1)
    )


def _fit_lives(law: Law, lives: Lives, levels: Floats) -> _Regression:
    """lifelines clips small probabilities, so its answer is refined on the exact likelihood."""
    from orbitrel.analyses.life.reference import LIFELINES_ERRORS, quietly

    likelihood = lives.likelihood(law)
    with quietly():
        try:
            theta = _fit_with_lifelines(law, lives, levels)
            for _ in range(20):
                b = np.exp(-theta[-1])
                a = b * (np.log(likelihood.reference) - levels @ theta[:-1])
                here = likelihood.at(a, np.full(len(a), b))
                by_a = np.column_stack([-b * levels, -a])
                by_b = np.column_stack([0 * levels, np.full(len(a), -b)])
                slope = here.a @ by_a + here.b @ by_b
                mixed = by_a.T * here.ab @ by_b
                bend = by_a.T * here.aa @ by_a + mixed + mixed.T + by_b.T * here.bb @ by_b
                bend[-1], bend[:-1, -1] = bend[-1] - slope, bend[:-1, -1] - slope[:-1]
                step = np.linalg.solve(-bend, slope)
                if np.linalg.eigvalsh(-bend)[0] > 1e-4 and step @ slope < 1e-14:
                    return _Regression(theta, np.linalg.inv(-bend), float(here.value.sum()))
                theta = theta + step
        except LIFELINES_ERRORS:
            pass
    raise _NoEstimate("not_converged", None)


def _fit_demands(rows: pd.DataFrame, design: Floats) -> _Regression:
    import statsmodels.genmod.families as families
    from statsmodels.genmod.generalized_linear_model import GLM

    from orbitrel.analyses.life.reference import quietly

    excluded = rows["failures"].where(rows["exclusion"].notna(), 0)
    outcomes = np.column_stack([rows["failures"] - excluded, rows["demands"] - rows["failures"]])
    order = np.lexsort(np.column_stack([design, outcomes]).T.astype(float))
    order = order[outcomes[order].sum(axis=1) > 0]
    _require_spread(design[outcomes[:, 0] > 0])
    with quietly():
        fit = GLM(outcomes[order].astype(float), design[order], families.Binomial()).fit(tol=1e-12)
    if not fit.converged or not (fit.bse < 100).all():
        raise _NoEstimate("no_finite_estimate", None)
    return _Regression(fit.params, fit.cov_params(), float(fit.llf))


def _terms(
    fit: _Regression, model: str, plan: Accelerated, change: Floats, level: float
) -> Iterator[Row]:
    def row(term: str, law: str | None, columns: dict[str, Floats], error: Floats | None) -> Row:
        values = {name: float(value) for name, value in columns.items()}
        return {"term": term, "law": law, **values, "standard_error": error and float(error)}

    extra = len(fit.theta) - len(change)
    names = [("intercept", None), *((stress.attribute, stress.law) for stress in plan.stresses)]
    for (term, law), weights in zip(names, np.pad(change, ((0, 0), (0, extra))), strict=True):
        *estimate, error = fit.of(weights, level)
        yield row(term, law, bounded("estimate", estimate), error)
    use = [1.0, *(float(stress_term(stress, np.array(stress.use))) for stress in plan.stresses)]
    at_use = np.pad(np.array(use) @ change, (0, extra))
    if model == "logistic":
        yield row(
            "probability_at_use", None, bounded("estimate", expit(fit.of(at_use, level)[:3])), None
        )
        return
    by_sigma, sigma = np.eye(len(at_use))[-1], np.exp(fit.theta[-1])
    *logs, error = fit.of(by_sigma, level)
    yield row("sigma", None, from_logs("estimate", logs), sigma * error)
    centre, b10 = "median_at_use", float(ndtri(0.1))
    if model == "weibull":
        yield row("shape", None, from_logs("estimate", fit.of(-by_sigma, level)[:3]), error / sigma)
        centre, b10 = "scale_at_use", np.log(B10_HAZARD)
    for term, z in ((centre, 0.0), ("b10_at_use", b10)):
        logs = list(fit.of(at_use + z * sigma * by_sigma, level, z * sigma * (1 - fit.theta[-1])))
        yield row(term, None, from_logs("estimate", logs[:3]), None)


def _fit(rows: pd.DataFrame, unit: str, model: str, plan: Accelerated, level: float) -> list[Row]:
    design = _design(rows, plan)
    levels, group = np.unique(design, axis=0, return_inverse=True)
    change = _standardiser(levels)
    if model == "logistic":
        fit = _fit_demands(rows, design @ change)
    else:
        lives = Lives.of(lives_on_test(rows, unit).assign(group=group.ravel()), len(levels))
        _require_spread(levels[lives.failures > 0] @ change)
        fit = _fit_lives("lognormal" if model == "lognormal" else "weibull", lives, levels @ change)
    use = np.array([float(stress_term(stress, np.array(stress.use))) for stress in plan.stresses])
    is_outside = ((use < levels[:, 1:].min(axis=0)) | (use > levels[:, 1:].max(axis=0))).any()
    note = (
        "Use lies outside the stresses tested, so the result rests on the law."
        if is_outside
        else None
    )
    same = {"status": "ok", "log_likelihood": fit.log_likelihood, "note": note}
    return [row | same for row in _terms(fit, model, plan, change, level)]


def _noted(row: Row, note: str) -> Row:
    return row | {"note": f"{row['note'] or ''} {note}".strip()}


def accelerated_fits(
    tests: pd.DataFrame, summaries: pd.DataFrame, plans: tuple[Accelerated, ...], confidence: float
) -> pd.DataFrame:
    found: list[Row] = []
    for plan in plans:
        before = len(found)
        own_tests, own_summaries = (
            table[table["component"].astype(str).str.upper() == plan.component.upper()]
            for table in (tests, summaries)
        )
        sources = [(own_tests, u, m) for u in ("hours", "cycles") for m in ("weibull", "lognormal")]
        for table, unit, model in (*sources, (own_summaries, "demands", "logistic")):
            if len(rows := table[table[unit].notna()]):
                try:
                    terms = _fit(rows, unit, model, plan, confidence)
                except _NoEstimate as why:
                    terms = [{"status": why.args[0], "note": why.args[1]}]
                same = {"component": rows["component"].iloc[0], "unit": unit, "model": model}
                counted = rows[rows["exclusion"].isna()]
                if model == "logistic":
                    same |= {"units": rows["demands"].sum(), "failures": counted["failures"].sum()}
                else:
                    failed = counted["count"][counted["outcome"] == "failed"]
                    same |= {"units": rows["count"].sum(), "failures": failed.sum()}
                    if (own_summaries[unit] > 0).any():
                        terms = [_noted(term, _SUMMARIES_LEFT_OUT) for term in terms]
                found += [term | same for term in terms]
        if len(found) == before:
            found.append({"component": plan.component, "status": "no_tests"})
    return pd.DataFrame(found).assign(interval_method="wald", confidence=confidence)
