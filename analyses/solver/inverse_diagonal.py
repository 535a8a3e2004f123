"""The diagonal of the inverse of a sparse positive definite matrix, by frontal elimination.

SciPy has no selected inversion, and a solve for each column takes quadratic time.
"""

import numpy as np
from scipy import sparse

from orbitrel.analyses.estimates import Floats

_ROWS_AT_ONCE = 48


def inverse_diagonal(matrix: "sparse.csc_array[np.float64]") -> Floats:
    """Fast where few entries link the rows before any point with the rows after it."""
    below = sparse.tril(matrix, format="csc")
    size = below.shape[0]
    columns = np.repeat(np.arange(size), np.diff(below.indptr))
    front, complement, steps = np.zeros(0, np.intp), np.zeros((0, 0)), []
    for start in range(0, size, _ROWS_AT_ONCE):
        own = np.arange(start, min(start + _ROWS_AT_ONCE, size))
        entries, k = slice(below.indptr[start], below.indptr[own[-1] + 1]), len(own)
        rows = np.unique(np.concatenate([own, front, below.indices[entries]]))
        dense = np.zeros((len(rows), len(rows)))
        i, j = np.searchsorted(rows, below.indices[entries]), columns[entries] - start
        dense[i, j] = dense[j, i] = below.data[entries]
        carried = np.searchsorted(rows, front)
        dense[np.ix_(carried, carried)] += complement
        inverse = np.linalg.inv(dense[:k, :k])
        gain = inverse @ dense[:k, k:]
        front, complement = rows[k:], dense[k:, k:] - dense[k:, :k] @ gain
        steps.append((own, carried, inverse, gain))

    # Takahashi's recurrence: each step's part of the inverse follows from that of its front.
    diagonal, of_front = np.zeros(size), np.zeros((0, 0))
    for own, carried, inverse, gain in reversed(steps):
        across = -gain @ of_front
        of_own = inverse - across @ gain.T
        diagonal[own] = of_own.diagonal()
        of_front = np.block([[of_own, across], [across.T, of_front]])[np.ix_(carried, carried)]
    return diagonal
