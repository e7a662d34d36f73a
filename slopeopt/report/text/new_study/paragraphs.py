"""A new study's paragraphs for a proposal and for the methods."""

from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.report.formats import counted, joined, number, rounded
from slopeopt.report.parts import Part, level, objective_name
from slopeopt.report.text import design_methods
from slopeopt.report.text.new_study import assumptions, decision
from slopeopt.report.text.phrases import listed_names


def proposal(part: Part[NewStudyAnswer]) -> list[str]:
    """The study in the future tense, in words that need nothing else on the page. A finished study has none."""
    answer, assumed = part.answer, part.answer.assumptions
    if not answer.people:
        return []
    kind, estimand = (
        ("randomised trial", f"average {part.measure.ratio or 'effect'}") if assumed.arms == 2 else ("survey", "mean")
    )
    finished = decision.finished_sites(answer)
    accounting = f", given their {assumptions.attributes(assumed)}" if assumed.similar else ""
    aim = "least cost" if answer.goal == "cost" else "least expected error"
    errors = [f"{rounded(case.error)} at {'half' if case.factor < 1 else 'twice'}" for case in answer.other_violations]
    others = (f" and those of {finished}" if finished else "") + (", on the log scale" if part.measure.ratio else "")
    return [
        f"We will run a {kind} {decision.size(answer)}.",
        f"It will estimate the {estimand} over {assumed.target}.",
        f"The sites were chosen from {counted(assumed.candidates, 'candidate')} for the {aim}{accounting}.",
        *_randomisation(answer),
        f"The estimate will be a weighted mean of the sites' own{others}, "
        "with the weights that give the least expected error.",
        f"We assume {joined(_assumed(part))}.",
        decision.precision(part),
        *([f"The error would be {joined(errors)} the SD between sites."] if errors else []),
        "The sites are not a random sample, so these figures rest on a model of how sites differ, and take the SD "
        "between them as known.",
    ]


def _randomisation(answer: NewStudyAnswer) -> list[str]:
    if answer.assumptions.arms == 1:
        return []
    who = "People will be randomised within each site"
    who = who if answer.assumptions.icc is None else "Whole sites will be randomised"
    return [f"{who}, with {assumptions.share_treated(answer)} treated."]


def _assumed(part: Part[NewStudyAnswer]) -> list[str]:
    answer, assumed = part.answer, part.answer.assumptions
    fitted = f" ({assumptions.violation_source(answer)})" if answer.violation.fitted else ""
    return [
        *([] if assumed.sd is None else [f"an outcome SD of {rounded(assumed.sd)}"]),
        *([] if assumed.icc is None else [f"an intraclass correlation of {rounded(assumed.icc)}"]),
        *assumptions.variance_factors(assumed),
        f"an SD of {rounded(assumed.between_sites_sd, 2)} between the sites' true {decision.quantity(part)}s{fitted}",
    ]


def methods(part: Part[NewStudyAnswer]) -> list[str]:
    answer, assumed = part.answer, part.answer.assumptions
    chosen = "the sites, the people at each and the weights" if answer.people else "the finished sites' weights"
    return [
        f"From a list of {counted(assumed.listed, 'site')}, we chose {chosen} to minimise the "
        f"{objective_name(answer)}{design_methods.subject_to(_limits(part))}.",
        *design_methods.required_and_barred(part.settings),
        f"The target was {assumed.target}.",
        "The expected error was the root of the sum of the weighted estimate's sampling variance and the variance "
        "from a violation: the difference between the weighted sites' true values and the target's average.",
        *_model(part),
        *_figures(answer, part.measure.ratio),
        *design_methods.frontier(answer),
    ]


def _limits(part: Part[NewStudyAnswer]) -> list[str]:
    given = part.settings
    return [
        *([f"exactly {counted(given.choose, 'new site')}"] if given.choose else []),
        *([] if given.budget is None else [f"a budget of {given.budget:,.12g}"]),
        *(constraint.text for constraint in part.answer.constraints),
    ]


def _model(part: Part[NewStudyAnswer]) -> list[str]:
    answer, violation, similar = part.answer, part.answer.violation, part.answer.assumptions.similar
    lines = [
        f"Each site's true value had an independent part, with a size of {number(violation.size)} and a slope_share "
        f"of {number(violation.slope_share)}.",
        "A size of 1 is an SD of the root of the SLOPE: the outcome's conditional variance, summed over the arms.",
    ]
    if part.measure.averages_effects:
        estimated = part.measure.estimated
        lines = [f"Each site's true {estimated} had an independent part, with an SD of {number(violation.size)}."]
    if similar:
        lines.append(
            f"A further part, with a similarity of {number(violation.similarity)}, followed {listed_names(similar)}: "
            "its covariance was the mean of a linear and a Gaussian kernel on those attributes, centred and scaled "
            "over the list."
        )
    return [*lines, f"The violation was {assumptions.violation_source(answer).removeprefix('as ')}."]


def _figures(answer: NewStudyAnswer, ratio: str) -> list[str]:
    """Define the numbers that the recommendation gives."""
    if not answer.people:
        quantile = "a t" if answer.violation.fitted else "a normal"
        return [f"The {level(answer)} interval was the estimate plus or minus {quantile} quantile times that error."]
    return [
        f"The detectable {f'log {ratio}' if ratio else 'effect'} was 2.80 times the expected error.",
        "Random sites were as many as the design's new ones, with the same people shared equally and equal weights; "
        "their squared error and their cost were expectations over the draws, with no constraint, cap or budget.",
    ]
