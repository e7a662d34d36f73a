"""What every way of combining source sites shares: the candidates, and their ranking."""

import copy
from abc import abstractmethod
from dataclasses import replace
from typing import Self

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import AtomError, InputError, OverlapError
from slopeopt.estimands.identity import SlopeEstimate, estimate_slope
from slopeopt.estimands.ties import check_ties
from slopeopt.expected_error.cells import SiteCells
from slopeopt.expected_error.learning import learn_violation
from slopeopt.expected_error.mixture import SiteMixture
from slopeopt.expected_error.similarity import standardised_differences
from slopeopt.expected_error.violation import GivenViolation, Violation
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity, SelectionQuantity
from slopeopt.optimize.region import WholeOptions
from slopeopt.questions.answers import Backtest
from slopeopt.questions.diagnostics import qq_plots
from slopeopt.questions.named_values import by_name, named_weights
from slopeopt.questions.outcome import outcome_scales
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.questions.simplex.design import DesignAtFit, SimplexDesign
from slopeopt.questions.simplex.space import read_space
from slopeopt.questions.sources.answer import RankedSite, SourcesDetails, SourcesEvidence
from slopeopt.questions.sources.backtest import run_backtest
from slopeopt.questions.sources.candidates import large_enough, read_planned, read_similar
from slopeopt.questions.sources.evidence import conditional_sds, slope_map
from slopeopt.questions.sources.settings import SourcesSettings
from slopeopt.study.data.covariates import Points
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.given_targets import read_target
from slopeopt.study.overlap import check_overlap, warn_of_model_fit, warn_of_small_cells, warn_of_unequal_trims
from slopeopt.study.sites import choose_sources
from slopeopt.study.study import Study
from slopeopt.study.targets import Mix, Target, site_target
from slopeopt.uncertainty.design_draws import DesignDraws
from slopeopt.uncertainty.draws import FAILED_DRAWS


class SourcesDesign(SimplexDesign[SourcesSettings]):
    """A subclass says how the sites are combined.

    The options are the sites in ``sources``, and then one for each number of rows per arm in ``planned``.
    ``atoms`` says why a site has no SLOPE of its own for a quantile, and ``barred`` are options ruled out for that.
    """

    name = "sources"

    def __init__(self, study: Study, settings: SourcesSettings) -> None:
        super().__init__(study, settings)
        fit, log = self.fit, self.posing_log
        self.target = read_target(settings.target, fit.sample, fit.settings, log)
        self.targets = [self.target]
        planned, sites = read_planned(settings, fit, self.target), fit.sample.sites
        apart = [self.target.site, *map(sites.get, planned)]
        candidates = choose_sources(fit, settings.candidates, "candidates", log, apart)
        self.sources = large_enough(candidates, settings, fit, log)
        self._too_small = [site for site in candidates if site not in self.sources]
        self.leave_unread(self.targets)
        self.planned = np.array(list(planned.values()))
        self.index = named_weights(settings.index, fit.sample.outcomes, "index")
        options = sites.subset(self.sources).extended(planned)
        self.space = read_space(
            settings, options, others=sites.extended([self.target.name]), name_column=fit.settings.site
        )
        self._included = options.find_all(settings.include, "`include`")
        self._excluded = options.find_all(
            [s for s in settings.exclude if sites.get(s) not in self._too_small], "`exclude`"
        )
        target = Names("site", [self.target.name]) if self.target.site is None else sites.subset([self.target.site])
        self._similar = read_similar(settings.similar, self.space.tables, options, target, log)
        self._check_settings(log)
        for site in self.sources:
            warn_of_model_fit(self.fit, site, log)
        self.atoms = self._find_atoms(log)
        self.barred: list[int] = []

    def _check_settings(self, log: WarningLog) -> None:
        settings, count = self.settings, len(self.space.options)
        if settings.choose is not None and settings.choose > count:
            raise InputError(f"choose = {settings.choose}, but there are {count} candidates. Choose fewer.")
        if (settings.backtest or settings.similar) and not self.estimates_mean:
            raise InputError("`backtest` and `similar` are defined for the mean. Remove them, or `estimand`.")
        if settings.backtest and len(self.sources) <= (settings.choose or 1):
            raise InputError(
                f"`backtest` leaves out one candidate at a time, so it needs over {settings.choose or 1} with "
                f"outcomes, and there are {len(self.sources)}. Remove `backtest`."
            )
        if settings.violation and settings.violation.similarity and not settings.similar:
            log.note("In `violation`, `similarity` is not used, since `similar` names no attribute.")

    def for_left_out(self, position: int) -> Self:
        """The same design with one candidate as its target, chosen from the rest of those that have outcomes."""
        site, rest = self.sources[position], copy.copy(self)
        kept = [i for i in range(len(self.sources)) if i != position]
        rest.fit, rest.sources = self.fit.leaving_out(site), [self.sources[i] for i in kept]
        # A stratum in which the site has no mean of its own cannot be checked.
        mix = self.fit.mix(site_target(self.fit.sample, site))
        shares = mix.shares * np.all([law.reaches(mix.points) for law in self.fit.laws(site)], axis=0)
        rest.target = Target(self.site_name(site), None, mix.points, np.arange(mix.points.size), shares)
        rest.targets, rest.planned, rest.space = [rest.target], np.zeros(0), self.space.restricted(kept)
        rest._included, rest._excluded = (
            [kept.index(i) for i in forced if i in kept] for forced in (self._included, self._excluded)
        )
        rest._similar = [attribute.take(kept, position) for attribute in self._similar]
        return rest

    def sizes(self, fit: Fit) -> Array:
        rows = fit.remember((self, "rows"), lambda: [fit.rows(site) for site in self.sources])
        return np.append(rows, len(fit.roles) * self.planned)

    def covered_mix(self, fit: Fit) -> Mix:
        """The target's mix, less any part that no candidate covers and that may be trimmed."""
        return fit.remember((self, Mix), lambda: check_overlap(fit, self.sources, self.target))

    def cells(self, fit: Fit) -> SiteCells:
        def read() -> SiteCells:
            return SiteCells.read(fit, self.sources, fit.scale.index(self.index), fit.mix(self.target).points)

        return fit.remember((self, SiteCells), read)

    def learn_violations(self) -> list[Violation | None]:
        fit, differences = self.fit, standardised_differences(self._similar)
        attributes = None if differences is None else differences[: len(self.sources)]
        given = self.settings.violation or GivenViolation()
        return [learn_violation(self.cells(fit), self.covered_mix(fit), given, attributes)]

    def mixture(self, fit: Fit) -> SiteMixture:
        differences = standardised_differences(self._similar)
        return SiteMixture(self.cells(fit), self.covered_mix(fit), self.planned, differences, self.violations[0])

    @abstractmethod
    def estimates_of_mean(self, weights: Array) -> Array:
        """For a stack of designs on the data as given, with no planned site. NaN where one lacks overlap."""

    def backtest(self, log: WarningLog) -> Backtest | None:
        return run_backtest(self, log) if self.settings.backtest else None

    def warn_of_evidence(self, answer: SimplexAnswer, log: WarningLog) -> None:
        if answer.violation is not None:
            self.mixture(self.fit).warn_of_unlike_sds(log)
        if answer.goal == "slope" and {"error", "backtest"} & set(answer.evidence_against):
            remedy = 'Set objective = "error"' + ("" if self.tilt is None else ", without `tilt`")
            log.add(
                "These sites have the least SLOPE, but a larger error than the baseline: SLOPE ignores sampling "
                f"noise, and the safety in using many sites. {remedy}.",
                gravity=Gravity.SUSPECT,
            )

    def default_baseline(self, fit: Fit) -> Array:
        sizes = self.sizes(fit)
        sizes[self.barred] = 0.0
        return sizes / sizes.sum()

    def lattice(self, fit: Fit) -> WholeOptions | None:
        count = self.settings.choose
        return None if count is None else WholeOptions(count, np.maximum(self.sizes(fit), 1.0))

    def implied_constraints(self, problem: DesignAtFit, sweeping: bool) -> list[Constraint]:
        names = self.space.options.labels
        only = np.eye(len(names))
        rules = [
            *((f"include {quote(names[i])}", SelectionQuantity(only[i]), ">=", 1.0) for i in self._included),
            *((f"exclude {quote(names[i])}", LinearQuantity(only[i]), "<=", 0.0) for i in self._excluded),
            *(
                (f"{quote(names[i])} has no SLOPE, for an atom", LinearQuantity(only[i]), "<=", 0.0)
                for i in self.barred
            ),
        ]
        return [
            Constraint(text, ((1.0, quantity),), operator, bound, ((1.0, quantity),), implied=True)
            for text, quantity, operator, bound in rules
        ]

    def sources_used(self, choice: Array) -> list[int]:
        return [site for site, weight in zip(self.sources, choice, strict=False) if weight]

    def transport_alone(self, site: int, fit: Fit) -> SlopeEstimate:
        mix, index = check_overlap(fit, [site], self.target), fit.scale.index(self.index)
        return estimate_slope(self.estimand, fit.laws(site), index, mix, self.tilt)

    def _find_atoms(self, log: WarningLog) -> dict[int, str]:
        atoms, fit = {}, self.fit
        for site in self.sources if self.estimand.needs_density else ():
            try:
                mix = check_overlap(fit, [site], self.target)
                for law in fit.laws(site):
                    population = law.population(fit.scale.index(self.index), mix)
                    check_ties(self.estimand, population, [self.site_name(site)], log)
            except AtomError as error:
                atoms[site] = str(error)
            except InputError:
                continue
        return atoms

    def bar_atoms(self, log: WarningLog) -> None:
        """Give no weight to the sites at which the estimand has no SLOPE, in the design or the default baseline."""
        given, barred = self.space.given_baseline, np.isin(self.sources, list(self.atoms))
        if barred.all() or (given is not None and given[: len(barred)] @ barred > 0):
            remedy = "" if barred.all() else " Or give that site no weight in `baseline`."
            raise AtomError(next(iter(self.atoms.values())) + remedy)
        self.barred = np.flatnonzero(barred).tolist()
        if self.barred:
            names = listing((self.site_name(site) for site in self.atoms), 6)
            log.add(f"The design and the baseline give no weight to {names}.", "unranked sites")

    def _own_slopes(self, fit: Fit, log: WarningLog | None = None) -> Array:
        """Each site's own SLOPE, or NaN where it cannot be transported alone."""
        slopes = np.full(len(self.sources), np.nan)
        for i, site in enumerate(self.sources):
            try:
                if site in self.atoms:
                    raise AtomError(self.atoms[site])
                slopes[i] = self.transport_alone(site, fit).magnitude(self.settings.magnitude)
            except InputError as error:
                if log is not None and not isinstance(error, OverlapError):
                    log.add(f"{quote(self.site_name(site))} has no rank. {error}", "unranked sites")
        return slopes

    def warn_of_small_cells(self, loads: dict[int, Array], points: Points, log: WarningLog) -> None:
        """The error moderates each cell's variance, so small cells mislead only a search for the least SLOPE."""
        if self.settings.objective != "error":
            warn_of_small_cells(self.fit, loads, points, log)

    def ranked_details(self, trimmed: float, log: WarningLog) -> SourcesDetails:
        """``trimmed`` is the share of the target that the mixture leaves out."""
        fit, names = self.fit, [self.site_name(site) for site in self.sources]
        slopes, sizes = self._own_slopes(fit, log), self.sizes(fit)
        if (lacking := np.isnan(slopes) & ~np.isin(self.sources, list(self.atoms))).any():
            log.add(
                f"{listing(np.array(names)[lacking], 6)} cannot be transported alone, so the ranking gives "
                "no SLOPE there. Pooled, sites can still cover each other's strata."
            )
        trims = [
            None if np.isnan(slope) else check_overlap(fit, [site], self.target).trimmed
            for site, slope in zip(self.sources, slopes, strict=True)
        ]
        warn_of_unequal_trims(dict(zip(names, trims, strict=True)), log)
        order = np.argsort(slopes, kind="stable")
        return SourcesDetails(
            ranking=[RankedSite(names[i], slopes[i], int(sizes[i]), trims[i]) for i in order],
            combine=self.settings.combine,
            target=self.target.name,
            index=by_name(fit.sample.outcomes, self.index),
            scale=outcome_scales(fit),
            trimmed=trimmed,
            too_small=None if self.settings.min_rows is None else list(map(self.site_name, self._too_small)),
        )

    def evidence(self, w: Array) -> SourcesEvidence:
        fit, index = self.fit, self.fit.scale.index(self.index)
        qq = qq_plots(fit, index, self.sources_used(w))
        # Conditional SDs explain a ranking only under the exponential tilt, and for a level or a difference.
        if not fit.sample.stratified or self.tilt is not None or not fit.contrast.is_linear:
            return SourcesEvidence(qq)
        given = (fit, index, self.sources, self.target)
        return SourcesEvidence(qq, conditional_sds(*given), slope_map(*given))

    def statistics(self, w: Array, fit: Fit) -> dict[str, Array]:
        ranked = self.fit.remember((self, "ranked"), lambda: np.isfinite(self._own_slopes(self.fit)))
        slopes = np.where(ranked, self._own_slopes(fit), np.nan)
        best = np.zeros(len(slopes)) if np.isnan(slopes).all() else 1.0 * (slopes == np.nanmin(slopes))
        return {"ranking": slopes, "best": best / (best.sum() or 1.0)}

    def details_with_intervals(self, details: object, resampled: DesignDraws, log: WarningLog) -> SourcesDetails:
        assert isinstance(details, SourcesDetails)
        draws, ranking, short = resampled.draws, [], []
        if "ranking" not in draws.moments:
            return details
        slopes, best = draws.moments["ranking"], draws.moments["best"].mean
        errors, index = slopes.sd, self.fit.scale.index(self.index)
        for entry in details.ranking:
            i = self.space.options.find(entry.site)
            site, used = self.sources[i], int(slopes.count[i])
            has_slope = entry.slope is not None and np.isfinite(entry.slope)
            loads = {site: check_overlap(self.fit, [site], self.target)} if has_slope else {}
            bars = resampled.slope_bars(entry.slope, errors[[i]], Footprint(index, loads), used)
            ranking.append(replace(entry, error_bars=bars, best_probability=float(best[i]), draws_used=used))
            if has_slope and used < draws.used:
                short.append(entry.site)
        if short:
            log.add(
                f"Some draws emptied a stratum at {listing(short, 6)}, which could not be the best in those.",
                *FAILED_DRAWS,
            )
        return replace(details, ranking=ranking)
