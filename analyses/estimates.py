"""Estimates with their bounds, and the interval formulas that the fits share."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincinv, ndtri

Floats = NDArray[np.float64]

# With fewer events than this, large-sample bounds are rough, and the fit's note says so.
THIN = 10
_LARGEST_LOG = 700.0


@dataclass(frozen=True)
class Estimate:
    value: float | None = None
    lower: float | None = None
    upper: float | None = None

    def reciprocal(self) -> "Estimate":
        return Estimate(*(1 / x if x else None for x in (self.value, self.upper, self.lower)))


@dataclass(frozen=True)
class Fit:
    """The columns that life fits and intensity fits share."""

    status: str
    shape: Estimate = Estimate()
    scale: Estimate = Estimate()
    rate: Estimate = Estimate()
    log_likelihood: float | None = None
    interval_method: str | None = None

    def columns(self, confidence: float) -> dict[str, object]:
        row: dict[str, object] = {
            "status": self.status,
            "log_likelihood": self.log_likelihood,
            "interval_method": self.interval_method,
            "confidence": confidence,
        }
        for name, x in (("shape", self.shape), ("scale", self.scale), ("rate", self.rate)):
            row |= {name: x.value, f"{name}_lower": x.lower, f"{name}_upper": x.upper}
        if self.shape.value and self.scale.value:
            log_a = self.shape.value * math.log(self.scale.value)
            row["a"] = math.exp(log_a) if abs(log_a) < _LARGEST_LOG else None
        return row


def poisson_bounds(events: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """Exact (Garwood) bounds on a Poisson mean: chi-square with 2r and 2r + 2 degrees, halved."""
    count, tail = np.asarray(events, dtype=float), (1 - confidence) / 2
    lower = np.where(count > 0, gammaincinv(count, tail), 0.0)
    return lower, np.asarray(gammaincinv(count + 1, 1 - tail))


def constant_rate(events: float, exposure: float, confidence: float, if_none: str) -> Fit:
    """events / exposure with exact bounds. Without events only the bounds are given."""
    if exposure <= 0:
        return Fit("no_exposure")
    lower, upper = poisson_bounds(events, confidence)
    rate = Estimate(events / exposure or None, float(lower) / exposure, float(upper) / exposure)
    return Fit(
        status="ok" if events else if_none,
        rate=rate,
        scale=rate.reciprocal(),
        log_likelihood=events * (math.log(events / exposure) - 1) if events else None,
        interval_method="chi_square",
    )


def log_wald(log_value: float, log_variance: float, confidence: float) -> Estimate | None:
    """Normal bounds on the logarithm, so never negative. None if they are not finite."""
    if not log_variance > 0:
        return None
    reach = float(ndtri((1 + confidence) / 2)) * math.sqrt(log_variance)
    if not abs(log_value) + reach < _LARGEST_LOG:
        return None
    return Estimate(*(math.exp(log_value + step) for step in (0, -reach, reach)))


def shape_and_scale(shape: Estimate | None, scale: Estimate | None, log_likelihood: float) -> Fit:
    if shape is None or scale is None:
        return Fit("no_finite_estimate")
    return Fit("ok", shape, scale, log_likelihood=log_likelihood, interval_method="wald_log")


def thin_note(events: int, fit: Fit) -> str | None:
    if fit.interval_method == "wald_log" and events < THIN:
        return f"Fewer than {THIN} events: the bounds are rough."
    return None


def join_notes(*notes: str | None) -> str | None:
    return " ".join(filter(None, notes)) or None
