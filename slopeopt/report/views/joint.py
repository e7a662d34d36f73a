"""The view of the joint design."""

from collections.abc import Iterator, Mapping

from slopeopt._utils.names import quote
from slopeopt.questions.joint.answer import JointAnswer
from slopeopt.report.parts import Chart, Part, level, shown_options
from slopeopt.report.tables import recruits
from slopeopt.report.tables.table import ReportColumn, ReportTable, Value
from slopeopt.report.text.phrases import listed_names, listed_weights
from slopeopt.report.text.verdict import instruction
from slopeopt.report.views.design import DesignView
from slopeopt.report.views.narrow import narrow_weights
from slopeopt.report.views.recruitment import distances, whom_to_recruit


class JointView(DesignView[JointAnswer]):
    """An index, a source and a recruitment mix, and what each of them gains alone."""

    answer_type = JointAnswer

    def __init__(self) -> None:
        baseline_name = "equal weights, sites in proportion to their rows, and the reference mix"
        super().__init__("joint", "Joint design", baseline_name=baseline_name)

    def decision(self, part: Part[JointAnswer]) -> str:
        sites, reference = listed_names(part.answer.candidates), quote(part.answer.reference)
        return (
            f"index weights, one source among {sites}, and a recruitment mix with the reference {reference} together,"
        )

    def design_sentences(self, part: Part[JointAnswer]) -> list[str]:
        answer = part.answer
        action = f"take the evidence from {quote(answer.source)}, weight the index {listed_weights(answer.index)}, "
        return [instruction(answer, f"{action}and recruit {whom_to_recruit(part, answer.recruitment)}")]

    def extra_context(self, part: Part[JointAnswer]) -> list[str]:
        return distances(part.answer)

    def tables(self, part: Part[JointAnswer]) -> list[ReportTable]:
        of_recruits = recruits.tables(part, part.answer.recruits, part.answer.recruitment)
        return [_weights(part), *super().tables(part), *of_recruits, _candidates(part.answer), _levers(part.answer)]

    def short_tables(self, part: Part[JointAnswer]) -> list[ReportTable]:
        return [*super().short_tables(part), *narrow_weights([_weights(part)])]

    def extra_caveats(self, part: Part[JointAnswer]) -> list[str]:
        return [f"The design's source is {quote(part.answer.source)}."] if self.keeps_baseline(part) else []

    def charts(self, part: Part[JointAnswer]) -> Iterator[Chart]:
        from slopeopt.report.figures import joint

        yield joint.weights(part, self.title)
        yield from super().charts(part)
        yield joint.levers(part.answer)

    def index_weights(self, part: Part[JointAnswer]) -> dict[str, float]:
        return part.answer.index


def _weights(part: Part[JointAnswer]) -> ReportTable:
    """A row for each outcome of the index, and then for each option of the recruitment mix."""
    answer, baseline, spread = part.answer, part.answer.baseline, part.answer.choice_uncertainty

    def stacked(index: Mapping[str, Value], recruitment: Mapping[str, Value]) -> list[Value]:
        return [index[name] for name in answer.index] + [recruitment[name] for name in answer.recruitment]

    shares = stacked(answer.index, answer.recruitment)
    intervals = stacked(spread.index_intervals, spread.recruitment_intervals) if spread else []
    columns = [
        ReportColumn("option", "Option", [*answer.index, *answer.recruitment], "text", shown=shown_options(part)),
        ReportColumn(
            "lever", "Lever", ["index"] * len(answer.index) + ["recruitment"] * len(answer.recruitment), "text"
        ),
        ReportColumn("weight", "Weight", shares, "weight"),
        ReportColumn("weight", f"{level(answer)} interval", intervals, "weight", is_interval=True),
        ReportColumn("se", None, stacked(spread.index_se, spread.recruitment_se) if spread else []),
        ReportColumn("baseline", "Baseline", stacked(baseline.index, baseline.recruitment), "weight"),
    ]
    return ReportTable("weights", "The design against the baseline", columns, shares, terminal_rows=20, indexed=True)


def _candidates(answer: JointAnswer) -> ReportTable:
    best = answer.choice_uncertainty.best_probability if answer.choice_uncertainty else {}
    columns = [ReportColumn("site", "Site", list(best), "text")]
    columns.append(ReportColumn("best_probability", "Best in draws", list(best.values()), "percent"))
    return ReportTable("candidates", "How often each site is chosen", columns, list(best.values()), terminal_rows=5)


def _levers(answer: JointAnswer) -> ReportTable:
    rows = answer.levers
    columns = [
        ReportColumn("lever", "Lever", [*(row.lever for row in rows), "all three"], "text"),
        ReportColumn("slope", "SLOPE", [row.slope for row in rows] + [answer.slope], "brief"),
        ReportColumn("gain", "Fitted gain", [row.gain for row in rows] + [answer.gain], "gain"),
    ]
    return ReportTable("levers", "Each lever alone, with the others at the baseline", columns, terminal_rows=4)
