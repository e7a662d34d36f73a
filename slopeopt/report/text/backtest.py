"""The backtest in sentences."""

from slopeopt.questions.answers import DesignAnswer
from slopeopt.report.formats import counted, number, percent
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import level
from slopeopt.report.text.phrases import interval_note
from slopeopt.report.text.verdict import is_cited


def against_baseline(answer: DesignAnswer, measure: ShownMeasure) -> list[str]:
    test = answer.backtest
    if not test or is_cited(answer, "backtest"):
        return []
    if not test.sites:
        return ["No round of the backtest could be solved, so its real error is unknown."]
    text = (
        f"On {counted(test.sites, f'left-out {measure.site}')}, its real error is {number(test.error)}, "
        f"against {number(test.baseline_error)} for the baseline"
    )
    if test.ratio is not None:
        name = "an error ratio" if measure.ratio else "a ratio"  # Or it would be read as the effect.
        text += f": {name} of {number(test.ratio)}{interval_note(answer, test.interval)}"
    return [f"{text}."]


def context(answer: DesignAnswer, site: str) -> list[str]:
    test, lines = answer.backtest, []
    if not test or not test.sites:
        return []
    if is_cited(answer, "backtest"):
        lines.append(
            f"The backtest's real error is {number(test.error)}, against {number(test.baseline_error)} "
            "for the baseline."
        )
    if test.interval:
        lines.append(f"The interval for the backtest's ratio is rough, because its rounds share {site}s.")
    if test.coverage is not None:
        lines.append(
            f"The expected error's {level(answer)} intervals covered {percent(test.coverage)} of the left-out {site}s."
        )
    if test.random_error is not None:
        lines.append(f"As many {site}s picked at random have a real error of {number(test.random_error)}.")
    if failed := sum(test.failed.values()):
        lines.append(
            f"The backtest leaves out {failed:,} of its {failed + test.sites:,} rounds, which could not be solved."
        )
    return lines
