"""Index, source and recruitment together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing
from slopeopt.optimize.analysis.conflicts import explain_conflict
from slopeopt.optimize.analysis.extremes import any_design
from slopeopt.optimize.objectives import OPTIMALITY_GAP, EmptyRegion, Solution, SolveOptions
from slopeopt.questions.base import Design
from slopeopt.questions.index.covariance import warn_of_directions
from slopeopt.questions.index.design import IndexDesign
from slopeopt.questions.joint.bilinear import Bilinear, IndexAndMix
from slopeopt.questions.recruitment.design import RecruitmentDesign
from slopeopt.questions.simplex.attributes import by_name, split_attributes
from slopeopt.questions.simplex.constraint_report import constraint_records
from slopeopt.questions.simplex.design import Terms
from slopeopt.study.data.cells import arm_minus_control
from slopeopt.study.fit import Fit
from slopeopt.study.overlap import warn_of_small_cells, warn_of_unequal_trims
from slopeopt.study.scale import Scale
from slopeopt.study.study import Study, choose_sources
from slopeopt.study.targets import read_target


@dataclass(frozen=True)
class JointChoice:
    """A candidate by position, with an index and a mix. ``share`` is its part in a baseline."""

    site: int
    index: Array
    mix: Array
    share: float = 1.0


class JointDesign(Design):
    """The baseline is equal weights and the reference mix, at a site drawn in proportion to its rows."""

    def __init__(
        self,
        study: Study,
        candidates: Any,
        reference: Any,
        attributes: Any,
        time_limit: float,
        **constraints: Any,
    ) -> None:
        super().__init__(study)
        fit, self.time_limit = self.fit, time_limit
        given = None if reference is None else read_target(reference, fit.sample, fit.settings, self.log, "reference")
        self.sources = choose_sources(fit, candidates, "candidates", self.log, [given.site] if given else [])
        of_outcomes, of_strata, self.tables = split_attributes(attributes, fit.sample.outcomes)
        self._mixes, self._indices = [], []
        for site in self.sources:
            name = self.site_name(site)
            mix = RecruitmentDesign(
                study, Terms(constraints=constraints["recruitment"], attributes=of_strata), name, given
            )
            self._mixes.append(mix)
            self._indices.append(
                IndexDesign(
                    study,
                    Terms(constraints=constraints["index"], attributes=of_outcomes),
                    name,
                    mix.reference,
                )
            )
            for text in mix.log.texts():
                self.log.add(text)
        self.targets = list({target.name: target for mix in self._mixes for target in mix.targets}.values())
        self.tables += [given.table] if given and given.table else []
        self.options = Names(
            "stratum", list(dict.fromkeys(label for mix in self._mixes for label in mix.options.labels))
        )
        for mix in self._mixes:
            mix.absent = self.options
        warn_of_unequal_trims({self.site_name(mix.source): mix.trimmed for mix in self._mixes}, self.log)
        if any(comparison.kinds & {"effect", "correlation"} for comparison in self._indices[0].comparisons):
            self.log.add(
                "In `index_constraints`, effect() and correlation() are those of the reference mix, "
                "not the recruited one."
            )

    def _covariances(self, i: int, fit: Fit, scale: Scale) -> Array:
        points = self._mixes[i].points
        return scale.covariance(np.sum([law.covariances(points) for law in fit.laws(self.sources[i])], axis=0))

    def _problem(self, i: int, fit: Fit) -> Bilinear:
        self._mixes[i].require(fit)
        return Bilinear(self._covariances(i, fit, fit.scale), self._indices[i].region(fit), self._mixes[i].region(fit))

    def _plans(self, fit: Fit, solve_options: SolveOptions) -> dict[int, IndexAndMix]:
        plans = {}
        for i, mix in enumerate(self._mixes):
            try:
                plans[i] = self._problem(i, fit).search(
                    mix.default_baseline(fit), solve_options.part(0.5 / (len(self._mixes) - i))
                )
            except EmptyRegion:
                continue
        if not plans:
            raise EmptyRegion
        return plans

    @property
    def discrete(self) -> bool:
        return any(part.discrete for part in (self._indices[0], self._mixes[0]))

    def choose(self, fit: Fit, solve_options: SolveOptions) -> list[JointChoice]:
        site, plan = min(self._plans(fit, solve_options).items(), key=lambda item: item[1].value)
        return [JointChoice(site, plan.index, plan.mix)]

    def baseline(self, fit: Fit) -> list[JointChoice]:
        rows = np.array([fit.rows(site) for site in self.sources])
        return [
            JointChoice(i, self._indices[i].default_baseline(fit), self._mixes[i].default_baseline(fit), share)
            for i, share in enumerate(rows / rows.sum())
        ]

    def _slope(self, pick: JointChoice, fit: Fit, scale: Scale) -> float:
        self._mixes[pick.site].require(fit, pick.mix > 0)
        return float(pick.mix @ (self._covariances(pick.site, fit, scale) @ pick.index @ pick.index))

    def score(self, choice: list[JointChoice], fit: Fit, scale: Scale) -> float:
        return sum(pick.share * self._slope(pick, fit, scale) for pick in choice)

    def _spread_out(self, pick: JointChoice) -> Array:
        """A mix over every candidate's options."""
        weights = np.zeros(len(self.options))
        weights[self.options.find_all(self._mixes[pick.site].options.labels, "")] = pick.mix
        return weights

    def _estimate(self, pick: JointChoice, fit: Fit) -> float:
        index, points = fit.scale.index(pick.index), self._mixes[pick.site].points
        levels = [float(pick.mix @ index.level(law.means(points))) for law in fit.laws(self.sources[pick.site])]
        return arm_minus_control(levels)

    def statistics(self, choice: list[JointChoice], fit: Fit, solve_options: SolveOptions) -> dict[str, Array]:
        (pick,) = choice
        best = 1.0 * (np.arange(len(self.sources)) == pick.site)
        return {
            "index": pick.index,
            "recruitment": self._spread_out(pick),
            "best": best,
            "estimate": np.array([self._estimate(pick, fit)]),
        }

    def _refuse(self) -> Exception:
        solve_options = SolveOptions.lasting(max(self.time_limit, 10.0))
        regions = [part.checked_region() for part in (self._indices[0], self._mixes[0])]
        return explain_conflict(
            regions[0] if any_design(regions[0], solve_options) is None else regions[1], solve_options
        )

    def check(self) -> list[str]:
        solve_options = SolveOptions.lasting(self.time_limit)
        parts = zip(self._indices, self._mixes, strict=True)
        count = sum(
            all(any_design(part.checked_region(), solve_options) is not None for part in pair) for pair in parts
        )
        if not count:
            raise self._refuse()
        return [f"the constraints can all hold at {count} of {len(self.sources)} candidates"]

    def answer(self) -> dict[str, Any]:
        fit, solve_options = self.fit, SolveOptions.lasting(self.time_limit)
        for part in (*self._indices, *self._mixes):
            part.checked_region()
        try:
            plans = self._plans(fit, solve_options)
        except EmptyRegion:
            raise self._refuse() from None
        if barred := [self.site_name(site) for i, site in enumerate(self.sources) if i not in plans]:
            self.log.add(f"The constraints cannot hold at {listing(barred)}, so no such site can be chosen.")
        for done, i in enumerate(sorted(plans, key=lambda i: plans[i].value)):
            ceiling = min(plan.value for plan in plans.values())
            plans[i] = self._problem(i, fit).prove(
                plans[i], ceiling, solve_options.part(max(0.5, 1 / (len(plans) - done)))
            )
        site, plan = min(plans.items(), key=lambda item: item[1].value)
        gap = max(1 - min(p.bound for p in plans.values()) / plan.value, 0.0) if plan.value > 0 else 0.0
        if gap > OPTIMALITY_GAP:
            self.log.add(f"This design is feasible but not proved optimal. A better one could gain at most {gap:.2%}.")
        pick, base = JointChoice(site, plan.index, plan.mix), self.score(self.baseline(fit), fit, fit.scale)
        outcomes, mix = fit.sample.outcomes, self._mixes[site]
        warn_of_small_cells(fit, {self.sources[site]: plan.mix}, mix.points, self.log)
        warn_of_directions(
            self._indices[site].matrices(fit).totals[0],
            outcomes,
            fit.law(self.sources[site]).rows,
            self.log,
        )
        distance = float(np.abs(plan.mix - mix.default_baseline(fit)).sum() / 2)
        mix.warn_of_distance(distance, plan.mix, self.log)
        return {
            "status": "optimal" if gap <= OPTIMALITY_GAP else "feasible",
            "gap": gap,
            "objective": plan.value,
            "slope": plan.value,
            "estimate": self._estimate(pick, fit),
            "estimate_of": self.estimate_of(),
            "gain": 1 - plan.value / base if base else None,
            "source": self.site_name(self.sources[site]),
            "reference": mix.reference.name,
            "candidates": [self.site_name(candidate) for candidate in self.sources],
            "index": by_name(outcomes, plan.index),
            "recruitment": by_name(self.options, self._spread_out(pick)),
            "trimmed": mix.trimmed,
            "tv": distance,
            "ess": mix.effective_share(plan.mix, self.log),
            "baseline": {
                "slope": base,
                "estimate": sum(each.share * self._estimate(each, fit) for each in self.baseline(fit)),
                "breaks": [
                    constraint.text
                    for part in (self._indices[site], mix)
                    for constraint in part.region(fit).constraints
                    if not constraint.holds(part.default_baseline(fit))
                ],
                "index": by_name(outcomes, self._indices[site].default_baseline(fit)),
                "recruitment": by_name(
                    self.options, self._spread_out(JointChoice(site, plan.index, mix.default_baseline(fit)))
                ),
            },
            "levers": self._levers(plans, base),
            "constraints": self._constraints(self._problem(site, fit), plan),
            "scale": self.scale_record(),
        }

    def _levers(self, plans: dict[int, IndexAndMix], base: float) -> list[dict[str, Any]]:
        """The SLOPE that each lever reaches with the other two at the baseline."""
        fit, solve_options = self.fit, SolveOptions.lasting(self.time_limit)
        picks = [pick for pick in self.baseline(fit) if pick.site in plans]
        shares, problems = [pick.share for pick in picks], [self._problem(pick.site, fit) for pick in picks]
        both = list(zip(picks, problems, strict=True))
        slopes = {
            "index": np.average(
                [problem.best_index(pick.mix, solve_options).value for pick, problem in both], weights=shares
            ),
            "source": min(self._slope(pick, fit, fit.scale) for pick in picks),
            "recruitment": np.average(
                [problem.best_mix(pick.index, solve_options).value for pick, problem in both], weights=shares
            ),
        }
        return [
            {"lever": lever, "slope": float(s), "gain": float(1 - s / base) if base else None}
            for lever, s in slopes.items()
        ]

    def _constraints(self, problem: Bilinear, plan: IndexAndMix) -> list[dict[str, Any]]:
        """By the envelope theorem, each price is that of its own half with the other held still."""
        halves = [
            (problem.of_index(plan.mix), problem.indices, plan.index),
            (problem.of_mix(plan.index), problem.mixes, plan.mix),
        ]
        return [
            record
            for objective, region, w in halves
            for record in constraint_records(objective, region, Solution(w, plan.value), self.time_limit, self.log)
        ]
