"""Continuous and mixed covariates: a model of the mean and one of the variance.

cov(Y | x) = D(x) R D(x), with each outcome's own SD in D and one correlation matrix R, so it is
positive semidefinite at every x.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array, divide, unit_diagonal
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import quote
from slopeopt.errors import InputError, OverlapError
from slopeopt.study.data.covariates import Points, term_matrix
from slopeopt.study.data.sample import Sample
from slopeopt.study.models.law import Law, Moments, Reweighted
from slopeopt.study.models.learner import CrossFitted
from slopeopt.study.models.newton import entropy_balance, gamma_regression, logistic_odds
from slopeopt.study.models.population import MOST_NODES, Population, compress_residuals, smooth_residuals, usable_spread
from slopeopt.study.scale import Index
from slopeopt.study.settings import DataSettings
from slopeopt.study.targets import Mix
from slopeopt.tables import Labels

_LEAST_VARIANCE = 0.01  # Of the mean squared residual: the floor under a linear variance.


@dataclass(frozen=True)
class TermBalance:
    """A model term's mean in the source, the reweighted source and the target. ``difference`` is in source SDs."""

    term: str
    source: float
    weighted: float
    target: float
    difference: float


class RegressionLaw(Law):
    def __init__(self, sample: Sample, settings: DataSettings, counts: Array | None, site: int, role: int) -> None:
        rows = sample.rows
        assert rows is not None and rows.points is not None
        self._settings, self._covariates, self.notes = settings, sample.covariates, []
        self.estimator = settings.estimator
        self.site = quote(sample.sites.labels[site])
        span = rows.span(sample.cells.of(site, role))
        times = np.ones(span.stop - span.start) if counts is None else counts[span]
        self._places, times = span.start + np.flatnonzero(times), times[times > 0]
        self.rows, self._times = float(times.sum()), times
        self.points, self._outcomes = rows.points.take(self._places), rows.outcomes[:, self._places].T
        self._terms, self._names = term_matrix(sample.covariates, self.points)
        check_limit("model terms", len(self._names), "Use fewer covariates, or ones with fewer values.")
        weights = times if rows.weights is None else times * rows.weights[self._places]
        self._weights = weights / (weights.sum() or 1.0)
        self._effective = 1 / float(self._weights**2 @ (1 / times)) if len(times) else 0.0
        self._ratios: dict[bytes, tuple[Array, Array]] = {}
        self._whiten()
        self._own = self._basis(self.points)
        if len(times) < self._own.shape[1] + 2:
            raise InputError(
                f"The site {self.site} has {len(times)} analysed rows, too few for a model with "
                f"{self._own.shape[1]} terms. Use fewer covariates, or leave the site out."
            )
        self._coefficients = (self._own.T * self._weights) @ self._outcomes
        self._learner = None
        if not isinstance(sample.model, str) and self._terms.size:
            cluster = None if rows.cluster is None else rows.cluster[self._places]
            self._learner = CrossFitted(sample.model, self._terms, self._outcomes, self._weights, cluster)
        self._residuals = self._outcomes - self.means(self.points)
        self._fit_variance(sample.outcomes.labels)
        standard = divide(self._residuals, self._sds(self.points))
        self._correlation = unit_diagonal((standard.T * self._weights) @ standard)[0]

    def _whiten(self) -> None:
        """Find an orthonormal basis of the terms, and the combinations that never vary here."""
        self._centre = self._weights @ self._terms
        sd = np.sqrt(self._weights @ (self._terms - self._centre) ** 2)
        self._sd = np.where(sd > 1e-12 * np.abs(self._centre), sd, np.maximum(np.abs(self._centre), 1.0))
        standard = (self._terms - self._centre) / self._sd
        values, vectors = np.linalg.eigh((standard.T * self._weights) @ standard)
        varies = values > 1e-11
        self._rotation, self._fixed = vectors[:, varies] / np.sqrt(values[varies]), vectors[:, ~varies]

    def _standard(self, points: Points) -> Array:
        terms = self._terms if points is self.points else term_matrix(self._covariates, points)[0]
        return (terms - self._centre) / self._sd

    def _basis(self, points: Points) -> Array:
        if points is self.points and hasattr(self, "_own"):
            return self._own
        return np.concatenate([np.ones((points.size, 1)), self._standard(points) @ self._rotation], axis=1)

    def _fit_variance(self, outcomes: tuple[str, ...]) -> None:
        self._typical = self._weights @ self._residuals**2
        squares = divide(self._residuals**2, self._typical)
        self._spread = (self._own.T * self._weights) @ squares
        if self._settings.variance == "constant":
            self._spread[1:] = 0.0
            if self._learner is None:
                self._spread *= self._effective / max(self._effective - self._own.shape[1], 1.0)
        elif self._settings.variance == "loglinear":
            for j, name in enumerate(outcomes):
                fitted = gamma_regression(self._own, squares[:, j] + 1e-10, self._weights)
                if fitted is None:
                    raise OverlapError(
                        f"The variance model for {quote(name)} did not converge at {self.site}: the covariates "
                        "overlap too thinly to fit it. Use fewer, or set variance = 'constant'."
                    )
                self._spread[:, j] = fitted

    def _sds(self, points: Points) -> Array:
        level = self._basis(points) @ self._spread
        if self._settings.variance == "loglinear":
            return np.exp(np.minimum(level, 200) / 2) * np.sqrt(self._typical)
        return np.sqrt(np.maximum(level, _LEAST_VARIANCE) * self._typical)

    def floored(self, mix: Mix) -> float:
        """The share of a mix at which a linear variance is held up by its floor."""
        if self._settings.variance != "linear":
            return 0.0
        return float(mix.shares @ (self._basis(mix.points) @ self._spread < _LEAST_VARIANCE).any(axis=1))

    def outside_support(self, points: Points) -> dict[str, Array]:
        """For each covariate, the points whose value has no like in the source."""
        found = {}
        for name, column in points.columns.items():
            own = self.points.columns[name]
            if isinstance(column, Labels) and isinstance(own, Labels):
                found[name] = np.bincount(own.codes, self._times, len(column.names))[column.codes] < 2
            else:
                found[name] = (column < np.min(own)) | (column > np.max(own))  # type: ignore[operator,arg-type]
        return found

    def violates_collinearity(self, points: Points) -> tuple[Array, str]:
        """The points that break a tie among the source's covariates, and a covariate in that tie."""
        if not self._fixed.size:
            return np.zeros(points.size, dtype=bool), ""
        off = np.abs(self._standard(points) @ self._fixed @ self._fixed.T)
        return off.max(axis=1) > 1e-4, self._names[int(off.sum(axis=0).argmax())][0]

    def reaches(self, points: Points) -> Array:
        """A number outside the source's range is reached, by extrapolation. A new level is not."""
        outside_support = self.outside_support(points)
        levels = [outside_support[name] for name, column in points.columns.items() if isinstance(column, Labels)]
        return ~np.any([self.violates_collinearity(points)[0], *levels], axis=0)

    def means(self, points: Points) -> Array:
        if self._learner is None:
            return self._basis(points) @ self._coefficients
        if points is self.points:
            return self._learner.fitted
        return self._learner.predict(term_matrix(self._covariates, points)[0])

    def covariances(self, points: Points) -> Array:
        sds = self._sds(points)
        return sds[:, :, None] * self._correlation * sds[:, None, :]

    def variances(self, index: Index, points: Points) -> Array:
        loaded = self._sds(points) * index.loadings
        return np.maximum(np.sum(loaded @ self._correlation * loaded, axis=1), 0.0)

    def _expected(self, points: Points, shares: Array) -> Array:
        sds = self._sds(points)
        return (sds.T * shares) @ sds * self._correlation

    def moments(self, mix: Mix) -> Moments:
        means, estimator = self.means(mix.points), self.estimator
        mean, within = mix.shares @ means, self._expected(mix.points, mix.shares)
        if estimator != "regression":
            shares = self._ratio(mix)[0]
            observed = (self._residuals.T * shares) @ self._residuals
            if estimator == "weighting":
                mean, within = shares @ self._outcomes, observed
            else:
                mean, within = (
                    mean + shares @ self._residuals,
                    within + observed - self._expected(self.points, shares),
                )
        return Moments(mean, within, means, mix.shares)

    def _ratio(self, mix: Mix, method: str | None = None) -> tuple[Array, Array]:
        """The source rows' shares after reweighting, and the density ratio at the mix's points."""
        basis = self._basis(mix.points)
        method = method or self._settings.ratio
        key = basis.tobytes() + mix.shares.tobytes() + method.encode()
        found = self._ratios.get(key)
        if found is None:
            if method == "entropy":
                slopes = entropy_balance(self._own[:, 1:], self._weights, mix.shares @ basis[:, 1:])
            else:
                slopes = logistic_odds(self._own, self._weights, basis, mix.shares)
                slopes = None if slopes is None else slopes[1:]
            if slopes is None:
                worst = self._names[int(np.abs(mix.shares @ self._standard(mix.points)).argmax())][0]
                raise OverlapError(
                    f"No weights make the source {self.site} resemble the target: they overlap too little, most "
                    f"of all in {quote(worst)}. Choose a closer source, or narrow the target."
                )
            level = self._own[:, 1:] @ slopes
            tilted = self._weights * np.exp(level - level.max())
            ratio = np.exp(np.clip(basis[:, 1:] @ slopes - level.max(), -300, 300)) / tilted.sum()
            found = (tilted / tilted.sum(), ratio)
            self._ratios = {key: found}
        return found

    def source_shares(self, mix: Mix) -> Array:
        return self._shares(mix, self._settings.ratio)

    def _shares(self, mix: Mix, method: str) -> Array:
        shares = mix.shares / self._ratio(mix, method)[1]
        return np.asarray(shares / max(shares.sum(), 1.0))

    def partial_shares(self, mix: Mix) -> Array:
        """No weights balance a source that covers only a part, but a logistic fit still places it."""
        for method in (self._settings.ratio, "logistic"):
            with suppress(OverlapError):
                return self._shares(mix, method) * self.reaches(mix.points)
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
        return np.full(points.size, self._effective - self._own.shape[1] + 1)

    def noise(self, mix: Mix) -> float:
        return 1 / max(self._effective - self._own.shape[1], 1.0)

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
            values, mass, _ = compress_residuals(standard, weights, 2 if coarse else max(64, MOST_NODES // (4 * size)))
            kernel, width = (values, 1.0) if coarse else smooth_residuals(values, mass, self._effective)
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
