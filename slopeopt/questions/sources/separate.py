"""Source sites that are analysed one by one: averaged, or independent."""

from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import OverlapError
from slopeopt.estimands.identity import SlopeEstimate
from slopeopt.expected_error.model import ErrorModel
from slopeopt.optimize.objectives import BlackBoxObjective, Objective, Quadratic, absolute_sum
from slopeopt.questions.settings import SourcesSettings
from slopeopt.questions.sources.answer import SourcesDetails
from slopeopt.questions.sources.candidates import Candidates
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.questions.sources.ranking import ranked_details
from slopeopt.study.fit import Fit, once_per_fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.overlap import check_each_source, check_overlap
from slopeopt.study.targets import Mix


class SeparateSourcesDesign(SourcesDesign):
    """Each site is transported alone, and the estimates are averaged."""

    def __init__(self, candidates: Candidates, settings: SourcesSettings) -> None:
        super().__init__(candidates.finding_unreachable(), settings)
        self._unreachable = [self.sources[at] for at in self.candidates.unreachable]

    def require_overlap(self, log: WarningLog) -> None:
        def check(site: int) -> None:
            check_overlap(self.fit, [site], self.target, log)
            if site not in self.candidates.atoms:
                self.transport_alone(site, self.fit)

        remedy = " Or leave such sites out of `candidates`, or list them in `exclude`"
        remedy += "." if self.fit.averages_effects else ", or use combine = 'pooled'."
        check_each_source(self.fit, [site for site in self.sources if site not in self._unreachable], check, remedy)
        if names := [self.fit.sample.sites.labels[site] for site in self._unreachable]:
            log.note(f"The default baseline leaves out {listing(names)}, in `exclude`, for lack of overlap.")

    @once_per_fit
    def _site_estimates(self, fit: Fit) -> list[SlopeEstimate]:
        """Return each option's estimate. A planned site has the pooled variances, and a value that is never shown."""
        skipped, planned = {*self.candidates.atoms, *self._unreachable}, len(self.candidates.planned)
        own = {site: self.transport_alone(site, fit).linearised() for site in self.sources if site not in skipped}
        # A site with an atom, or without overlap, has no weight, so any other's numbers can fill its place.
        estimates = [own.get(site) or next(iter(own.values())) for site in self.sources]
        if not planned:
            return estimates
        slopes = self.mixture(fit).planned_slopes
        return estimates + [SlopeEstimate(fit.contrast.required_linear(), [0.0] * len(slopes), list(slopes))] * planned

    @once_per_fit
    def _mixes(self, fit: Fit) -> list[Mix | None]:
        """Return the target's mix, trimmed as each site needs, or None for a site that is unreachable."""
        return [None if site in self._unreachable else check_overlap(fit, [site], self.target) for site in self.sources]

    def footprint(self, choice: Array) -> Footprint:
        each = zip(self.sources, choice, self._mixes(self.fit), strict=False)
        loads = {site: Mix(mix.points, weight * mix.shares) for site, weight, mix in each if mix}
        return Footprint.of(self.fit.scale.index(self.index), loads)

    def error_models(self, fit: Fit) -> list[ErrorModel]:
        return [self.mixture(fit).averaged(self._mixes(fit))]

    def estimates_of_mean(self, weights: Array) -> Array:
        estimates = weights @ [each.estimate for each in self._site_estimates(self.fit)]
        return np.where(weights[:, self.candidates.unreachable].any(axis=1), np.nan, estimates)

    def slope_estimate(self, w: Array, fit: Fit) -> SlopeEstimate:
        self._require_reachable(w)
        estimates = self._site_estimates(fit)
        values = np.tensordot(w, [each.values for each in estimates], 1)
        slopes = np.tensordot(w, [each.slopes for each in estimates], 1)
        if w[len(self.sources) :].any():
            values = np.full(values.shape, np.nan)
        return replace(estimates[0], values=list(values), slopes=list(slopes))

    def _require_reachable(self, w: Array) -> None:
        if w[self.candidates.unreachable].any():
            raise OverlapError("a site that has weight does not overlap with the target")

    def _magnitudes(self, fit: Fit) -> Array:
        return np.array([each.magnitude(self.settings.magnitude) for each in self._site_estimates(fit)])

    def score(self, choice: Array, fit: Fit) -> float:
        if not fit.has_slopes:
            return np.nan
        if self.settings.combine == "independent":
            self._require_reachable(choice)
            return float(np.linalg.norm(choice * self._magnitudes(fit)))
        return super().score(choice, fit)

    def objective(self, fit: Fit) -> Objective:
        magnitudes, estimates = self._magnitudes(fit), self._site_estimates(fit)
        if self.settings.combine == "independent":
            return Quadratic(np.diag(magnitudes**2), rooted=True)
        slopes = np.array([each.slopes for each in estimates])
        if estimates[0].terms is None:
            return absolute_sum(slopes.T)
        if slopes.shape[1] > 1:
            return BlackBoxObjective(lambda w: self.score(w, fit), magnitudes, [magnitudes])
        euclidean = self.settings.magnitude == "l2"
        metric = np.eye(slopes.shape[2]) if euclidean else estimates[0].metric
        return Quadratic(slopes[:, 0] @ metric @ slopes[:, 0].T, rooted=euclidean)

    def details(self, w: Array, log: WarningLog) -> SourcesDetails:
        self.warn_of_small_cells(w, log)
        mixes, of_planned, w = self._mixes(self.fit), w[len(self.sources) :].sum(), w[: len(self.sources)]
        if self.settings.combine == "independent" and self.fit.has_slopes:
            log.add(
                "combine = 'independent' assumes that the sites' violations are unrelated. Its SLOPE is lower by that "
                "assumption alone: do not rank it against a pooled or averaged one."
            )
        trimmed = float(
            w @ [mix.trimmed if mix else 0.0 for mix in mixes] + of_planned * self.covered_mix(self.fit).trimmed
        )
        return ranked_details(self, trimmed, log)
