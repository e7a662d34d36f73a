"""The expected error of the rows of ``slope``."""

from collections.abc import Sequence

from slopeopt.estimands.identity import estimate_slope
from slopeopt.estimands.moments import Mean
from slopeopt.expected_error.learning import OtherSites
from slopeopt.expected_error.model import ExpectedError, degrees_of_freedom
from slopeopt.expected_error.sampling import sampling_of
from slopeopt.expected_error.single_source import violation_variance
from slopeopt.expected_error.violation import Violation
from slopeopt.questions.slope.settings import SlopeSettings
from slopeopt.questions.slope.transport import Transport
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Index
from slopeopt.study.targets import Target


class RowErrors:
    """``violations`` has one fit for each target, which serves all its sources."""

    def __init__(self, fit: Fit, index: Index, targets: Sequence[Target], settings: SlopeSettings) -> None:
        self._fit, self._index, self._settings = fit, index, settings
        others = OtherSites(fit, index, settings.violation)
        self.violations: dict[Target, Violation | None] = {
            target: others.violation(fit.mix(target), target.site) for target in targets
        }

    def of(self, transports: Sequence[Transport]) -> list[ExpectedError | None]:
        """For the rows of one source. A row of any estimand but the mean has none."""
        site, level = sampling_of(self._fit, transports[0].source), self._settings.level
        of_mean = [i for i, transport in enumerate(transports) if isinstance(transport.estimand, Mean)]
        errors: list[ExpectedError | None] = [None] * len(transports)
        variances = site.variances(self._index, [transports[i].mix for i in of_mean])
        for i, sampling in zip(of_mean, variances.tolist(), strict=True):
            transport = transports[i]
            violation = self.violations[transport.target]
            departures = None if violation is None else float(violation_variance(violation, self._slope(transport)))
            freedom = degrees_of_freedom(violation, site.clusters)
            errors[i] = ExpectedError.of(sampling, departures, float(transport.found.estimate), freedom, level)
        return errors

    def _slope(self, transport: Transport) -> float:
        """The violation is measured by the exponential tilt, whatever tilt the row is for."""
        if self._settings.tilt is None:
            return float(transport.found.slope)
        laws = self._fit.laws(transport.source)
        return float(estimate_slope(transport.estimand, laws, self._index, transport.mix).slope)
