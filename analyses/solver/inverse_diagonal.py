"""The diagonal of the inverse of a sparse positive definite matrix, by frontal elimination.

SciPy has no selected inversion, and a solve for each column takes quadratic time.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from orbitrel.analyses.estimates import Floats

_ROWS_AT_ONCE = 48


def _cost(matrix: "sparse.csc_array[np.float64]") -> float:
    """The sum of the squares of the fronts: the later rows that are linked to earlier ones."""
    size = matrix.shape[0]
    first_links = np.minimum.reduceat(matrix.indices, matrix.indptr[:-1])
    fronts = np.cumsum(np.bincount(first_links, None, size) - 1.0)
    return float(fronts @ fronts)


def inverse_diagonal(matrix: "sparse.csc_array[np.float64]") -> Floats:
    """The rows are taken as they come or in a banded order, whichever keeps the fronts smaller."""
    order = reverse_cuthill_mckee(sparse.csr_array(matrix), symmetric_mode=True)
    banded = sparse.csc_array(matrix[order][:, order])
    if _cost(banded) < _cost(matrix):
        return _by_fronts(banded)[np.argsort(order)]
    return _by_fronts(matrix)


def _by_fronts(matrix: "sparse.csc_array[np.float64]") -> Floats:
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
