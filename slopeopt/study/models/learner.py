"""A scikit-learn regressor as the model of the mean, cross-fitted."""

from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InputError

FOLDS = 5
_MOST_REPEATS = 10  # How many times larger the training set may grow when rows are repeated by weight.


class CrossFitted:
    """A regressor fitted in folds. ``fitted`` holds out-of-fold predictions, and new points get the folds' mean."""

    def __init__(self, model: Any, terms: Array, outcomes: Array, weights: Array, cluster: Array | None) -> None:
        try:
            from sklearn.base import clone
            from sklearn.utils.validation import has_fit_parameter
        except ImportError:
            raise InputError("A regressor needs scikit-learn. Install slopeopt with the extra [sklearn].") from None
        # Folds follow the rows' contents, so that their order in the file does not matter.
        order = np.lexsort(np.column_stack([terms, outcomes]).T)
        unit = np.argsort(order) if cluster is None else np.unique(cluster, return_inverse=True)[1]
        if unit.max() + 1 < FOLDS:
            raise InputError(f"Cross-fitting needs {FOLDS} or more rows or clusters at each source. Use 'linear'.")
        fold = (np.random.default_rng(0).permutation(unit.max() + 1) % FOLDS)[unit]
        self.fitted = np.empty_like(outcomes)
        self._models: list[list[Any]] = [[] for _ in outcomes.T]
        for k in range(FOLDS):
            train = order[fold[order] != k]
            for j, models in enumerate(self._models):
                try:
                    learner = clone(model)
                    parameters = learner.get_params().items()
                    learner.set_params(**{p: 0 for p, v in parameters if p.endswith("random_state") and v is None})
                    chosen, extra = train, {}
                    if np.ptp(weights) > 0 and has_fit_parameter(learner, "sample_weight"):
                        extra = {"sample_weight": weights[train] / weights[train].mean()}
                    elif np.ptp(weights) > 0:
                        chosen = _repeat_by_weight(train, weights[train])
                    models.append(learner.fit(terms[chosen], outcomes[chosen, j], **extra))
                    self.fitted[fold == k, j] = np.ravel(learner.predict(terms[fold == k]))
                except (TypeError, ValueError) as error:
                    raise InputError(f"The `model` could not be fitted: {error}") from error

    def predict(self, terms: Array) -> Array:
        return np.column_stack([np.mean([np.ravel(m.predict(terms)) for m in ms], axis=0) for ms in self._models])


def _repeat_by_weight(rows: Array, weights: Array) -> Array:
    """Rows repeated in proportion to their weights, for a regressor that takes none."""
    count = int(min(round(weights.sum() / weights.min()), _MOST_REPEATS * len(rows)))
    return rows[np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count * weights.sum())]
