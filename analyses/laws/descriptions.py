"""The figures that sum a law up: its shape, its B10 life and its common-cause share."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root
from scipy.special import betaincinv, gammaincc, ndtri

from orbitrel.analyses.estimates import Floats, bounded
from orbitrel.analyses.parameters.priors import KEY
from orbitrel.analyses.solver.likelihood import Codes
from orbitrel.life_law import B10_HAZARD, MULTIPLE_LOSS_PRIOR, Curves, common_cause_share

_AT_ONCE = 200


def _padded(laws: Sequence[Curves]) -> Curves:
    """With a row for each law. Its last curve fills the row up, without weight."""
    sizes = np.array([len(each.weight) for each in laws])[:, None]
    places = sizes.cumsum()[:, None] - sizes + np.minimum(np.arange(sizes.max()), sizes - 1)
    names = (each.name for each in fields(Curves))
    weight, *rest = (np.concatenate([getattr(c, n) for c in laws])[places] for n in names)
    return Curves(weight * (np.arange(sizes.max()) < sizes), *rest)


def _b10(curves: Curves, levels: Floats) -> Floats:
    """By level and law."""
    first, wear = np.log(curves.scale), np.log(curves.wear_scale)
    b10 = np.log(B10_HAZARD)

    def excess(age: Floats, law: Codes, score: Floats) -> Floats:
        row, logs = law.astype(np.intp), age[..., None]
        hazard = np.exp((curves.shape[row] * (logs - first[row])).clip(-600, 600))
        hazard += np.exp((curves.wear_shape[row] * (logs - wear[row])).clip(-600, 600))
        shape, power = curves.level_shape[row], curves.level_power[row]
        limit = shape * np.exp(((b10 - np.log(hazard)) / power).clip(max=600))
        failed = (gammaincc(shape, limit) * curves.weight[row]).sum(axis=-1)
        return np.asarray(np.arcsinh(ndtri(failed.clip(1e-300, 1 - 1e-16))) - score)

    # At a level of 1, and then widened until it holds the root.
    each = np.minimum(first + b10 / curves.shape, wear + b10 / curves.wear_shape)
    law, score = np.broadcast_arrays(np.arange(len(each)), np.arcsinh(ndtri(levels))[:, None])
    centre = np.broadcast_to((each * curves.weight).sum(axis=1), law.shape)
    roots = np.full(law.shape, np.nan)
    for reach in (1.5, 20, 1400):
        if (left := np.isnan(roots)).any():
            ends = centre[left] - reach, centre[left] + reach
            found = find_root(
                excess,
                ends,
                args=(law[left], score[left]),
                tolerances={"xatol": 3e-4, "fatol": 2e-3},
            )
            roots[left] = np.where(found.success, found.x, np.nan)
    return np.asarray(np.exp(roots.clip(-690, 690)))


def _shapes(curves: Curves, oldest: Floats, levels: Floats) -> Floats:
    """By level and law. Without ages, a bathtub's is that of its wear-out."""
    age = np.log(oldest)[:, None]
    odds = curves.wear_shape * (age - np.log(curves.wear_scale))
    odds -= curves.shape * (age - np.log(curves.scale))
    worn = np.where(np.isnan(odds), np.isfinite(curves.wear_scale), (1 + np.tanh(odds / 2)) / 2)
    shapes = curves.shape + worn * (curves.wear_shape - curves.shape)
    found = []
    for shape, weight in zip(shapes, curves.weight, strict=True):
        order = np.argsort(shape[weight > 0])
        shape, weight = shape[order], weight[order]
        # A constant rate holds its whole weight at 1; any other curve stands for a stratum.
        inset = weight / 2 * (shape != 1)
        edges = np.column_stack([weight.cumsum() - weight + inset, weight.cumsum() - inset])
        found.append(np.interp(levels, edges.ravel(), shape.repeat(2)))
    return np.array(found).T


def _levels(confidence: float) -> Floats:
    return np.array([0.5, (1 - confidence) / 2, (1 + confidence) / 2])


def of_curves(laws: Sequence[Curves], oldest: Floats, confidence: float) -> pd.DataFrame:
    levels, order = (
        _levels(confidence),
        np.argsort([len(each.weight) for each in laws], kind="stable"),
    )
    shape, b10 = np.empty((2, len(levels), len(laws)))
    for start in range(0, len(laws), _AT_ONCE):
        part = order[start : start + _AT_ONCE]
        curves = _padded([laws[place] for place in part])
        shape[:, part], b10[:, part] = _shapes(curves, oldest[part], levels), _b10(curves, levels)
    b10[1], b10[2] = np.minimum(b10[0], b10[1]), np.maximum(b10[0], b10[2])
    return pd.DataFrame(bounded("shape", shape) | bounded("b10", b10))


def of_losses(given: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """Of the events that could have taken several units, the share that did has a beta."""
    rows = given[given["single_losses"] + given["multiple_losses"] > 0]
    several, single = (rows[f"{n}_losses"].to_numpy(float) for n in ("multiple", "single"))
    # The units that were running stand in for one more multiple loss.
    size = (rows["lost_together"] + rows["running"]).to_numpy(float) / (several + 1)
    alpha, beta = MULTIPLE_LOSS_PRIOR
    events = betaincinv(several + alpha, single + beta, _levels(confidence)[:, None])
    shares = bounded("common_cause_share", common_cause_share(events, size))
    return rows[[*KEY, "multiple_losses", "single_losses"]].assign(common_cause_size=size, **shares)
