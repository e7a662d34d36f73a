"""Estimands built from moments: the mean, the variance, correlation and least squares."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.arrays import Array, unit_diagonal
from slopeopt._utils.names import Names, listing, quote
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand, Influence
from slopeopt.study.data.covariates import Points
from slopeopt.study.models.population import Nodes, Population
from slopeopt.study.targets import Mix
from slopeopt.tables import Labels

_CONSTANT_SD = 1e-9  # Relative to its mean. A covariate with a smaller SD in the target is constant.
_RANK_TOLERANCE = 1e-10  # A smaller eigenvalue of the covariates' correlation matrix is a collinearity.


def _mean(population: Population) -> float:
    return float(population.probability @ population.centre)


class Mean(Estimand):
    """The estimand "mean", as an object to build others on. IF = O.

    Examples
    --------
    >>> slopeopt.slope(study, source="rural", target="urban", estimand=slopeopt.Mean()).rows.estimand.tolist()
    ['mean']
    """

    name = "mean"
    locates = True
    polynomial = True

    def value(self, population: Population) -> float:
        return _mean(population)

    def influence(self, population: Population) -> Influence:
        return Influence(lambda nodes: nodes.outcome)


class Variance(Estimand):
    """The outcome's variance, with IF = (O - mean)^2."""

    name = "variance"
    polynomial = True

    def value(self, population: Population) -> float:
        nodes = population.nodes()
        return float(nodes.probability @ (nodes.outcome - _mean(population)) ** 2)

    def influence(self, population: Population) -> Influence:
        mean = _mean(population)
        return Influence(lambda nodes: (nodes.outcome - mean) ** 2)


def term_columns(name: str, points: Points, mix: Mix) -> dict[str, Array]:
    """A covariate as numbers, or as an indicator for each of the target's levels after its first."""
    names = Names("covariate", list(points.columns))
    name = names.labels[names.find(name, "the estimand")]
    column, whole = points.columns[name], mix.points.columns[name]
    if not isinstance(column, Labels) or not isinstance(whole, Labels):
        return {name: np.asarray(column)}
    if column.values is not None and (len(column.values) <= 2 or _plain_numbers(column)):
        return {name: np.nan_to_num(column.values[column.codes])}
    levels = np.unique(whole.codes[mix.shares > 0])
    return {f"{name}={whole.names.labels[level]}": 1.0 * (column.codes == level) for level in levels[1:]}


def _plain_numbers(column: Labels) -> bool:
    """Whether the levels are numbers in their own right, and not codes for labelled categories."""
    assert column.values is not None
    known = np.array(column.names.labels)[~np.isnan(column.values)]
    return not any(character.isalpha() and character != "e" for label in known for character in label)


class Correlation(Estimand):
    """The correlation r of the outcome with a covariate. IF = x o - r o^2 / 2, with x and o standardised."""

    polynomial = True

    def __init__(self, covariate: str) -> None:
        self.name, self._covariate = f"correlation({covariate})", covariate

    def _numbers(self, points: Points, population: Population) -> Array:
        columns = term_columns(self._covariate, points, population.mix)
        if len(columns) != 1:
            raise InputError(f"{self.name} needs a numeric covariate, or one with two values in the target.")
        return next(iter(columns.values()))

    def _parts(self, population: Population) -> tuple[float, float, float, float, float]:
        x = self._numbers(population.points, population)
        x_mean, mean = float(population.shares @ x), _mean(population)
        x_sd, sd = np.sqrt(population.shares @ (x - x_mean) ** 2), np.sqrt(Variance().value(population))
        if x_sd <= _CONSTANT_SD * abs(x_mean) or sd == 0:
            raise InputError(f"{self.name} is undefined: {quote(self._covariate)} or the outcome is constant there.")
        product = population.probability @ ((x - x_mean)[population.point] * (population.centre - mean))
        return float(product / (x_sd * sd)), x_mean, float(x_sd), mean, sd

    def value(self, population: Population) -> float:
        return self._parts(population)[0]

    def influence(self, population: Population) -> Influence:
        r, x_mean, x_sd, mean, sd = self._parts(population)

        def at(nodes: Nodes) -> Array:
            x = (self._numbers(nodes.population.points, population)[nodes.point] - x_mean) / x_sd
            o = (nodes.outcome - mean) / sd
            return x * o - r * o**2 / 2

        return Influence(at)


class LeastSquares(Estimand):
    """The coefficients of O on an intercept and some covariates. IF = E_Q(XX')^-1 X O."""

    polynomial = True

    def __init__(self, covariates: Sequence[str]) -> None:
        self.name, self._covariates = f"ols({', '.join(covariates)})", covariates

    def columns(self, points: Points, mix: Mix) -> dict[str, Array]:
        columns = {"intercept": np.ones(points.size)}
        for name in self._covariates:
            more = term_columns(name, points, mix)
            if not more or set(more) & set(columns):
                raise InputError(f"In {self.name}, {quote(name)} is repeated, or constant in the target. Remove it.")
            columns |= more
        return columns

    def design(self, points: Points, mix: Mix) -> Array:
        return np.column_stack(list(self.columns(points, mix).values()))

    def inverse(self, x: Array, shares: Array) -> Array:
        """E(XX')^-1, computed about the means so that large covariates cost no digits."""
        means = shares @ x[:, 1:]
        centred = x[:, 1:] - means
        covariance = (centred.T * shares) @ centred
        correlation, sd = unit_diagonal(covariance)
        flat = (covariance.diagonal() <= (_CONSTANT_SD * means) ** 2).any()
        if flat or (len(sd) and np.linalg.eigvalsh(correlation)[0] < _RANK_TOLERANCE):
            raise InputError(
                f"{self.name} is undefined: {listing(self._covariates)} are constant or collinear in the target. "
                "Use fewer terms."
            )
        shift = np.column_stack([-means, np.eye(len(means))])
        inverse = shift.T @ (np.linalg.inv(correlation) / np.outer(sd, sd)) @ shift
        inverse[0, 0] += 1.0
        return inverse

    def terms(self, population: Population) -> list[str]:
        return list(self.columns(population.points, population.mix))

    def metric(self, population: Population) -> Array:
        x = self.design(population.mix.points, population.mix)
        return (x.T * population.mix.shares) @ x

    def value(self, population: Population) -> Array:
        x = self.design(population.points, population.mix)
        moment = (population.probability * population.centre) @ x[population.point]
        return self.inverse(x, population.shares) @ moment

    def influence(self, population: Population) -> Influence:
        mix = population.mix
        inverse = self.inverse(self.design(mix.points, mix), mix.shares)
        return Influence(
            lambda nodes: (self.design(nodes.population.points, mix) @ inverse)[nodes.point] * nodes.outcome[:, None]
        )
