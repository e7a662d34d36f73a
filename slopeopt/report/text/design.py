"""The sentences that designs share."""

from slopeopt._utils.names import quote
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.joint.answer import JointAnswer
from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.questions.recruitment.answer import RecruitmentDetails
from slopeopt.questions.simplex.answer import SimplexBaseline
from slopeopt.questions.sources.answer import SourcesDetails
from slopeopt.questions.ties import TieFields
from slopeopt.report import parts
from slopeopt.report.formats import joined, number, percent
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.terms import pick
from slopeopt.report.text import error
from slopeopt.report.text.phrases import MOST_NAMED, in_worst_pair, interval_note, trimmed_share
from slopeopt.report.text.verdict import NO_GAIN


def against_baseline(answer: DesignAnswer, baseline_name: str) -> list[str]:
    """The SLOPE, the expected error and the objective beside the baseline's. The design's goal comes first."""
    named = "the baseline" if parts.keeps_baseline(answer) else f"the baseline ({baseline_name})"
    if answer.goal != "error":
        return [_slope(answer, named), *_objective(answer), *error.against_baseline(answer, "the baseline")]
    first = error.against_baseline(answer, named)
    slope = [] if answer.slope is None else [_slope(answer, "the baseline" if first else named)]
    return [*first, *_objective(answer), *slope]


def _slope(answer: DesignAnswer, baseline: str) -> str:
    before, gain, estimand = answer.baseline.slope, answer.gain, parts.estimand_name(answer)
    what = "Its SLOPE" if estimand == "mean" else f"Its SLOPE for the estimand {quote(estimand)}"
    text = f"{what}{in_worst_pair(answer)} is {number(answer.slope)}"
    text += interval_note(answer, answer.uncertainty.interval) if answer.uncertainty else ""
    text += f"; {baseline} has none" if before is None else f", against {number(before)} for {baseline}"
    if gain is None or answer.goal == "error":
        return f"{text}."
    if abs(gain) < NO_GAIN:
        return f"{text}: no fitted gain."
    return f"{text}: a fitted {'gain' if gain > 0 else 'loss'} of {percent(abs(gain))}."


def _objective(answer: DesignAnswer) -> list[str]:
    if not parts.has_own_objective(answer):
        return []
    before = answer.baseline.objective if isinstance(answer.baseline, SimplexBaseline) else None
    beside = "" if before is None else f", against {number(before)} for the baseline"
    aim = f"{parts.objective_sense(answer)} the {parts.objective_name(answer)}"
    return [f"The design is chosen to {aim}, which is {number(answer.solve.objective)}{beside}."]


def status(answer: parts.Optimised, basis: str = "data") -> str:
    """Whether the design is proved best, and whether other selections are as good."""
    given = f"for these {basis}" + (" and constraints" if answer.constraints else "")
    if isinstance(answer, TieFields) and answer.tied:
        opening = f"There is no single optimum {given}:" if answer.solve.proved else f"{_unproved(answer)} Besides,"
        return f"{opening} {_tie(answer, parts.objective_name(answer))}"
    if not answer.solve.proved:
        return _unproved(answer)
    scope = f" only in {parts.objective_name(answer)}," if parts.keeps_baseline(answer) else ""
    return f"The design is optimal{scope} {given}."


def _tie(ties: TieFields, objective: str) -> str:
    count = f"{'' if ties.tied_count_exact else 'at least '}{ties.tied_count:,}"
    text = f"this is one of {count} selections that tie in {objective}"
    if isinstance(ties, NewStudyAnswer):  # Convenience, or the list's order, may follow what the attributes miss.
        return f"{text}, so draw at random among sites that are alike."
    if ties.tied_estimates is None:
        return f"{text}, so choose among them on other grounds."
    low, high = map(number, ties.tied_estimates)
    if low == high:
        return f"{text}, each with an estimate of {low}."
    return f"{text}. Their estimates run from {low} to {high}, so choose among them on grounds other than the estimate."


def _unproved(answer: parts.Optimised) -> str:
    if answer.solve.gap is None:
        return "The design is feasible, but not proved best, and its gap to the best is unknown."
    # One decimal would give 0.14% as "at most 0.1%".
    gap = f"{answer.solve.gap * 100:.2g}%" if answer.solve.gap < 0.01 else percent(answer.solve.gap)
    return f"The design is feasible, but not proved best: the gap to the best is at most {gap}."


def estimate(answer: DesignAnswer, measure: ShownMeasure) -> list[str]:
    def shown(value: NumberOrTerms) -> str:
        if not isinstance(value, dict):
            return measure.number(value)
        return joined([f"{quote(term)} {number(v)}" for term, v in list(value.items())[:MOST_NAMED]], len(value))

    value, before = answer.estimate, answer.baseline.estimate
    if value is None:
        return []
    text = f"The estimate ({measure.named(answer.estimate_of)}) is {shown(value)}"
    if answer.uncertainty:
        text += interval_note(answer, pick(answer.uncertainty.estimate.estimate_interval), measure.number)
    if len(parts.pairs(answer)) > 1:
        return [f"{text} in the most sensitive pair."]
    if before is not None:
        text += f", against {shown(before)} for the baseline"
        if not (measure.ratio or isinstance(value, dict) or isinstance(before, dict)):
            text += f": a move of {number(value - before)}"
    return [f"{text}."]


def trimming(answer: DesignAnswer) -> list[str]:
    own = parts.details(answer, SourcesDetails) or parts.details(answer, RecruitmentDetails)
    if single := (answer if isinstance(answer, JointAnswer) else own):
        return trimmed_share(single.trimmed or 0)
    return trimmed_share(max((pair.trimmed or 0 for pair in parts.pairs(answer)), default=0))
