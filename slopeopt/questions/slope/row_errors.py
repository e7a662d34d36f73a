"""The expected error of the rows of ``slope``."""

from collections.abc import Sequence

from slopeopt.estimands.identity import estimate_slopes
from slopeopt.estimands.moments import Mean
from slopeopt.expected_error.learning import OtherSites
from slopeopt.expected_error.model import ExpectedError
from slopeopt.expected_error.sampling import sampling_of
from slopeopt.expected_error.single_source import single_source_error
from slopeopt.expected_error.violation import Violation
from slopeopt.questions.settings import SlopeSettings
from slopeopt.questions.slope.transport import Transport, stacked
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Index
from slopeopt.study.targets import Target


class RowErrors:
    """The expected error of each row. ``violations`` has one fit for each target, which serves all its sources."""

    def __init__(self, fit: Fit, index: Index, targets: Sequence[Target], settings: SlopeSettings) -> None:
        self._fit, self._index, self._settings = fit, index, settings
        others = OtherSites(fit, index, settings.violation)
        self.violations: dict[Target, Violation | None] = {
            target: others.violation(fit.mix(target), target.site) for target in targets
        }

    def of(self, transports: Sequence[Transport]) -> list[ExpectedError | None]:
        """Return the expected error of each row of one source, or None for any estimand but the mean."""
        errors: list[ExpectedError | None] = [None] * len(transports)
        of_mean = {i: transport for i, transport in enumerate(transports) if isinstance(transport.estimand, Mean)}
        if not of_mean:
            return errors
        source, level = transports[0].source, self._settings.level
        site, mixes = sampling_of(self._fit, source), [transport.mix for transport in of_mean.values()]
        means = usual = stacked([transport.found for transport in of_mean.values()])
        if self._settings.tilt is not None:
            # The violation is measured by the exponential tilt, whatever tilt the row is for.
            usual = stacked(estimate_slopes(Mean(), self._fit.laws(source), self._index, mixes, None))
        variances, slopes = site.variances(self._index, mixes).tolist(), usual.slope.tolist()
        if self._fit.averages_effects:  # The violation's size is then tau, in the estimate's own units.
            slopes = [1.0] * len(slopes)
        estimates, freedoms = means.estimate.tolist(), site.freedoms(self._index, mixes)
        for i, sampling, estimate, slope, freedom in zip(of_mean, variances, estimates, slopes, freedoms, strict=True):
            violation = self.violations[transports[i].target]
            errors[i] = single_source_error(sampling, slope, estimate, violation, freedom, level)
        return errors
