"""The quantities of the constraint language that only some designs have."""

from abc import abstractmethod
from typing import ClassVar

from slopeopt.errors import InputError
from slopeopt.expected_error.model import MDE_FACTOR, ErrorModel, largest_variance
from slopeopt.optimize.constraints.atoms import Largest
from slopeopt.optimize.constraints.expressions import Term
from slopeopt.optimize.constraints.quantities import ConvexQuantity, LinearQuantity, Quantity
from slopeopt.optimize.constraints.registry import NamedQuantity, Scope, register_quantity
from slopeopt.optimize.objective_ceiling import ObjectiveCeiling
from slopeopt.optimize.objectives import Objective
from slopeopt.questions.index.design import IndexDesign
from slopeopt.questions.index.from_covariance import CovarianceProblem
from slopeopt.questions.new_study import plan_quantities
from slopeopt.questions.new_study.problem import StudyProblem
from slopeopt.questions.recruitment.design import RecruitmentDesign
from slopeopt.questions.simplex.formulation import DesignAtFit
from slopeopt.questions.sources.pooled import PooledSourcesDesign


@register_quantity
class EffectiveSampleShare(NamedQuantity):
    """1 / sum_x q(x)^2 / p(x): Kish's effective share of the source's rows after reweighting."""

    name = "ess"
    one_way_reason = "ess() is overlap with the source, and a limit keeps enough of it."

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        match scope.subject:
            case DesignAtFit(RecruitmentDesign() | PooledSourcesDesign() as design, fit):
                return design.overlap(fit)
        raise InputError("ess() is for recruitment and pooled sources, which reweight a sample. Remove it here.")


@register_quantity
class IndexEffect(NamedQuantity):
    """The transported treatment effect on the index, at its worst over the source-target pairs."""

    name = "effect"
    one_way_reason = "It differs between the source-target pairs."

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        match scope.subject:
            case DesignAtFit(IndexDesign() as design, fit):
                effects = design.required_effects(fit)
            case CovarianceProblem() as problem:
                effects = problem.moments.required_effects()
            case _:
                raise InputError(
                    "effect() is for an index, and needs a treatment and a control arm that cover the target. "
                    "Remove it here."
                )
        sign = 1.0 if direction == "<=" else -1.0
        return LinearQuantity(effects[0]) if len(effects) == 1 else ConvexQuantity(Largest(sign, effects), sign)


@register_quantity
class CorrelationWithBaseline(NamedQuantity):
    """The index's correlation with the baseline index in the target, at its lowest over the pairs."""

    name = "correlation"
    one_way_reason = "correlation() is likeness to the baseline index, and a limit keeps enough of it."

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        match scope.subject:
            case DesignAtFit(IndexDesign() as design, fit):
                return design.moments(fit).correlation_with(scope.baseline)
            case CovarianceProblem() as problem:
                return problem.moments.correlation_with(scope.baseline)
        raise InputError("correlation() is for an index. Remove it here.")


class _ErrorQuantity(NamedQuantity):
    """A part of the expected error, in the outcome's units, at its largest over the source-target pairs."""

    one_way_reason = "It is an error, and a limit keeps it small."

    @abstractmethod
    def variance(self, model: ErrorModel) -> Objective: ...

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        if isinstance(scope.subject, StudyProblem):
            return plan_quantities.PlanError(scope.subject, sampling_only=self.name == "se")
        if not isinstance(scope.subject, DesignAtFit):
            raise InputError(f"{self.name}() needs [data], since a `covariance` table has no sample size. Remove it.")
        variances = [self.variance(model) for model in scope.subject.required_error_models()]
        return ObjectiveCeiling(largest_variance(variances), scope.baseline)


@register_quantity
class SamplingError(_ErrorQuantity):
    name = "se"

    def variance(self, model: ErrorModel) -> Objective:
        return model.sampling


@register_quantity
class TotalError(_ErrorQuantity):
    name = "error"

    def variance(self, model: ErrorModel) -> Objective:
        return model.required_total()


class _NewStudyQuantity(NamedQuantity):
    """A quantity that only a new study has. ``elsewhere`` says why other designs lack it, and what to do there."""

    elsewhere: ClassVar[str]
    replaceable = True

    @abstractmethod
    def of(self, problem: StudyProblem) -> Quantity: ...

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        if not isinstance(scope.subject, StudyProblem):
            raise InputError(f"{self.name}() is for [new_study]. {self.elsewhere}")
        return self.of(scope.subject)


@register_quantity
class StudyCost(_NewStudyQuantity):
    """The cost of the new sites and their people."""

    name = "cost"
    elsewhere = "This design buys no sites or people. For a cost in `attributes`, write total(cost) or mean(cost)."

    def of(self, problem: StudyProblem) -> Quantity:
        return plan_quantities.cost_of(problem)


@register_quantity
class StudyPeople(_NewStudyQuantity):
    """The people at the new sites, in both arms together."""

    name = "people"
    elsewhere = "This design chooses weights, and no number of people. To keep its sample large, cap se()."

    def of(self, problem: StudyProblem) -> Quantity:
        return plan_quantities.people_of(problem)


@register_quantity
class StudySlope(_NewStudyQuantity):
    """The weighted mean of the sites' SLOPEs."""

    name = "slope"
    elsewhere = "This design minimises the SLOPE, unless `objective` says otherwise. Remove it here."

    def of(self, problem: StudyProblem) -> Quantity:
        return plan_quantities.slope_of(problem)


@register_quantity
class DetectableEffect(_NewStudyQuantity):
    """The least effect that the study detects with 80% power, in a two-sided test at 5%."""

    name = "mde"
    one_way_reason = "It is the least effect that the study can detect, and a limit keeps it small."
    elsewhere = "This design does not size a study. Cap error() or se()."

    def of(self, problem: StudyProblem) -> Quantity:
        return plan_quantities.PlanError(problem, multiple=MDE_FACTOR)
