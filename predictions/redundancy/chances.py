"""Abort and pad-failure probabilities: section 6.6 of the Grumman report.

`x` is KT / MTBF, the failures expected of one operating unit. `spares` counts the units beyond
fail-safe: the k of FO^k/FS. The two broadcast against each other.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtrc, binom, gammainc

from orbitrel.distributions import Floats


@dataclass(frozen=True)
class Arrangement:
    fail_safe_units: int
    operating: int | None  # None if every unit does.

    def abort(self, spares: ArrayLike, x: Floats) -> Floats:
        """That fewer than the fail-safe units are left: equations 7 and 8, summed."""
        spares = np.asarray(spares, float)
        if self.operating:
            return np.asarray(gammainc(spares + 1, self.operating * x))
        units, failed, good = spares + self.fail_safe_units, -np.expm1(-x), np.exp(-x)
        terms = (
            binom(units, left) * good**left * failed ** (units - left)
            for left in range(self.fail_safe_units)
        )
        return np.asarray(np.minimum(sum(terms), 1.0))

    def pad_failure(self, spares: ArrayLike, x: Floats) -> Floats:
        """Equations 12 and 13."""
        units = np.asarray(spares, float) + self.fail_safe_units
        running = np.full_like(units, self.operating) if self.operating else units
        return np.asarray(-np.expm1(-running * x))

    def several_pad_failures(self, spares: int, x: Floats) -> Floats:
        if self.operating:
            return np.asarray(gammainc(2, self.operating * x))
        return np.asarray(bdtrc(1, spares + self.fail_safe_units, -np.expm1(-x)))


def level_name(spares: int) -> str:
    return "FS" if spares == 0 else f"FO{spares if spares > 1 else ''}/FS"
