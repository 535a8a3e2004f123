"""Train a text model on a project's labelled narratives, and keep it only if it helps."""

import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orbitrel.analyses.classifier.compilation import Compiled
from orbitrel.analyses.classifier.labels import NONE
from orbitrel.analyses.classifier.parsing import parse
from orbitrel.analyses.classifier.text_model import (
    Evidence,
    TextModel,
    familiarity,
    grams,
    lexicon_features,
    overrules,
    softmax,
)
from orbitrel.analyses.classifier.tokens import Places
from orbitrel.vocabulary import terms

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_EXAMPLES = 3000
LEAST_EXAMPLES, LEAST_OF_A_LABEL = 20, 4
_FOLDS = 5
_STRENGTH = 30.0
_SIGNIFICANCE = 0.05
_LEAST_PRECISION = 0.6
_FEWEST_WINS = 5  # Fewer cannot be significant.


@dataclass(frozen=True)
class Trial:
    """`predicted` is each example's label from the folds that left it out; None if never tried."""

    note: str
    model: TextModel | None = None
    predicted: list[str] | None = None


def _features(evidence: Evidence, field: str) -> tuple["csr_array", list[str]]:
    from scipy import sparse

    parts = [grams(word) for word in evidence.words]
    names = sorted({gram for word in parts for gram in word})
    places = {name: place for place, name in enumerate(names)}
    by_word = sparse.csr_array(
        (
            [len(word) ** -0.5 for word in parts for _ in word],
            [places[gram] for word in parts for gram in word],
            np.cumsum([0, *map(len, parts)]),
        ),
        (len(parts), len(names)),
    )
    both = sparse.hstack([evidence.counts @ by_word, sparse.csr_array(evidence.lexicon)])
    return sparse.csr_array(both), [*names, *lexicon_features(field)]


def _fit(features: "csr_array", labels: Places) -> tuple[Places, NDArray[np.float64]]:
    """The labels seen, and the weights by feature and label.

    Classes are balanced and there is no intercept, so a narrative that says nothing gets no label
    merely because that label is common.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression
    from threadpoolctl import threadpool_limits

    fitter = LogisticRegression(
        C=_STRENGTH, fit_intercept=False, class_weight="balanced", max_iter=60, tol=1e-3
    )
    with warnings.catch_warnings(), threadpool_limits(1):  # Threads would change the last digits.
        warnings.simplefilter("ignore", ConvergenceWarning)
        weights = fitter.fit(features, labels).coef_.T
    return fitter.classes_, np.hstack([-weights, weights]) / 2 if weights.shape[1] == 1 else weights


def _wordings(evidence: Evidence) -> Places:
    """One number for narratives that differ only in figures. They are one piece of evidence."""
    marks = np.array([zlib.crc32(word.encode()) for word in evidence.words], np.int64)
    ends = evidence.counts.indptr
    sums = np.concatenate([[0], marks[evidence.counts.indices].cumsum()])
    wordings: Places = np.unique(sums[ends[1:]] - sums[ends[:-1]], return_inverse=True)[1]
    return wordings


def _learnable(labels: Places, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    common = np.bincount(labels[among], minlength=labels.max() + 1) >= LEAST_OF_A_LABEL
    return among & common[labels] if common.sum() >= 2 else np.zeros_like(among)


def train(compiled: Callable[[], Compiled], field: str, examples: pa.Table) -> Trial:
    """`examples` has description, mission_type and label: a source's or an analyst's, not ours."""
    names = terms(field)
    truth = np.array([names.index(label) for label in examples["label"].to_pylist()], np.intp)
    everything = np.ones(len(truth), bool)
    if len(truth) < LEAST_EXAMPLES or not _learnable(truth, everything).any():
        return Trial(
            f"A model needs {LEAST_EXAMPLES} different labelled narratives, and two labels with "
            f"{LEAST_OF_A_LABEL} each."
        )
    parsed = parse(
        compiled(), *(examples[c].combine_chunks() for c in ("description", "mission_type"))
    )
    lexicon, coded = parsed.verdicts(field)[0].labels, truth != names.index("unknown")
    if (coded & (lexicon != truth)).sum() < _FEWEST_WINS:
        return Trial("The lexicon misses too few labelled narratives for a model to help.")

    from scipy.special import bdtr

    evidence = Evidence.of(parsed, field)
    features, feature_names = _features(evidence, field)
    combined, wordings = lexicon.copy(), _wordings(evidence)
    folds = wordings % _FOLDS
    for fold in np.unique(folds):
        held, taught = folds == fold, _learnable(truth, folds != fold)
        if taught.any():
            known, weights = _fit(features[taught], truth[taught])
            familiar = familiarity(evidence.counts[held], evidence.counts[taught].sum(axis=0) > 0)
            chances = softmax(features[held] @ weights)
            labels, wins = overrules(field, known, chances, familiar, lexicon[held])
            combined[held] = np.where(wins, labels, lexicon[held])
    predicted = ["unknown" if label == NONE else names[label] for label in combined]

    changed = combined != lexicon
    mends, spoils = (changed & coded & (side == truth) for side in (combined, lexicon))
    gained, lost, changes = (len(set(wordings[rows])) for rows in (mends, spoils, changed))
    note = f"In cross-validation the model mends {gained:,} wordings and spoils {lost:,}"
    if not gained or bdtr(lost, gained + lost, 0.5) > _SIGNIFICANCE:
        return Trial(f"{note}, which is no clear gain.", None, predicted)
    if gained < _LEAST_PRECISION * changes:
        return Trial(f"{note}, but too many of its {changes:,} changes are wrong.", None, predicted)
    taught = _learnable(truth, everything)
    known, weights = _fit(features[taught], truth[taught])
    used = weights.any(axis=1) | np.isin(feature_names, lexicon_features(field))
    rounded = weights[used].round(5).tolist()
    by_feature = dict(zip(np.array(feature_names)[used].tolist(), rounded, strict=True))
    return Trial(
        f"{note}.", TextModel(field, [names[label] for label in known], by_feature), predicted
    )
