"""A question's answer and inputs as strict JSON data, and several of them as one document."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from slopeopt._utils.validation import recorded
from slopeopt.questions.base import Question
from slopeopt.tables import Table
from slopeopt.version import FORMAT, __version__

QUESTIONS = ("slope", "index", "sources", "recruitment", "joint")


def plain(value: Any) -> Any:
    """A fresh copy made of JSON's own types, with None for what is undefined."""
    kind = type(value)
    if kind is float:
        return value if math.isfinite(value) else None
    if kind is dict:
        # Text and finite numbers, nearly all of a large table, pass without a call.
        return {k: v if type(v) is str or (type(v) is float and v - v == 0) else plain(v) for k, v in value.items()}
    if kind is list or kind is tuple:
        return [plain(item) for item in value]
    return plain(value.tolist()) if isinstance(value, np.ndarray | np.generic) else value


def tables_of(question: Question) -> list[Table]:
    tables = [question.fit.sample.table] if question.has_data else []
    tables += [target.table for target in question.targets if target.table is not None]
    return [*tables, *question.tables]


def inputs(question: Question, name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """File hashes, the settings used, and the account of rows."""
    files = {(table.name, table.sha256): None for table in tables_of(question) if table.sha256}
    record: dict[str, Any] = {
        "files": [{"name": file, "sha256": digest} for file, digest in files],
        "settings": {name: recorded({key: value for key, value in settings.items() if key != "uncertainty"})},
        "rows": None,
        "target_rows": {target.name: target.account for target in question.targets if target.account},
    }
    if question.has_data:
        record["settings"]["data"] = recorded(question.fit.settings)
        record["rows"] = question.fit.sample.account
    if settings.get("uncertainty") is not None:
        # `jobs` changes no number, so it stays out of the record.
        record["settings"]["uncertainty"] = settings["uncertainty"].model_dump(exclude={"jobs"})
    return record


def document(title: str | None, parts: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """The JSON result, from each question's ``to_dict()``."""
    merged: dict[str, Any] = {"files": [], "settings": {}, "rows": None, "target_rows": {}}
    answers = {}
    for name, part in parts.items():
        own = part["inputs"]
        merged["files"] += [file for file in own["files"] if file not in merged["files"]]
        merged["settings"] |= own["settings"]
        merged["target_rows"] |= own["target_rows"]
        merged["rows"] = merged["rows"] or own["rows"]
        answers[name] = {key: value for key, value in part.items() if key != "inputs"}
    warnings = list(dict.fromkeys(text for part in parts.values() for text in part["warnings"]))
    return {
        "format": FORMAT,
        "version": __version__,
        "title": title,
        "inputs": merged,
        "warnings": warnings,
        **answers,
    }
