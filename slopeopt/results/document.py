"""From a posed question to its result, and from several results to one JSON document."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from slopeopt._utils.names import name_key
from slopeopt._utils.records import Json, from_json, to_json
from slopeopt._utils.validation import is_frame
from slopeopt._utils.warning_log import WarningLog
from slopeopt.questions.base import Question, StudyQuestion
from slopeopt.questions.document import Context, Document, FileHash, Inputs
from slopeopt.results.base import Result
from slopeopt.results.registry import QUESTIONS
from slopeopt.results.scoring import scoring_record
from slopeopt.version import FORMAT, __version__


def with_notes(question: Question[Any], log: WarningLog) -> WarningLog:
    """The warnings from reading a question's tables, and then those in the log."""
    whole = WarningLog(text for table in question.tables for text in table.notes)
    whole.extend(log)
    return whole


def run_question(name: str, question: Question[Any], gathered: WarningLog | None = None) -> Result:
    """Answer a question. Its warnings are also added to ``gathered``, which merges those of several questions."""
    log = question.posing_log.copy()
    answer = to_json(question.answer(log))
    log = with_notes(question, log)
    if gathered is not None:
        gathered.extend(log)
    return QUESTIONS[name].result(name, answer | to_json(Context(log.texts(), inputs_of(name, question))))


def inputs_of(name: str, question: Question[Any]) -> Inputs:
    """File hashes, the settings used, and the account of rows."""
    files = list(dict.fromkeys(FileHash(*file) for table in question.tables for file in table.files))
    settings = {name: _recorded({key: value for key, value in question.settings if key != "uncertainty"})}
    if (fit := question.study_fit) is not None:
        settings["data"] = _recorded(fit.settings)
    if (uncertainty := question.settings.uncertainty) is not None:
        # `jobs` changes no number, so it stays out of the record.
        settings["uncertainty"] = uncertainty.model_dump(exclude={"jobs"})
    labels = _variable_labels(question, settings[name].get("similar") or []) or None
    if not isinstance(question, StudyQuestion):
        return Inputs(files, settings, None if fit is None else fit.sample.account, {}, labels=labels)
    target_rows = {target.name: target.account for target in question.targets if target.account}
    scoring = scoring_record(question.fit) if name in ("index", "joint") else None
    return Inputs(files, settings, question.fit.sample.account, target_rows, scoring, labels)


def _variable_labels(question: Question[Any], similar: Sequence[str]) -> dict[str, str]:
    """The labels of the data's columns that have a role, and of the attributes in ``similar``, where they say more."""
    used = [(table, similar) for table in question.other_tables]
    if (fit := question.study_fit) is not None:
        data = fit.settings
        roles = (data.site, data.treatment, data.weight, data.cluster, data.adjust)
        used.insert(0, (fit.sample.table, [*data.outcomes, *data.covariates, *filter(None, roles)]))
    labels: dict[str, str] = {}
    for table, columns in used:
        for column in columns:
            if (label := table.variable_label(column)) and name_key(label) != name_key(column):
                labels.setdefault(table.columns.labels[table.columns.find(column, table.name)], label)
    return labels


def _recorded(value: Any) -> Any:
    """A setting as the result records it. Objects are described, not stored."""
    if is_frame(value):
        return f"a data frame of {len(value):,} rows"
    if isinstance(value, BaseModel):
        return _recorded(dict(value))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _recorded(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_recorded(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.path.basename(value)
    return value if value is None or isinstance(value, str | int | float) else repr(value)


def document(
    title: str | None, parts: Mapping[str, Json], warnings: Sequence[str] = (), scenario: Sequence[FileHash] = ()
) -> Json:
    """The JSON result, from each question's ``to_dict()``, their merged ``warnings`` and the scenario's own file."""
    inputs = _merged([from_json(Inputs, part["inputs"]) for part in parts.values()], scenario)
    answers = {name: {key: value for key, value in part.items() if key != "inputs"} for name, part in parts.items()}
    return to_json(Document(FORMAT, __version__, title, inputs, list(warnings))) | answers


def _merged(each: Sequence[Inputs], scenario: Sequence[FileHash]) -> Inputs:
    """The inputs of several questions as one, with the scenario's own file first."""
    return Inputs(
        files=[*scenario, *dict.fromkeys(file for own in each for file in own.files)],
        settings={table: keys for own in each for table, keys in own.settings.items()},
        rows=next((own.rows for own in each if own.rows), None),
        target_rows={name: account for own in each for name, account in own.target_rows.items()},
        scoring=next((own.scoring for own in reversed(each) if own.scoring), None),
        labels={column: label for own in each if own.labels for column, label in own.labels.items()} or None,
    )
