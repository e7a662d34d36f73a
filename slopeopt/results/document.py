"""The record of a question's inputs, and several answers as one JSON document."""

from collections.abc import Mapping
from typing import Any

from slopeopt._utils.records import Json, to_json
from slopeopt.questions.base import Question, StudyQuestion
from slopeopt.results.scoring import scoring_record
from slopeopt.results.serialise import setting_to_json
from slopeopt.version import FORMAT, __version__


def inputs_of(name: str, question: Question[Any]) -> Json:
    """File hashes, the settings used, and the account of rows."""
    files = dict.fromkeys(file for table in question.tables for file in table.files)
    own = {key: value for key, value in question.settings if key != "uncertainty"}
    inputs: Json = {
        "files": [{"name": file, "sha256": digest} for file, digest in files],
        "settings": {name: setting_to_json(own)},
        "rows": None,
        "target_rows": {},
    }
    if isinstance(question, StudyQuestion):
        inputs["settings"]["data"] = setting_to_json(question.fit.settings)
        inputs["rows"] = question.fit.sample.account
        if name in ("index", "joint") and (record := scoring_record(question.fit)):
            inputs["scoring"] = record
        inputs["target_rows"] = {target.name: target.account for target in question.targets if target.account}
    if (uncertainty := question.settings.uncertainty) is not None:
        # `jobs` changes no number, so it stays out of the record.
        inputs["settings"]["uncertainty"] = uncertainty.model_dump(exclude={"jobs"})
    return dict(to_json(inputs))


def document(title: str | None, parts: Mapping[str, Json]) -> Json:
    """The JSON result, from each question's ``to_dict()``."""
    merged: Json = {"files": [], "settings": {}, "rows": None, "target_rows": {}}
    answers = {}
    for name, part in parts.items():
        own = part["inputs"]
        merged["files"] += [file for file in own["files"] if file not in merged["files"]]
        merged["settings"] |= own["settings"]
        merged["target_rows"] |= own["target_rows"]
        merged |= {"scoring": own["scoring"]} if "scoring" in own else {}
        merged["rows"] = merged["rows"] or own["rows"]
        answers[name] = {key: value for key, value in part.items() if key != "inputs"}
    warnings = list(dict.fromkeys(text for part in parts.values() for text in part["warnings"]))
    return {"format": FORMAT, "version": __version__, "title": title, "inputs": merged, "warnings": warnings, **answers}
