"""Source sites that are analysed one by one: averaged, or independent."""

from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import OverlapError
from slopeopt.estimands.identity import SlopeEstimate
from slopeopt.expected_error.model import ErrorModel
from slopeopt.optimize.objectives import BlackBoxObjective, Objective, Quadratic, absolute_sum
from slopeopt.questions.sources.answer import SourcesDetails
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.questions.sources.settings import SourcesSettings
from slopeopt.study.fit import Fit
from slopeopt.study.overlap import check_overlap
from slopeopt.study.scale import Scale
from slopeopt.study.study import Study
from slopeopt.study.targets import Mix


class SeparateSourcesDesign(SourcesDesign):
    """Each site is transported alone, and the estimates are averaged."""

    def __init__(self, study: Study, settings: SourcesSettings) -> None:
        super().__init__(study, settings)
        for site in self.sources:
            try:
                check_overlap(self.fit, [site], self.target, self.posing_log)
                self.transport_alone(site, self.fit, self.fit.scale, self.posing_log)
            except OverlapError as error:
                raise OverlapError(f"{error} Or leave it out of `candidates`, or use combine = 'pooled'.") from None

    def _site_estimates(self, fit: Fit, scale: Scale) -> list[SlopeEstimate]:
        """A planned site has the SLOPE of the pooled variances. Its value of 0 is never shown."""

        def transport() -> list[SlopeEstimate]:
            estimates = [self.transport_alone(site, fit, scale) for site in self.sources]
            if not len(self.planned):
                return estimates
            slopes = self.mixture(fit, scale).planned_slopes
            return estimates + [SlopeEstimate([0.0] * len(slopes), list(slopes))] * len(self.planned)

        return fit.remember(self, scale, transport)

    def _mixes(self, fit: Fit) -> list[Mix]:
        return [check_overlap(fit, [site], self.target) for site in self.sources]

    def error_models(self, fit: Fit) -> list[ErrorModel]:
        return [self.mixture(fit, fit.scale).averaged(self._mixes(fit))]

    def estimates_of_mean(self, weights: Array) -> Array:
        return weights @ [each.estimate for each in self._site_estimates(self.fit, self.fit.scale)]

    def slope_estimate(self, w: Array, fit: Fit, scale: Scale) -> SlopeEstimate:
        estimates = self._site_estimates(fit, scale)
        values = np.tensordot(w, [each.values for each in estimates], 1)
        slopes = np.tensordot(w, [each.slopes for each in estimates], 1)
        if w[len(self.sources) :].any():
            values = np.full(values.shape, np.nan)
        return replace(estimates[0], values=list(values), slopes=list(slopes))

    def _magnitudes(self, fit: Fit, scale: Scale) -> Array:
        return np.array([each.magnitude(self.settings.magnitude) for each in self._site_estimates(fit, scale)])

    def score(self, choice: Array, fit: Fit, scale: Scale) -> float:
        if self.settings.combine == "independent":
            return float(np.linalg.norm(choice * self._magnitudes(fit, scale)))
        return super().score(choice, fit, scale)

    def objective(self, fit: Fit) -> Objective:
        magnitudes, estimates = self._magnitudes(fit, fit.scale), self._site_estimates(fit, fit.scale)
        if self.settings.combine == "independent":
            return Quadratic(np.diag(magnitudes**2), rooted=True)
        slopes = np.array([each.slopes for each in estimates])
        if estimates[0].terms is None:
            return absolute_sum(slopes.T)
        if slopes.shape[1] > 1:
            return BlackBoxObjective(lambda w: self.score(w, fit, fit.scale), magnitudes, [magnitudes])
        euclidean = self.settings.magnitude == "l2"
        metric = np.eye(slopes.shape[2]) if euclidean else estimates[0].metric
        return Quadratic(slopes[:, 0] @ metric @ slopes[:, 0].T, rooted=euclidean)

    def details(self, w: Array, log: WarningLog) -> SourcesDetails:
        mixes, of_planned, w = self._mixes(self.fit), w[len(self.sources) :].sum(), w[: len(self.sources)]
        loads = {site: weight * mix.shares for site, weight, mix in zip(self.sources, w, mixes, strict=True)}
        self.warn_of_small_cells(loads, mixes[0].points, log)
        if self.settings.combine == "independent":
            log.add(
                "combine = 'independent' assumes that the sites' violations are unrelated. Its SLOPE is lower by that "
                "assumption alone: do not rank it against a pooled or averaged one."
            )
        trimmed = float(w @ [mix.trimmed for mix in mixes] + of_planned * self.covered_mix(self.fit).trimmed)
        return self.ranked_details(trimmed, log)
