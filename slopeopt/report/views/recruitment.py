"""The view of a recruitment design."""

from collections.abc import Iterator, Mapping

from slopeopt._utils.names import quote
from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.joint.answer import JointAnswer
from slopeopt.questions.recruitment.answer import RecruitmentAnswer, RecruitmentDetails
from slopeopt.report.formats import counted, gain, number, percent
from slopeopt.report.parts import (
    Chart,
    Part,
    counts,
    design_name,
    outcome_units,
    recruitment_option_kind,
    shown_options,
)
from slopeopt.report.tables import design as design_tables
from slopeopt.report.tables import recruits
from slopeopt.report.tables.table import ReportTable
from slopeopt.report.text.methods import fixed_index
from slopeopt.report.text.phrases import listed_weights
from slopeopt.report.text.verdict import instruction
from slopeopt.report.views.simplex import SimplexView

_DETECTABLE_EFFECT = (
    "The minimum detectable effect was for 80% power in a two-sided test at the 5% level, with half of the "
    "recruits in each arm, {randomisation}, adjustment for the covariates, a large sample, and the "
    "source's conditional variances."
)


class RecruitmentView(SimplexView[RecruitmentAnswer]):
    """Shares to recruit, against the reference population's."""

    answer_type = RecruitmentAnswer

    def __init__(self) -> None:
        super().__init__("recruitment", "Recruitment mix", baseline_name="the reference mix")

    def methods(self, part: Part[RecruitmentAnswer]) -> list[str]:
        mix = part.answer.details
        randomisation = "individual randomisation"
        if mix.design_effect is not None:
            randomisation = f"clusters like the source's (a design effect of {number(mix.design_effect)})"
        power = [] if mix.mde is None else [_DETECTABLE_EFFECT.format(randomisation=randomisation)]
        return [*super().methods(part), *power, *fixed_index(mix.index)]

    def option_kind(self, part: Part[RecruitmentAnswer]) -> str:
        return recruitment_option_kind(part)

    def decision(self, part: Part[RecruitmentAnswer]) -> str:
        mix, given = part.answer.details, part.settings
        what = f"a plan for {counted(given.n, 'person', 'people')}" if given.n else "a recruitment mix"
        return f"{what}, with the source {quote(mix.source)} and the reference {quote(mix.reference)},"

    def design_sentences(self, part: Part[RecruitmentAnswer]) -> list[str]:
        return [instruction(part.answer, f"recruit {whom_to_recruit(part, part.answer.weights)}")]

    def design_tables(self, part: Part[RecruitmentAnswer]) -> list[ReportTable]:
        people = part.answer.details.recruits
        weights = design_tables.weights(part, self.option_kind(part), "Share", hide=bool(people and people.chosen_rows))
        return [weights, *recruits.tables(part, people, part.answer.weights)]

    def design_charts(self, part: Part[RecruitmentAnswer]) -> Iterator[Chart]:
        from slopeopt.report.figures import recruitment

        yield recruitment.shares(part, self.title, self.option_kind(part))

    def extra_caveats(self, part: Part[RecruitmentAnswer]) -> list[str]:
        mix = part.answer.details
        moved = f"the design moves {gain(mix.tv)} of people from the reference {quote(mix.reference)}"
        return [f"The source is {quote(mix.source)}, and {moved}."]

    def extra_context(self, part: Part[RecruitmentAnswer]) -> list[str]:
        lines = distances(part.answer.details)
        if (effect := part.answer.details.mde) is not None:
            of_baseline = part.answer.baseline.mde
            against = "" if of_baseline is None else f", against {number(of_baseline)} for the baseline"
            lines.append(
                f"The {design_name(part.answer)} can detect an effect of {number(effect)} in {outcome_units(part)}, "
                f"with 80% power, a two-sided 5% test, and half of the people in each arm{against}."
            )
        return lines


def whom_to_recruit(part: Part[DesignAnswer], weights: Mapping[str, float]) -> str:
    """The people or the shares, to complete "recruit"."""
    whole, used = counts(part.answer), sum(map(bool, weights.values()))
    people = counted(sum(whole.values()), "person", "people") if whole else ""
    if recruitment_option_kind(part) == "row":
        return f"{people} from {used:,} of the reference's {len(weights):,} rows".strip()
    listed = listed_weights(weights, whole, shown_options(part))
    return f"{people}: {listed}" if whole else f"in the shares {listed}"


def distances(mix: RecruitmentDetails | JointAnswer) -> list[str]:
    """How far the mix is from the reference, and from the source."""
    kl = f", KL {number(mix.kl)} nats" if isinstance(mix, RecruitmentDetails) and mix.kl is not None else ""
    lines = [f"Distance from the reference {quote(mix.reference)}: {percent(mix.tv)} of people moved{kl}."]
    if mix.ess is not None:
        lines.append(
            f"Overlap: reweighted to this mix, the source {quote(mix.source)} keeps {percent(mix.ess)} "
            "of its effective size."
        )
    return lines
