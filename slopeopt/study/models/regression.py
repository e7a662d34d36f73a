"""Continuous and mixed covariates: a model of the mean and one of the variance.

cov(Y | x) = D(x) R D(x), with each outcome's own SD in D and one correlation matrix R, so it is
positive semidefinite at every x.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array, divide, unit_diagonal, whitening
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import quote
from slopeopt.errors import InputError, OverlapError
from slopeopt.study.contrast import contrast_of
from slopeopt.study.data.covariates import Points, term_matrix
from slopeopt.study.data.sample import Sample
from slopeopt.study.models.law import Law, Linearisation, Moments, Reweighted, RowRegression
from slopeopt.study.models.learner import CrossFitted
from slopeopt.study.models.newton import (
    entropy_balance,
    entropy_influence,
    gamma_regression,
    logistic_influence,
    logistic_odds,
)
from slopeopt.study.models.population import (
    FEWEST_RESIDUALS,
    MOST_NODES,
    Population,
    compress_residuals,
    smooth_residuals,
    usable_spread,
)
from slopeopt.study.scale import Index
from slopeopt.study.settings import DataSettings
from slopeopt.study.targets import Mix
from slopeopt.tables import Labels

_LEAST_VARIANCE = 0.01  # Of the mean squared residual: the floor under a linear variance.
_SQUARE_SHIFT = 1e-10  # Of the mean squared residual. Keeps the gamma regression's response above 0.
_CONSTANT_TERM_SD = 1e-12  # Relative to a term's mean. A term with a smaller SD is constant.
_COLLINEARITY_TOLERANCE = 1e-4  # In source SDs: how far a point may lie from a collinearity.
_MOST_KEPT = 100_000  # Entries in a target's basis. Every site's law caches its own, so a larger basis is not cached.

_CAP = 2.0  # No point's variance is over this multiple of the largest at the source's rows.
_LARGEST_LOG_RATIO = 300  # Against overflow under extrapolation.


@dataclass(frozen=True)
class TermBalance:
    """A model term's mean in the source, the reweighted source and the target. ``difference`` is in source SDs."""

    term: str
    source: float
    weighted: float
    target: float
    difference: float


class RegressionLaw(Law):
    """A law fitted by regression of the mean and the variance on the covariates.

    In a resample, ``given`` is the data's own law, and ``is_stand_in`` says that the data's own rows are used here.
    """

    def __init__(
        self,
        sample: Sample,
        settings: DataSettings,
        counts: Array | None,
        site: int,
        role: int,
        given: Law | None = None,
        is_stand_in: bool = False,
    ) -> None:
        self.contrast = contrast_of(settings)
        self._given, self._is_stand_in, self._role = given, is_stand_in, role
        rows = sample.rows
        assert rows is not None and rows.points is not None
        self._settings, self._covariates, self.notes = settings, sample.covariates, []
        self.estimator = settings.estimator
        self.site = quote(sample.sites.labels[site])
        span = rows.span(sample.cells.of(site, role))
        times = np.ones(span.stop - span.start) if counts is None else counts[span]
        self._places, times = span.start + np.flatnonzero(times), times[times > 0]
        self.rows = float(times.sum())
        self.points, self._outcomes = rows.points.take(self._places), rows.outcomes[:, self._places].T
        self._terms, self._names = term_matrix(sample.covariates, self.points)
        check_limit("model terms", len(self._names), "Use fewer covariates, or ones with fewer values.")
        weights = times if rows.weights is None else times * rows.weights[self._places]
        self._weights = weights / (weights.sum() or 1.0)
        self._effective_rows = 1 / float(self._weights**2 @ (1 / times)) if len(times) else 0.0
        self._ratios: dict[bytes, tuple[Array, Array]] = {}
        self._last_basis: tuple[Points, Array] | None = None
        self._last_reached: tuple[Points, Array] | None = None
        self._whiten()
        self._source_basis = self._make_basis(self.points)
        if len(times) < self._source_basis.shape[1] + 2:
            raise InputError(
                f"The site {self.site} has {len(times)} analysed rows, too few for a model with "
                f"{self._source_basis.shape[1]} terms. Use fewer covariates, or leave the site out."
            )
        self._coefficients = (self._source_basis.T * self._weights) @ self._outcomes
        self._learner = None
        if not isinstance(sample.model, str) and self._terms.size:
            cluster = None if rows.cluster is None else rows.cluster[self._places]
            self._learner = CrossFitted(sample.model, self._terms, self._outcomes, self._weights, cluster)
        self._residuals = self._outcomes - self.means(self.points)
        self._fit_variance(sample.outcomes.labels)
        standard = divide(self._residuals, self._sds(self.points))
        self._correlation = unit_diagonal((standard.T * self._weights) @ standard)[0]

    def _whiten(self) -> None:
        """Find an orthonormal basis of the terms, and the combinations of them that are constant in the source."""
        self._centre = self._weights @ self._terms
        sd = np.sqrt(self._weights @ (self._terms - self._centre) ** 2)
        self._sd = np.where(sd > _CONSTANT_TERM_SD * np.abs(self._centre), sd, np.maximum(np.abs(self._centre), 1.0))
        self._rotation, self._null_space = whitening(self._standard(self.points), self._weights)

    def _standard(self, points: Points) -> Array:
        terms = self._terms if points is self.points else term_matrix(self._covariates, points)[0]
        return (terms - self._centre) / self._sd

    def coefficient_basis(self, points: Points) -> Array:
        """Return the constant and the orthonormal terms at some points. The last is kept, as a draw asks often."""
        if points is self.points:
            return self._source_basis
        last = self._last_basis
        if last is None or last[0] is not points:
            last = points, self._make_basis(points)
            self._last_basis = last if last[1].size <= _MOST_KEPT else None
        return last[1]

    def _make_basis(self, points: Points) -> Array:
        return np.concatenate([np.ones((points.size, 1)), self._standard(points) @ self._rotation], axis=1)

    def _fit_variance(self, outcomes: tuple[str, ...]) -> None:
        self._mean_square = self._weights @ self._residuals**2
        squares = divide(self._residuals**2, self._mean_square)
        self._variance_coefficients = (self._source_basis.T * self._weights) @ squares
        if self._settings.variance == "constant":
            self._variance_coefficients[1:] = 0.0
            if self._learner is None:
                freedom = max(self._effective_rows - self._source_basis.shape[1], 1.0)
                self._variance_coefficients *= self._effective_rows / freedom
        elif self._settings.variance == "loglinear":
            for j, name in enumerate(outcomes):
                fitted = gamma_regression(self._source_basis, squares[:, j] + _SQUARE_SHIFT, self._weights)
                if fitted is None:
                    raise OverlapError(
                        f"The variance model for {quote(name)} did not converge at {self.site}: the covariates "
                        "overlap too thinly to fit it. Use fewer, or set variance = 'constant'."
                    )
                self._variance_coefficients[:, j] = fitted
        largest = (self._source_basis @ self._variance_coefficients).max(axis=0)
        self._cap = largest + np.log(_CAP) if self._settings.variance == "loglinear" else _CAP * largest

    def _sds(self, points: Points) -> Array:
        level = np.minimum(self.coefficient_basis(points) @ self._variance_coefficients, self._cap)
        if self._settings.variance == "loglinear":
            return np.exp(level / 2) * np.sqrt(self._mean_square)
        return np.sqrt(np.maximum(level, _LEAST_VARIANCE) * self._mean_square)

    def capped(self, points: Points) -> dict[str, Array]:
        """Return the points whose variance is capped, grouped by the covariate that does most to raise it there."""
        excess = self.coefficient_basis(points) @ self._variance_coefficients - self._cap
        at = np.flatnonzero((excess > 0).any(axis=1))
        if not len(at):
            return {}
        slopes = (self._rotation @ self._variance_coefficients[1:])[:, excess[at].argmax(axis=1)]
        terms = (self._standard(points.take(at)) * slopes.T).argmax(axis=1)
        blamed = np.array([self._names[term][0] for term in terms])
        return {name: at[blamed == name] for name in dict.fromkeys(blamed.tolist())}

    def floored(self, mix: Mix) -> float:
        """The share of a mix at which a linear variance is held up by its floor."""
        if self._settings.variance != "linear":
            return 0.0
        fitted = self.coefficient_basis(mix.points) @ self._variance_coefficients
        return float(mix.shares @ (fitted < _LEAST_VARIANCE).any(axis=1))

    def outside_support(self, points: Points) -> dict[str, Array]:
        """For each covariate, the points outside the source's range, or at a level with under two rows there."""
        found = {}
        for name, column in points.columns.items():
            own = self.points.columns[name]
            if isinstance(column, Labels) and isinstance(own, Labels):
                found[name] = np.bincount(own.codes, minlength=len(column.names))[column.codes] < 2
            else:
                found[name] = (column < np.min(own)) | (column > np.max(own))  # type: ignore[operator,arg-type]
        return found

    def violates_collinearity(self, points: Points) -> tuple[Array, str]:
        """The points that violate a collinearity that holds in the source, and a covariate involved in it."""
        if not self._null_space.size:
            return np.zeros(points.size, dtype=bool), ""
        off = np.abs(self._standard(points) @ self._null_space @ self._null_space.T)
        return off.max(axis=1) > _COLLINEARITY_TOLERANCE, self._names[int(off.sum(axis=0).argmax())][0]

    def reaches(self, points: Points) -> Array:
        return self._reaches_alone(points) if self._given is None else self._given.reaches(points)

    def stand_ins(self, points: Points) -> Array | None:
        """Return the mask of points that the data as given reach, but this resample's own rows do not."""
        if self._given is None:
            return None
        return self.reaches(points) & (self._is_stand_in | ~self._reaches_alone(points))

    def _reaches_alone(self, points: Points) -> Array:
        """Return the mask of points with no new level and no broken collinearity. Numbers may be out of range."""
        last = self._last_reached
        if last is None or last[0] is not points:
            outside = self.outside_support(points)
            levels = [outside[name] for name, column in points.columns.items() if isinstance(column, Labels)]
            last = points, ~np.any([self.violates_collinearity(points)[0], *levels], axis=0)
            self._last_reached = last if points.size <= _MOST_KEPT else None
        return last[1].copy()

    def means(self, points: Points) -> Array:
        if self._learner is None:
            return self.coefficient_basis(points) @ self._coefficients
        if points is self.points:
            return self._learner.fitted
        return self._learner.predict(term_matrix(self._covariates, points)[0])

    def covariances(self, points: Points) -> Array:
        sds = self._sds(points)
        return sds[:, :, None] * self._correlation * sds[:, None, :]

    def variances(self, index: Index, points: Points) -> Array:
        loaded = self._sds(points) * index.loadings
        return np.maximum(np.sum(loaded @ self._correlation * loaded, axis=1), 0.0)

    def _mean_covariance(self, points: Points, shares: Array) -> Array:
        sds = self._sds(points)
        return (sds.T * shares) @ sds * self._correlation

    def moments(self, mix: Mix) -> Moments:
        means, estimator = self.means(mix.points), self.estimator
        mean, within = mix.shares @ means, self._mean_covariance(mix.points, mix.shares)
        if estimator != "regression":
            shares = self._ratio(mix)[0]
            observed = (self._residuals.T * shares) @ self._residuals
            if estimator == "weighting":
                mean, within = shares @ self._outcomes, observed
            else:
                mean = mean + shares @ self._residuals
                within = within + observed - self._mean_covariance(self.points, shares)
        return Moments(mean, within, means, mix.shares)

    def _ratio(self, mix: Mix, method: str | None = None) -> tuple[Array, Array]:
        """The source rows' shares after reweighting, and the density ratio at the mix's points."""
        basis = self.coefficient_basis(mix.points)
        method = method or self._settings.ratio
        key = basis.tobytes() + mix.shares.tobytes() + method.encode()
        found = self._ratios.get(key)
        if found is None:
            if method == "entropy":
                slopes = entropy_balance(self._source_basis[:, 1:], self._weights, mix.shares @ basis[:, 1:])
            else:
                slopes = logistic_odds(self._source_basis, self._weights, basis, mix.shares)
                slopes = None if slopes is None else slopes[1:]
            if slopes is None:
                worst = self._names[int(np.abs(mix.shares @ self._standard(mix.points)).argmax())][0]
                raise OverlapError(
                    f"No weights make the source {self.site} resemble the target: they overlap too little, most "
                    f"of all in {quote(worst)}. Choose a closer source, or narrow the target."
                )
            level = self._source_basis[:, 1:] @ slopes
            tilted = self._weights * np.exp(level - level.max())
            log_ratio = np.clip(basis[:, 1:] @ slopes - level.max(), -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)
            ratio = np.exp(log_ratio) / tilted.sum()
            found = (tilted / tilted.sum(), ratio)
            self._ratios = {key: found}
        return found

    def linearise(self) -> list[Linearisation]:
        """Linearise as least squares does (the sandwich). A scikit-learn regressor supplies only its residuals."""
        model = RowRegression(self._role, self._places, np.zeros(len(self._places), int), self._source_basis[:, 1:])
        return [Linearisation(model, self._weights[:, None] * self._source_basis, self._residuals)]

    def reweighted_influence(self, mix: Mix) -> tuple[Array, Array]:
        """Return rows, and each one's influence on the weighting or EIF estimator's means, for a known mix."""
        source, shares, target = self._source_basis, self._ratio(mix)[0], self.coefficient_basis(mix.points)
        averaged = self._outcomes if self.estimator == "weighting" else self._residuals
        if self._settings.ratio == "entropy":
            influence = entropy_influence(source, shares, averaged)
        else:
            influence = logistic_influence(source, self._weights, target, mix.shares, shares, averaged)
        if self.estimator == "eif":
            # The model's own error counts only along the imbalance that the weights leave.
            imbalance = mix.shares @ target - shares @ source
            influence = influence + (self._weights * (source @ imbalance))[:, None] * self._residuals
        return self._places, influence

    def source_shares(self, mix: Mix, method: str | None = None) -> Array:
        shares = mix.shares / self._ratio(mix, method)[1]
        return np.asarray(shares / max(shares.sum(), 1.0))

    def partial_shares(self, mix: Mix) -> Array:
        """Return p(x) where there is overlap, by a logistic ratio if the source covers too little to be balanced."""
        for method in (self._settings.ratio, "logistic"):
            with suppress(OverlapError):
                return self.source_shares(mix, method) * self.usable(mix)
        return np.zeros(mix.points.size)

    def reweighted(self, mix: Mix) -> Reweighted:
        return Reweighted(self._places, self.points, self._outcomes, self._ratio(mix)[0])

    def balance(self, mix: Mix) -> list[TermBalance]:
        target = mix.shares @ term_matrix(self._covariates, mix.points)[0]
        columns = zip(self._names, self._centre, self._ratio(mix)[0] @ self._terms, target, self._sd, strict=True)
        return [
            TermBalance(name, before, after, goal, (after - goal) / sd)
            for (_, name), before, after, goal, sd in columns
        ]

    def cell_rows(self, points: Points) -> Array:
        return np.full(points.size, self._effective_rows - self._source_basis.shape[1] + 1)

    def noise(self, mix: Mix) -> float:
        return 1 / max(self._effective_rows - self._source_basis.shape[1], 1.0)

    def standard_residuals(self, index: Index) -> tuple[Array, Array]:
        standard = divide(self._residuals @ index.loadings, np.sqrt(self.variances(index, self.points)))
        standard -= self._weights @ standard
        return divide(standard, np.sqrt(self._weights @ standard**2)), self._weights

    def population(self, index: Index, mix: Mix, coarse: bool = False) -> Population:
        size, normal = mix.points.size, self._settings.errors == "normal"
        mean, sd = index.level(self.means(mix.points)), np.sqrt(self.variances(index, mix.points))
        values, mass, kernel, width = np.zeros(1), np.ones(1), np.zeros(1), 1.0
        if not normal:
            standard, weights = self.standard_residuals(index)
            most = 2 if coarse else max(FEWEST_RESIDUALS, MOST_NODES // (4 * size))
            values, mass, _ = compress_residuals(standard, weights, most)
            kernel, width = (values, 1.0) if coarse else smooth_residuals(values, mass, self._effective_rows)
        point = np.repeat(np.arange(size), len(values))

        def observed(shares: Array) -> tuple[Array, Array]:
            return index.level(self._outcomes), self._weights * shares.sum()

        return Population(
            points=mix.points,
            shares=mix.shares,
            point=point,
            mass=np.tile(mass, size),
            centre=mean[point] + np.outer(sd, values).ravel(),
            kernel=mean[point] + np.outer(sd, kernel).ravel(),
            spread=usable_spread(sd * width, mean, normal)[point],
            normal=normal,
            correction=np.ones(size),
            source_mean=mean,
            observed=observed,
        )
