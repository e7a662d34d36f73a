"""The Stata and R files of an index: one pair for the recommended weights, and one for the design's."""

from collections.abc import Mapping

from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.joint.answer import JointAnswer
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.report.parts import Part, design_name, keeps_baseline, outcome_scales
from slopeopt.report.render.r_script import r_lines
from slopeopt.report.render.script_terms import as_comment, site_lookup, term_of
from slopeopt.report.render.stata_script import stata_lines


def index_scripts(part: Part[object], weights: Mapping[str, float]) -> dict[str, bytes]:
    """The scripts by file name: for the recommended index, and for the design's ``weights``, which may be the same.

    There are none where a weight or a z-score is undefined.
    """
    scales = outcome_scales(part.answer).values()
    if any(None in (own.mean, own.sd) and not own.sites for own in scales) or None in weights.values():
        return {}
    recommended, design = _file_stems(part)
    notes = _notes(part, "The index that slopeopt chose")
    if (baseline := _recommended_baseline(part)) is None:
        return _scripts(part, recommended, weights, notes) | _scripts(part, design, weights, notes)
    kept = _notes(part, "The recommended index, which has the baseline's weights")
    rejected = [
        f"NOT THE RECOMMENDED WEIGHTS. Those are in {recommended}.do and {recommended}.R.",
        "These are the optimum's weights, but the report recommends keeping the baseline's.",
    ]
    return _scripts(part, recommended, baseline, kept) | _scripts(part, design, weights, [*rejected, *notes])


def pointer_to_scripts(part: Part[object]) -> str:
    """The page's sentences on which scripts to use."""
    recommended, design = _file_stems(part)
    files = f"{recommended}.do (Stata) or {recommended}.R"
    lines = [f"To compute the recommended index, use {files}.", *_unreversed(part)]
    if isinstance(part.answer, DesignAnswer) and _recommended_baseline(part) is not None:
        lines[0] = f"To compute the recommended index, with the baseline's weights, use {files}."
        lines.append(
            f"The files {design}.do and {design}.R have the weights of the {design_name(part.answer)}, "
            "which are not recommended."
        )
    return " ".join(lines)


def _unreversed(part: Part[object]) -> list[str]:
    if not (isinstance(part.answer, DesignAnswer) and part.answer.backwards):
        return []
    return ["No script corrects a component that points the wrong way, so first settle that with 'reverse'."]


def _file_stems(part: Part[object]) -> tuple[str, str]:
    return f"{part.question}_recommended", f"{part.question}_score"


def _recommended_baseline(part: Part[object]) -> dict[str, float] | None:
    """The baseline's index weights, if the report recommends keeping them."""
    answer = part.answer
    if not isinstance(answer, SimplexAnswer | JointAnswer) or not keeps_baseline(answer):
        return None
    return answer.baseline.index if isinstance(answer, JointAnswer) else answer.baseline.weights


def _scripts(part: Part[object], stem: str, weights: Mapping[str, float], notes: list[str]) -> dict[str, bytes]:
    terms = [term_of(part, name, weight) for name, weight in weights.items() if weight]
    sites = site_lookup(part, terms[0])
    texts = {"do": stata_lines(terms, sites, notes), "R": r_lines(terms, sites, notes)}
    return {f"{stem}.{kind}": "\n".join([*lines, ""]).encode() for kind, lines in texts.items()}


def _notes(part: Part[object], subject: str) -> list[str]:
    notes = [f"{subject}, with the study's own z-scores. A row that lacks an outcome has none."]
    if not outcome_scales(part.answer):
        notes = [f"{subject}. Each column must be on the scale of the covariance table."]
    if part.data.standardize == "site":
        notes.append("Each site has its own z-scores. A row of any other site has no index.")
    notes += _unreversed(part)
    if where := part.data.where:
        notes.append(f"Every row is scored, though the study kept only those where {as_comment(where)}")
    return notes
