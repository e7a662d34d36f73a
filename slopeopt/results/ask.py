"""From checked settings to a posed question, and from that to its result."""

import warnings
from typing import Any

from slopeopt._utils.validation import as_list
from slopeopt.errors import SlopeoptWarning
from slopeopt.estimands.named import as_estimand
from slopeopt.questions.base import Question
from slopeopt.questions.index.design import IndexDesign
from slopeopt.questions.joint.design import JointDesign
from slopeopt.questions.recruitment.design import RecruitmentDesign
from slopeopt.questions.simplex.design import Terms
from slopeopt.questions.slope.question import SlopeQuestion
from slopeopt.questions.sources.pooled import PooledSourcesDesign
from slopeopt.questions.sources.separate import SeparateSourcesDesign
from slopeopt.results.classes import Result, make_result
from slopeopt.results.record import inputs, plain, tables_of
from slopeopt.study.study import Study
from slopeopt.uncertainty.assess import assess


def _terms(settings: dict[str, Any]) -> Terms:
    shared = {key: settings[key] for key in Terms.__dataclass_fields__}
    shared["estimand"] = as_estimand(settings["estimand"])
    return Terms(**shared)


def _slope(study: Study, settings: dict[str, Any]) -> Question:
    estimands = [as_estimand(spec) for spec in as_list(settings["estimand"])]
    source, target, index, gamma, threshold, tilt = (
        settings[k] for k in ("source", "target", "index", "gamma", "threshold", "tilt")
    )
    return SlopeQuestion(study, source, target, estimands, index, gamma, threshold, tilt)


def _index(study: Study | None, settings: dict[str, Any]) -> Question:
    return IndexDesign(
        study,
        _terms(settings),
        *(settings[key] for key in ("source", "target", "across", "objective", "covariance")),
    )


def _sources(study: Study, settings: dict[str, Any]) -> Question:
    keys = {key: settings[key] for key in ("target", "candidates", "combine", "choose", "index", "include", "exclude")}
    return (PooledSourcesDesign if settings["combine"] == "pooled" else SeparateSourcesDesign)(
        study, _terms(settings), **keys
    )


def _recruitment(study: Study, settings: dict[str, Any]) -> Question:
    return RecruitmentDesign(
        study,
        _terms(settings),
        *(settings[key] for key in ("source", "reference", "index", "n", "available")),
    )


def _joint(study: Study, settings: dict[str, Any]) -> Question:
    limits = {"index": settings["index_constraints"], "recruitment": settings["recruitment_constraints"]}
    return JointDesign(
        study, *(settings[key] for key in ("candidates", "reference", "attributes", "time_limit")), **limits
    )


_POSE: dict[str, Any] = {
    "slope": _slope,
    "index": _index,
    "sources": _sources,
    "recruitment": _recruitment,
    "joint": _joint,
}


def pose(name: str, study: Study | None, settings: dict[str, Any]) -> Question:
    """Resolve a question's names and targets, and check its overlap."""
    question: Question = _POSE[name](study, settings)
    return question


def warnings_of(question: Question) -> list[str]:
    for text in (note for table in tables_of(question) for note in table.notes):
        question.log.add(text)
    return question.log.texts()


def answer(name: str, question: Question, settings: dict[str, Any]) -> Result:
    found = question.answer()
    assess(question, found, settings["uncertainty"])
    found |= {"warnings": warnings_of(question), "inputs": inputs(question, name, settings)}
    return make_result(name, plain(found))


def ask(name: str, arguments: dict[str, Any]) -> Result:
    """Answer a public function's call, and raise its warnings at the caller's line."""
    settings = {key: value for key, value in arguments.items() if key != "study"}
    result = answer(name, pose(name, arguments["study"], settings), settings)
    for text in result.warnings:
        warnings.warn(text, SlopeoptWarning, stacklevel=4)
    return result
