"""The exact distribution of a sum of negative binomial counts, mixed over quadrature nodes."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from orbitrel.analyses.estimates import Floats

_NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class Counts:
    """`weights` by node; `shape` and `odds` by node and term. A term's mean is shape * odds."""

    weights: Floats
    shape: Floats
    odds: Floats

    def cdf(self, last: int) -> Floats:
        """P(sum <= n), for n from 0 to `last`.

        With p = odds / (1 + odds), a term's generating function has the logarithm
        shape (ln(1 - p) + sum of (p z)^j / j), so adding these series convolves the terms.
        """
        logarithm = np.zeros((len(self.weights), last + 1))
        logarithm[:, 0] = -(self.shape * np.log1p(self.odds)).sum(axis=1)
        p, term = self.odds / (1 + self.odds), self.shape.copy()
        for power in range(1, last + 1):
            term *= p
            logarithm[:, power] = term.sum(axis=1) / power
            if power % 4 == 0:
                if not (matters := self.weights @ term > _NEGLIGIBLE).any():
                    break
                p, term = p.compress(matters, axis=1), term.compress(matters, axis=1)
        # Damped, or the transform would wrap a long tail round onto the small counts.
        size = next_fast_len(3 * (last + 1), real=True)
        damping = _NEGLIGIBLE ** (np.arange(last + 1) / size)
        transform = self.weights @ np.exp(rfft(logarithm * damping, size))
        cdf: Floats = (irfft(transform, size)[: last + 1] / damping).clip(min=0).cumsum()
        return cdf
