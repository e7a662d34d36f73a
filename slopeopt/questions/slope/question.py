"""How sensitive is each source, target and estimand?"""

from itertools import product
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import quote, sort_key
from slopeopt.errors import InputError
from slopeopt.estimands.analytic import effective_degrees_of_freedom, eif_standard_error
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.curve import Curve, nearest_root
from slopeopt.estimands.identity import SlopeEstimate, estimate_slope, estimate_slopes
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.ties import check_ties
from slopeopt.estimands.tilting import Tilt
from slopeopt.questions.base import Question
from slopeopt.questions.simplex.attributes import by_name, named_weights
from slopeopt.questions.slope.calibration import Calibrator
from slopeopt.study.fit import Fit
from slopeopt.study.models.law import Law
from slopeopt.study.overlap import (
    check_overlap,
    check_overlap_with_each,
    has_small_cells,
    warn_of_model_fit,
    warn_of_small_cells,
)
from slopeopt.study.study import Study, choose_sources
from slopeopt.study.targets import Mix, Target, read_targets, site_target

_MOST_DRAWN = 12


class SlopeQuestion(Question):
    def __init__(
        self,
        study: Study,
        source: Any,
        target: Any,
        estimands: list[Estimand],
        index: Any,
        gamma: Any,
        threshold: float | None,
        tilt: Tilt | None,
    ) -> None:
        super().__init__(study)
        fit = self.fit
        self.estimands, self.gamma, self.threshold, self.tilt = estimands, gamma, threshold, tilt
        if not estimands:
            raise InputError("`estimand` is an empty list. Name one, or leave the key out for the mean.")
        check_limit("frontier points", len(gamma or ()), "Give fewer values of `gamma`.")
        self.weights = named_weights(index, fit.sample.outcomes, "index")
        self.index = fit.scale.index(self.weights)
        self.sources = choose_sources(fit, source, "source", self.log)
        every = sorted(range(len(fit.sample.sites)), key=lambda site: sort_key(self.site_name(site)))
        if source is None:
            self.sources.sort(key=every.index)
        if target is None:
            self.targets = [site_target(fit.sample, site) for site in every]
        else:
            self.targets = read_targets(target, fit.sample, fit.settings, self.log)
        # A site is paired with itself only where the user names it on both sides.
        itself = target is not None and (source is not None or len(fit.sample.sites) == 1)
        pairs = {s: [t for t in self.targets if itself or t.site != s] for s in self.sources}
        self.pairs = {s: targets for s, targets in pairs.items() if targets}
        self.sources = list(self.pairs)
        if not self.pairs:
            raise InputError("There is no other site to transport to. Give a `target`, with a `file` or `shares`.")
        self._mixes = {s: check_overlap_with_each(fit, s, targets, self.log) for s, targets in self.pairs.items()}
        self._drawn: list[dict[str, Any]] = []
        self.widths: list[int] = []

    def check(self) -> list[str]:
        count = sum(map(len, self.pairs.values()))
        return [f"{count:,} source-target pair{'s' * (count != 1)}"]

    def answer(self) -> dict[str, Any]:
        fit = self.fit
        rows: list[dict[str, Any]] = []
        calibrator = Calibrator(fit, self.index, self.tilt)
        for source, targets in self.pairs.items():
            laws, mixes = fit.laws(source), self._mixes[source]
            warn_of_model_fit(fit, source, self.log)
            for mix in mixes if has_small_cells(fit, source) else ():
                warn_of_small_cells(fit, {source: mix.shares}, mix.points, self.log)
            slope_estimates = zip(*(self._read(estimand, laws, mixes) for estimand in self.estimands), strict=True)
            mean = next((i for i, estimand in enumerate(self.estimands) if isinstance(estimand, Mean)), None)
            pairs = list(zip(targets, mixes, slope_estimates, strict=True))
            gammas = calibrator.gammas(source, [(t, mix, None if mean is None else rs[mean]) for t, mix, rs in pairs])
            for target, mix, per_estimand in pairs:
                for estimand, slope_estimate in zip(self.estimands, per_estimand, strict=True):
                    row = self._row(estimand, slope_estimate, source, target, mix)
                    if target.site is not None and target.site in gammas:
                        row["calibration"] = calibrator.record(
                            estimand, slope_estimate, gammas[target.site], source, target.site, mix
                        )
                    if slope_estimate.terms is None and (self.gamma is not None or self.threshold is not None):
                        row |= self._beyond_tangent(estimand, slope_estimate, source, mix, len(rows))
                    elif self.gamma is not None or self.threshold is not None:
                        self.log.add(f"{estimand.name} is a vector, so it has no curve or tipping point.")
                    rows.append(row)
                    self.widths.append(len(slope_estimate.terms or [0]))
        return {
            "rows": rows,
            "estimate_of": self.estimate_of(self.estimands),
            "threshold": self.threshold,
            "index": by_name(fit.sample.outcomes, self.weights),
            "scale": self.scale_record(),
            "evidence": {"curves": self._drawn, "qq": self.qq_evidence(self.index, self.sources)},
        }

    def _read(self, estimand: Estimand, laws: list[Law], mixes: list[Mix]) -> list[SlopeEstimate]:
        for law, mix in product(laws, mixes) if estimand.needs_density else ():
            check_ties(estimand, law.population(self.index, mix), self.log)
        return estimate_slopes(estimand, laws, self.index, mixes, self.tilt)

    def _row(
        self, estimand: Estimand, slope_estimate: SlopeEstimate, source: int, target: Target, mix: Mix
    ) -> dict[str, Any]:
        fit = self.fit
        row: dict[str, Any] = {"source": self.site_name(source), "target": target.name, "estimand": estimand.name}
        row |= {
            "estimate": slope_estimate.named(slope_estimate.estimate),
            "slope": slope_estimate.named(slope_estimate.slope),
        }
        extra: dict[str, Any] = {"trimmed": mix.trimmed} if mix.trimmed else {}
        if slope_estimate.terms is not None:
            kinds = ["l2"] if slope_estimate.metric is None else ["l2", "mahalanobis"]
            extra["magnitude"] = {kind: slope_estimate.magnitude(kind) for kind in kinds}
        if fit.settings.contrast:
            extra["arms"] = dict(zip(("arm", "control"), map(slope_estimate.named, slope_estimate.slopes), strict=True))
            extra["bounds"] = None
            if isinstance(estimand, Mean) and self.tilt is None:
                arm, control = (np.sqrt(law.variances(self.index, mix.points)) for law in fit.laws(source))
                extra["bounds"] = [float(mix.shares @ (arm + sign * control) ** 2) for sign in (-1, 1)]
        if fit.settings.estimator != "regression":
            extra |= self.weighting_record(source, target, mix)
            modelled = estimand.needs_density and fit.settings.errors == "normal"
            if not modelled and (freedom := effective_degrees_of_freedom(estimand, fit.laws(source), mix)) is not None:
                extra["degrees_of_freedom"] = slope_estimate.named(np.resize(freedom, np.shape(slope_estimate.slope)))
        if fit.settings.estimator == "eif" and self.tilt is None:
            error = eif_standard_error(estimand, slope_estimate, fit, source, target, self.index, mix)
            extra |= {} if error is None else {"analytic_se": slope_estimate.named(error)}
            if isinstance(estimand, Mean) and slope_estimate.slope < 0:
                self.log.add(
                    f"The EIF estimate from {quote(row['source'])} is negative, which a variance cannot be. "
                    "Overlap is too thin for it.",
                    "thin overlap",
                )
        return row | extra

    def _beyond_tangent(
        self, estimand: Estimand, slope_estimate: SlopeEstimate, source: int, mix: Mix, row: int
    ) -> dict[str, Any]:
        laws = self.fit.laws(source)
        curve = Curve([law.population(self.index, mix) for law in laws], slope_estimate.slopes, self.tilt)
        shift = slope_estimate.estimate - curve.value(estimand, 0.0)
        if laws[0].estimator != "regression":
            self.log.add(
                "The curve and the tipping point tilt the regression model, shifted to pass through the estimate."
            )

        def value(gamma: float) -> float:
            return float(curve.value(estimand, gamma) + shift)

        found: dict[str, Any] = {}
        marks = list(self.gamma or ())
        if max(map(abs, marks), default=0.0) > 1e6 * curve.unit:
            raise InputError(
                f"`gamma` is too large to compute. A gamma of {curve.unit:.3g} already shifts the outcome by one SD."
            )
        if self.gamma is not None:
            found["curve"] = [{"gamma": gamma, "estimate": value(gamma)} for gamma in self.gamma]
        if (threshold := self.threshold) is not None:
            noise = 1e-12 * (abs(threshold) + abs(slope_estimate.estimate))
            tipping = nearest_root(lambda gamma: value(gamma) - threshold, 0.02 * curve.unit, noise)
            found["tipping"] = None if tipping is None else {"gamma": tipping, "kl": curve.distance(tipping)}
            marks += [] if tipping is None else [1.2 * tipping]
        if len(self._drawn) < _MOST_DRAWN:
            low, high = (min(0.0, *marks), max(0.0, *marks)) if any(marks) else (-curve.unit, curve.unit)
            grid = np.linspace(min(low, -high / 4), max(high, -low / 4), 15 if estimand.fine else 41)
            self._drawn.append({"row": row, "gamma": grid, "estimate": [_or_none(value, gamma) for gamma in grid]})
        return found

    def statistics(self, fit: Fit) -> dict[str, Array]:
        """Every row's estimate and SLOPE under a resample, NaN where that row has none."""
        index, widths = fit.scale.index(self.weights), iter(self.widths)
        estimates, slopes = [], []
        for source, targets in self.pairs.items():
            for target in targets:
                for estimand in self.estimands:
                    gap = np.full(next(widths), np.nan)
                    try:
                        slope_estimate = estimate_slope(
                            estimand, fit.laws(source), index, check_overlap(fit, [source], target), self.tilt
                        )
                    except InputError:
                        slope_estimate = SlopeEstimate([gap], [gap])
                    whole = np.size(slope_estimate.slope) == len(gap)
                    estimates.append(np.atleast_1d(slope_estimate.estimate) if whole else gap)
                    slopes.append(np.atleast_1d(slope_estimate.slope) if whole else gap)
        return {"estimate": np.concatenate(estimates), "slope": np.concatenate(slopes)}


def _or_none(function: Any, gamma: float) -> float | None:
    try:
        return float(function(gamma))
    except InputError:
        return None
