"""The SLOPE of each source, target and estimand."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import quote, sort_key
from slopeopt._utils.validation import as_list
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.estimands.analytic import effective_degrees_of_freedom, eif_standard_error
from slopeopt.estimands.curve import Curve
from slopeopt.estimands.identity import estimate_slopes
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.named import as_estimand
from slopeopt.estimands.ties import check_ties
from slopeopt.expected_error.learning import warn_of_sites_left_out
from slopeopt.expected_error.model import ExpectedError, RatioEstimate, warn_of_unclustered_cells
from slopeopt.questions.base import StudyQuestion
from slopeopt.questions.data_checks import assess_tails, check_data
from slopeopt.questions.diagnostics import check_reweighting, qq_plots
from slopeopt.questions.measures import note_unused_slope_share, require_mean
from slopeopt.questions.named_values import by_name, named_weights
from slopeopt.questions.outcome import describe_estimate, outcome_scales
from slopeopt.questions.settings import SlopeSettings
from slopeopt.questions.slope.answer import (
    Calibration,
    DrawnCurve,
    Magnitudes,
    SlopeAnswer,
    SlopeEvidence,
    SlopeRow,
)
from slopeopt.questions.slope.calibration import Calibrator
from slopeopt.questions.slope.exact_curve import ExactCurve
from slopeopt.questions.slope.measures import check_measure, contrast_of_row
from slopeopt.questions.slope.row_draws import RowDraws
from slopeopt.questions.slope.row_errors import RowErrors
from slopeopt.questions.slope.row_intervals import with_analytic_interval
from slopeopt.questions.slope.transport import Transport
from slopeopt.study.footprint import Footprint
from slopeopt.study.given_targets import read_targets
from slopeopt.study.given_targets.margins import range_over_mixes
from slopeopt.study.overlap import (
    check_each_source,
    check_overlap_with_each,
    covered_points,
    small_cells,
    warn_of_model_fit,
    warn_of_small_cells,
)
from slopeopt.study.sites import choose_sources
from slopeopt.study.study import Study
from slopeopt.study.targets import Target, site_target

_MOST_DRAWN = 12
_MOST_CHECKED_TARGETS = 4  # With more targets, a source's rows are checked for outliers at its first target alone.


class SlopeQuestion(StudyQuestion[SlopeSettings]):
    name = "slope"
    settings_type = SlopeSettings

    def __init__(self, study: Study, settings: SlopeSettings) -> None:
        super().__init__(study, settings)
        fit, log = self.fit, self.posing_log
        self._estimands = [as_estimand(spec) for spec in as_list(settings.estimand)]
        if not self._estimands:
            raise InputError("`estimand` is an empty list. Name one, or leave the key out for the mean.")
        require_mean(fit, self._estimands)
        note_unused_slope_share(fit, settings.violation, log)
        check_measure(fit, settings, log)
        check_limit("values", len(settings.gamma or ()), "Give fewer.", "gamma")
        self._weights = named_weights(settings.index, fit.sample.outcomes, "index")
        self._index = fit.scale.index(self._weights)
        sources = choose_sources(fit, settings.source, "source", log)
        every = sorted(range(len(fit.sample.sites)), key=lambda site: sort_key(self.site_name(site)))
        if settings.source is None:
            sources.sort(key=lambda site: sort_key(self.site_name(site)))
        if settings.target is None:
            self.targets = [site_target(fit.sample, site) for site in every]
        else:
            self.targets = read_targets(settings.target, fit.sample, fit.settings, log)
        # A site is paired with itself only where the user names it on both sides.
        itself = settings.target is not None and (settings.source is not None or len(fit.sample.sites) == 1)
        self._check_size(sources, itself)
        paired = {source: [target for target in self.targets if itself or target.site != source] for source in sources}
        self._targets_of = {source: targets for source, targets in paired.items() if targets}
        self.sources = list(self._targets_of)
        if not self.sources:
            raise InputError("There is no other site to transport to. Give a `target`, with a `file` or `shares`.")
        self._mixes = check_each_source(fit, self.sources, lambda s: check_overlap_with_each(fit, s, paired[s], log))

    def _check_size(self, sources: Sequence[int], itself: bool) -> None:
        """Refuse a question with too many rows to report, counting them without listing the pairs."""
        own = Counter(target.site for target in self.targets if not itself)
        pairs, estimands = sum(len(self.targets) - own[source] for source in sources), len(self._estimands)
        cause, remedy = f"each of {pairs:,} source-target pairs", "Name fewer sites in `source` or `target`"
        if estimands > 1:
            cause, remedy = f"{cause} and each of {estimands:,} estimands", f"{remedy}, or list fewer in `estimand`"
        default = " Left out, `source` or `target` means every site."
        unnamed = self.settings.source is None or self.settings.target is None
        check_limit("rows to report", pairs * estimands, f"There is one for {cause}. {remedy}.{default * unnamed}")

    def check(self) -> str:
        count = sum(map(len, self._targets_of.values()))
        return f"{count:,} source-target {'pair' if count == 1 else 'pairs'}"

    def answer(self, log: WarningLog) -> SlopeAnswer:
        fit, settings = self.fit, self.settings
        rows: list[SlopeRow] = []
        curves: list[DrawnCurve] = []
        calibrator = Calibrator(fit, self._index, settings.tilt)
        has_mean = any(isinstance(estimand, Mean) for estimand in self._estimands)
        errors = RowErrors(fit, self._index, self._paired_targets() if has_mean else [], settings)
        for source in self.sources:
            transports = self._transports(source, log)
            for transport, calibration, error in zip(
                transports, calibrator.of(transports), errors.of(transports), strict=True
            ):
                row = self._row(transport, calibration, error, log)
                if (curve := self._exact_curve(transport, log)) is not None:
                    reported = curve.report(settings.gamma, settings.threshold)
                    row = replace(row, beyond_tangent=reported)
                    if len(curves) < _MOST_DRAWN:
                        curves.append(curve.draw(len(rows), reported))
                rows.append(row)
        warn_of_sites_left_out(errors.violations.values(), log)
        warn_of_unclustered_cells(fit, self.sources if has_mean else [], log)
        if settings.violation is not None and not has_mean:
            log.note("`violation` is not used: the expected error is defined only for the mean.")
        answer = SlopeAnswer(
            rows=rows,
            estimate_of=describe_estimate(fit, self._estimands),
            threshold=settings.threshold,
            index=by_name(fit.sample.outcomes, self._weights),
            scale=outcome_scales(fit),
            violations={target.name: violation for target, violation in errors.violations.items()},
            evidence=SlopeEvidence(curves, qq_plots(fit, self._index, self.sources)),
        )
        footprints, reads_tails = self._checked_footprints(), any(each.polynomial for each in self._estimands)
        check_data(fit, self.sources, footprints, reads_tails, log)
        if settings.uncertainty is None and all(row.analytic_se is None for row in rows):
            return answer
        assessor = assess_tails(fit, footprints, reads_tails, settings.level, log)
        pairs = [(s, *pair) for s in self.sources for pair in zip(self._targets_of[s], self._mixes[s], strict=True)]
        draws = RowDraws(pairs, self._estimands, self._index, settings.tilt)
        if settings.uncertainty is not None:
            return draws.add_uncertainty(self, answer, assessor, settings.uncertainty, log)
        each = zip(rows, draws.allowances(assessor, [math.inf] * len(rows)), strict=True)
        return replace(
            answer, rows=[row if row.analytic_se is None else with_analytic_interval(row, own) for row, own in each]
        )

    def _checked_footprints(self) -> list[Footprint]:
        """Return the rows to check for outliers and events: each source's, weighted for its first few targets."""
        return [
            Footprint(self._index, {source: mixes[i] for source, mixes in self._mixes.items() if i < len(mixes)})
            for i in range(_MOST_CHECKED_TARGETS if len(self.targets) <= _MOST_CHECKED_TARGETS + 1 else 1)
        ]

    def _paired_targets(self) -> list[Target]:
        paired = {target for targets in self._targets_of.values() for target in targets}
        return [target for target in self.targets if target in paired]

    def _transports(self, source: int, log: WarningLog) -> list[Transport]:
        """Every estimand carried from one source to each of its targets, in the order of the rows."""
        fit, laws, mixes, by_estimand = self.fit, self.fit.laws(source), self._mixes[source], []
        warn_of_model_fit(fit, source, log)
        if (small := small_cells(fit, source, fit.sample.strata)).any():
            mix = max(mixes, key=lambda each: each.shares @ small[each.points.stratum] if fit.sample.stratified else 0)
            warn_of_small_cells(fit, {source: mix.shares}, mix.points, log)
        for estimand in self._estimands:
            for law, mix in product(laws, mixes) if estimand.needs_density else ():
                check_ties(estimand, law.population(self._index, mix), [self.site_name(source)], log)
            by_estimand.append(estimate_slopes(estimand, laws, self._index, mixes, self.settings.tilt))
        return [
            Transport(source, target, mix, estimand, found[i])
            for i, (target, mix) in enumerate(zip(self._targets_of[source], mixes, strict=True))
            for estimand, found in zip(self._estimands, by_estimand, strict=True)
        ]

    def _row(
        self, transport: Transport, calibration: Calibration | None, error: ExpectedError | None, log: WarningLog
    ) -> SlopeRow:
        found = transport.found
        magnitudes = None
        if found.terms is not None:
            magnitudes = Magnitudes(found.magnitude(), None if found.metric is None else found.magnitude("mahalanobis"))
        row = SlopeRow(
            source=self.site_name(transport.source),
            target=transport.target.name,
            estimand=transport.estimand.name,
            estimate=found.named(found.estimate),
            slope=found.named(found.slope),
            slope_range=self._slope_range(transport, log),
            trimmed=transport.mix.trimmed or None,
            magnitude=magnitudes,
            contrast=contrast_of_row(self.fit, self._index, transport, self.settings.tilt),
            calibration=calibration,
            error=error,
            ratio=RatioEstimate.from_log(found.estimate, error.interval) if error and self.fit.is_ratio else None,
        )
        return row if self.fit.settings.estimator == "regression" else self._with_reweighting(row, transport, log)

    def _slope_range(self, transport: Transport, log: WarningLog) -> list[float] | None:
        """The mean's SLOPE over every joint mix that has the target's margins."""
        fit, (source, target, mix, estimand, _) = self.fit, transport
        if target.margins is None or not isinstance(estimand, Mean) or self.settings.tilt is not None or mix.trimmed:
            return None
        if not fit.contrast.is_linear:  # The SLOPE is then no linear function of the mix.
            return None
        allowed = covered_points(fit, [source], mix.points)
        if allowed.sum() < math.prod(len(each.levels or ()) for each in fit.sample.covariates):
            log.add(
                f"{quote(self.site_name(source))} lacks some combinations of the covariates.",
                "ranges of SLOPE",
                "`slope_range` leaves them out, so the true range may be wider.",
            )
        variances = fit.contrast.summed(law.variances(self._index, mix.points) for law in fit.laws(source))
        return range_over_mixes(target.margins, variances, allowed)

    def _with_reweighting(self, row: SlopeRow, transport: Transport, log: WarningLog) -> SlopeRow:
        """Return a row with the fields that only the weighting and EIF estimators have."""
        fit, (source, target, mix, estimand, found) = self.fit, transport
        row = replace(row, reweighting=check_reweighting(fit, source, target, mix, log))
        modelled = estimand.needs_density and fit.settings.errors == "normal"
        if not modelled and (freedom := effective_degrees_of_freedom(estimand, fit.laws(source), mix)) is not None:
            row = replace(row, degrees_of_freedom=found.named(np.resize(freedom, np.shape(found.slope))))
        if fit.settings.estimator != "eif" or self.settings.tilt is not None:
            return row
        if isinstance(estimand, Mean) and found.slope < 0:
            log.add(
                f"The EIF estimate from {quote(row.source)} is negative, which a variance cannot be. "
                "Overlap is too thin for it.",
                "thin overlap",
            )
        se = eif_standard_error(estimand, found, fit, source, target, self._index, mix)
        return row if se is None else replace(row, analytic_se=found.named(se))

    def _exact_curve(self, transport: Transport, log: WarningLog) -> ExactCurve | None:
        if self.settings.gamma is None and self.settings.threshold is None:
            return None
        laws, found = self.fit.laws(transport.source), transport.found
        if found.terms is not None:
            log.note(f"{transport.estimand.name} is a vector, so it has no curve or tipping point.")
            return None
        if laws[0].estimator != "regression":
            log.note("The curve and the tipping point tilt the regression model, shifted to pass through the estimate.")
        if self.fit.sample.rows is None and self.fit.sample.binary and not self.fit.averages_effects:
            log.add(
                "A summary's 0/1 outcome is tilted as if it were normal, so the curve and the tipping point are only "
                "the tangent's, and a risk can pass 0 or 1. For the exact ones, give a row for each person in `file`."
            )
        curve = Curve([law.population(self._index, transport.mix) for law in laws], found, self.settings.tilt)
        return ExactCurve(curve, transport.estimand, found.estimate)
