"""What a new study's error rests on, in plain words."""

from slopeopt._utils.names import quote
from slopeopt.questions.new_study.answer import NewStudyAnswer, StudyAssumptions, ViolationCase
from slopeopt.report.formats import amount, counted, joined, rounded
from slopeopt.report.parts import Part
from slopeopt.report.text.new_study.decision import quantity
from slopeopt.report.text.phrases import MOST_NAMED

_SMALL_LOSS = 0.01  # Relative to the best plan's objective.


def context(part: Part[NewStudyAnswer], other_violations: bool = True) -> list[str]:
    """What is assumed. With ``other_violations``, also how the design fares at half and twice the violation."""
    answer, assumed = part.answer, part.answer.assumptions
    return [
        f"The study speaks for {assumed.target}.",
        *([_randomisation(answer), _outcome_sd(assumed)] if answer.people else []),
        _violation(answer, quantity(part)),
        *(_other_violation(answer, case) for case in answer.other_violations if other_violations),
        not_random(assumed),
    ]


def attributes(assumed: StudyAssumptions) -> str:
    return joined([quote(name) for name in assumed.similar[:MOST_NAMED]], len(assumed.similar))


def not_random(assumed: StudyAssumptions) -> str:
    opening = "The sites are not a random sample, so the error rests on"
    if not assumed.similar:
        return f"{opening} a model in which they differ only by chance. Name their attributes in `similar`."
    return f"{opening} their attributes ({attributes(assumed)}) and on the model of how sites differ."


def share_treated(answer: NewStudyAnswer) -> str:
    shares = list((answer.allocation or {}).values())
    return " to ".join(dict.fromkeys(f"{rounded(100 * share)}%" for share in (min(shares), max(shares))))


def _randomisation(answer: NewStudyAnswer) -> str:
    assumed = answer.assumptions
    correlation = f"an intraclass correlation of {rounded(assumed.icc)}"
    if assumed.arms == 1:
        text = "It is a survey of one arm" + ("" if assumed.icc is None else f", with {correlation}")
        hint = ", as the data have no contrast. For a trial, set `arms = 2`" if assumed.arms_from_data else ""
        return f"{text}{hint}."
    if assumed.icc is not None:
        return f"Whole sites are randomised to two arms, with {share_treated(answer)} treated and {correlation}."
    return (
        f"People are randomised to two arms within each site, with {share_treated(answer)} treated. "
        "If whole sites will be, set `icc`."
    )


def variance_factors(assumed: StudyAssumptions) -> list[str]:
    """A phrase each for the pretest and the design effect, where there is one."""
    pretest = [f"a pretest that explains {rounded(100 * assumed.r_squared)}% of the variance"]
    clustering = [f"a design effect of {rounded(assumed.design_effect)}"]
    return (pretest if assumed.r_squared else []) + (clustering if assumed.design_effect != 1 else [])


def _outcome_sd(assumed: StudyAssumptions) -> str:
    if assumed.sd is None:
        text = "A new site's sampling variance comes from those of the data's sites"
    elif assumed.sd_from == "default":
        text = "The outcome's SD is taken as 1, so errors are effect sizes"
    else:
        source = "as given" if assumed.sd_from == "given" else "from the data"
        text = f"The outcome's SD is {rounded(assumed.sd)}, {source}"
    factors = variance_factors(assumed)
    return f"{text}. The sampling error allows for {joined(factors)}." if factors else f"{text}."


def violation_source(answer: NewStudyAnswer) -> str:
    """Say whether the violation is assumed, given or fitted."""
    violation = answer.violation
    fitted = f"fitted on {counted(violation.sites or 0, 'site')}"
    if answer.assumptions.violation_from == "default":
        return f"partly assumed and partly {fitted}" if violation.fitted else "assumed"
    return fitted if answer.assumptions.violation_from == "data" else "as given"


def _violation(answer: NewStudyAnswer, estimated: str) -> str:
    floored = "The part that the attributes do not explain" if answer.assumptions.similar else "That"
    floor = f" {floored} is at its floor, the least that the data can detect." if answer.violation.floored else ""
    return (
        f"The violation, or how far the sites' true {estimated}s differ, is an SD of "
        f"{rounded(answer.assumptions.between_sites_sd, 2)} ({violation_source(answer)}).{floor}"
    )


def _other_violation(answer: NewStudyAnswer, case: ViolationCase) -> str:
    """Give the design's error at another violation, and what it then loses against the best plan found for that."""
    text = f"At {'half' if case.factor < 1 else 'twice'} that SD, the error would be {rounded(case.error)}"
    best = "the best plan found for it" if answer.people else "the best weights for it"
    if case.best_error is None:
        return f"{text}, and no plan was found that meets the constraints."
    if case.loss is None:
        return f"{text}, which breaks the cap on it. Meeting the cap would cost {amount(case.best_cost or 0)}."
    if case.loss < _SMALL_LOSS:
        return f"{text}, and the design would lose under {_SMALL_LOSS:.0%} against {best}."
    if answer.goal == "cost":
        return f"{text}, and the design would cost {case.loss:,.0%} more than {best}."
    return f"{text}, or {case.loss:,.0%} more than with {best}."
