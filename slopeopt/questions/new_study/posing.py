"""From the keys of ``[new_study]`` and any data to the numbers of a `StudyProblem`."""

from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.expected_error.site_covariance import SiteKernel
from slopeopt.questions.new_study.answer import StudyAssumptions
from slopeopt.questions.new_study.knowledge import SiteKnowledge, site_knowledge
from slopeopt.questions.new_study.list_reading import read_site_list
from slopeopt.questions.new_study.problem import StudyProblem
from slopeopt.questions.new_study.settings import EQUAL_ARMS, NewStudySettings
from slopeopt.questions.new_study.similar import SimilarAttributes
from slopeopt.questions.new_study.site_list import SiteList
from slopeopt.questions.new_study.site_roles import candidate_numbers, read_hosts, target_shares
from slopeopt.study.study import Study, fit_of


@dataclass(frozen=True, eq=False, kw_only=True)
class PosedStudy:
    """A problem, and what its answer needs beside it. ``allocation`` is each site's share treated, for two arms."""

    listed: SiteList
    similar: SimilarAttributes
    knowledge: SiteKnowledge
    problem: StudyProblem
    included: list[int]
    allocation: Array | None
    assumptions: StudyAssumptions


def pose_study(study: Study | None, settings: NewStudySettings, log: WarningLog) -> PosedStudy:
    arms, arms_from_data = _arms(study, settings)
    listed = read_site_list(settings.attributes, None if study is None else fit_of(study).settings.site, log)
    similar = SimilarAttributes.read(settings.similar, listed)
    target, target_in_words = target_shares(settings.target, listed, log)
    sd = None if settings.sd is None else _positive(listed, "sd", listed.numbers("sd", settings.sd))
    kernel = SiteKernel(similar.z, target)
    knowledge = site_knowledge(study, listed.sites, kernel, arms=arms, violation=settings.violation, sd=sd, log=log)
    reused = _reused(settings, study, knowledge)
    hosts = read_hosts(settings, listed, reused, log)
    if outside := [each.name for each in similar.attributes if not each.can_match(target, hosts.candidates | reused)]:
        log.add(
            f"The target reaches outside the range of {listing(outside)} at the sites that the study can use, so no "
            "weights can match it there, and the expected error extrapolates. Add candidates, or narrow `target`."
        )
    allocation, person_cost, variance = _per_person(settings, listed, hosts.candidates, knowledge.arm_variances)
    design_effect = _design_effect(settings, listed, hosts.candidates, knowledge, log)
    variance, icc = variance * design_effect * (1 - settings.r_squared), settings.icc or 0.0
    problem = StudyProblem(
        sites=listed.sites,
        covariance=knowledge.covariance,
        candidates=hosts.candidates,
        reused=reused,
        fixed_variance=np.where(reused, knowledge.variances, variance * icc),
        person_variance=np.where(reused, 0.0, variance * (1 - icc)),
        least_people=hosts.least_people,
        most_people=hosts.most_people,
        site_cost=candidate_numbers(listed, "site_cost", settings.site_cost, hosts.candidates),
        person_cost=person_cost,
        slopes=knowledge.slopes,
    )
    assumptions = StudyAssumptions(
        arms=arms,
        arms_from_data=arms_from_data,
        icc=settings.icc,
        r_squared=settings.r_squared,
        design_effect=float(design_effect.mean()),
        sd=None if knowledge.is_ratio else float(np.sqrt(knowledge.arm_variances.mean())),
        sd_from=knowledge.sd_from,
        between_sites_sd=float(np.sqrt(knowledge.covariance.diagonal.mean())),
        violation_from=knowledge.violation_from,
        similar=[attribute.name for attribute in similar.attributes],
        listed=len(listed),
        candidates=int(hosts.candidates.sum()),
        target=target_in_words,
        target_sites=int(np.count_nonzero(target)),
        level=settings.level,
    )
    return PosedStudy(
        listed=listed,
        similar=similar,
        knowledge=knowledge,
        problem=problem,
        included=hosts.included,
        allocation=allocation,
        assumptions=assumptions,
    )


def _arms(study: Study | None, settings: NewStudySettings) -> tuple[int, bool]:
    """Return the number of arms, and whether it is 1 only because the data have no contrast."""
    from_data = settings.arms is None and study is not None and not fit_of(study).settings.contrast
    arms = settings.arms or (1 if from_data else 2)
    for_trials = {
        "allocation": settings.allocation != EQUAL_ARMS,
        "control_cost": settings.control_cost is not None,
        "icc": settings.icc is not None,
    }
    if arms == 1 and (key := next((key for key, given in for_trials.items() if given), None)):
        reason = "[data] has no `contrast`, so the study has one arm" if from_data else "arms = 1"
        raise InputError(f"`{key}` is for a trial, but {reason}. Set arms = 2, or remove `{key}`.")
    return arms, from_data


def _positive(listed: SiteList, key: str, values: Array) -> Array:
    if (zero := values == 0).any():
        place = "" if zero.all() else f" at {listed.named(zero)}"
        raise InputError(f"`{key}` is 0{place}, which would leave no sampling error. Give a number above 0.")
    return values


def _reused(settings: NewStudySettings, study: Study | None, knowledge: SiteKnowledge) -> Array:
    """Return a mask of the sites whose results count as evidence."""
    finished = ~np.isnan(knowledge.estimates)
    if settings.reuse and not finished.any():
        if study is None:
            raise InputError("`reuse` counts the sites of [data] as evidence. Add [data], or remove `reuse`.")
        if fit_of(study).settings.site is None and len(fit_of(study).sample.sites) == 1:
            raise InputError("`reuse` must know which of the listed sites have results. Give `site` in [data].")
        raise InputError(
            "`reuse` needs results of the kind that the study estimates: effects for arms = 2, which take "
            "contrast = true in [data], and levels for arms = 1. Remove `reuse`, or change `arms` or [data]."
        )
    if settings.choose == 0 and not settings.reuse:
        raise InputError("choose = 0 gives the estimate of a finished study. Add reuse = true, with its [data].")
    return finished & settings.reuse


def _per_person(
    settings: NewStudySettings, listed: SiteList, candidates: Array, arm_variances: Array
) -> tuple[Array | None, Array, Array]:
    """Return each site's share treated p, a person's cost p c1 + (1 - p) c0, and the variance S1 / p + S0 / (1 - p)."""
    treated_cost = control_cost = candidate_numbers(listed, "person_cost", settings.person_cost, candidates)
    if len(arm_variances) == 1:
        return None, treated_cost, arm_variances[0]
    if settings.control_cost is not None:
        control_cost = candidate_numbers(listed, "control_cost", settings.control_cost, candidates)
    if isinstance(settings.allocation, float):
        share = np.full(len(listed), settings.allocation)
    else:
        share = _optimal_share(listed, candidates, arm_variances, treated_cost, control_cost)
    cost = control_cost + share * (treated_cost - control_cost)
    return share, cost, arm_variances[0] / share + arm_variances[1] / (1 - share)


def _optimal_share(
    listed: SiteList, candidates: Array, arm_variances: Array, treated_cost: Array, control_cost: Array
) -> Array:
    """Return the share treated p at which p / (1 - p) = sqrt(S1 c0 / (S0 c1)). Two free arms count as equal in cost."""
    costs = np.where(treated_cost == control_cost, 1.0, [control_cost, treated_cost])
    treated, control = np.sqrt(arm_variances * costs)
    lopsided = treated * control == 0
    if (lopsided & candidates).any():
        raise InputError(
            f"At {listed.named(lopsided & candidates)}, one arm costs nothing or its outcome never varies, so "
            'allocation = "optimal" would leave an arm empty. Give a number for `allocation`.'
        )
    return np.divide(treated, treated + control, out=np.full(len(listed), EQUAL_ARMS), where=~lopsided)


def _design_effect(
    settings: NewStudySettings, listed: SiteList, candidates: Array, knowledge: SiteKnowledge, log: WarningLog
) -> Array:
    """Return each site's design effect. A site that is no candidate, and has none, takes the others' mean."""
    if settings.design_effect is None:
        if settings.icc and knowledge.design_effect != 1:
            log.add(
                f"The design effect of the data's clusters, {knowledge.design_effect:.3g}, applies on top of `icc`. "
                "If both describe the same clustering, set design_effect = 1."
            )
        return np.full(len(listed), knowledge.design_effect)
    values = candidate_numbers(listed, "design_effect", settings.design_effect, candidates)
    usual = values[values > 0].mean() if values.any() else 1.0
    return _positive(listed, "design_effect", np.where(candidates | (values > 0), values, usual))
