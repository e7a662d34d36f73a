"""A scenario: TOML tables as posed questions."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slopeopt._utils.names import listing, quote, suggestion
from slopeopt._utils.records import Json
from slopeopt._utils.warning_log import NOT_PROVED, WarningLog
from slopeopt.errors import InputError, SlopeoptError
from slopeopt.questions.base import Question, StudyQuestion
from slopeopt.questions.document import FileHash
from slopeopt.questions.inspection import describe_data, describe_overlap
from slopeopt.results.document import document, run_question, with_notes
from slopeopt.results.registry import QUESTIONS
from slopeopt.scenario.toml_file import Toml, read_toml, resolve_paths
from slopeopt.study.bystanders import warn_of_bystanders
from slopeopt.study.settings import DataSettings
from slopeopt.study.study import Study
from slopeopt.uncertainty.settings import Uncertainty

_PYTHON_ONLY = ("study", "uncertainty", "tilt")


@dataclass(frozen=True)
class Scenario:
    """A scenario's questions, all posed before any is answered, so that a slip in the last one costs no wait.

    ``paths`` are the scenario's file and then each file that it reads. ``sha256`` is the hash of the first.
    """

    title: str | None
    questions: dict[str, Question[Any]]
    paths: list[Path]
    sha256: str

    def run(self) -> Json:
        """The JSON result."""
        return self.answer()[0]

    def answer(self) -> tuple[Json, list[str]]:
        """The JSON result, and those of its warnings that say more than the recommendations do."""
        parts, gathered, unsaid = {}, WarningLog(), WarningLog()
        for name, question in self.questions.items():
            own = WarningLog()
            with _within(name):
                parts[name] = run_question(name, question, own).to_dict()
            gathered.extend(own)
            unsaid.extend(own, but_checks=[NOT_PROVED, *parts[name].get("evidence_against", ())])
        files = [FileHash(self.paths[0].name, self.sha256)]
        return document(self.title, parts, gathered.texts(), files), unsaid.texts()

    def check(self) -> tuple[list[str], list[str]]:
        """Lines on the rows, strata, overlap and feasibility, and the warnings."""
        data: list[str] = []
        lines, gathered = [], WarningLog()
        for name, question in self.questions.items():
            log = question.posing_log.copy()
            with _within(name):
                lines += ["", f"[{name}] {question.check()}"]
                if question.study_fit is not None:
                    data = data or describe_data(question.study_fit)
                if isinstance(question, StudyQuestion):
                    lines += describe_overlap(question, log)
                    warn_of_bystanders(question.fit, question.sources, log)
            gathered.extend(with_notes(question, log))
        return data + lines, gathered.texts()


@contextmanager
def _within(name: str) -> Iterator[None]:
    """Make any error name the table in which it arose."""
    try:
        yield
    except SlopeoptError as error:
        if f"[{name}]" in str(error):
            raise
        raise type(error)(f"[{name}] {error}") from None


def load_scenario(path: Path) -> Scenario:
    tables, raw = read_toml(path)
    title = tables.pop("title", None)
    if title is not None and not isinstance(title, str):
        raise InputError('`title` must be text in quotes, as in title = "A test-score index".')
    _check_tables(tables)
    asked = [name for name in tables if name in QUESTIONS]
    if not asked:
        raise InputError(f"The scenario asks nothing. Add one of {', '.join(f'[{name}]' for name in QUESTIONS)}.")
    _check_filled_in(tables)
    paths = [path]
    tables = {name: resolve_paths(table, path.parent, paths, name == "data") for name, table in tables.items()}
    uncertainty = Uncertainty(**tables["uncertainty"]) if "uncertainty" in tables else None
    study = Study(**tables["data"]) if "data" in tables else None
    questions = {}
    for name in asked:
        with _within(name):
            kind = QUESTIONS[name].question
            settings = kind.settings_type.parse(**tables[name], uncertainty=uncertainty)
            # Beside other questions, one that needs no study is posed without it. Alone, it refuses an unused [data].
            questions[name] = kind.pose(study if settings.needs_study or len(asked) == 1 else None, settings)
    return Scenario(title, questions, paths, hashlib.sha256(raw).hexdigest())


def _check_tables(tables: Toml) -> None:
    known = ("data", *QUESTIONS, "uncertainty")
    for name, table in tables.items():
        if name not in known:
            place = "" if isinstance(table, dict) else " A key goes below the header of its table, such as [data]."
            raise InputError(
                f"Unknown table or key {quote(name)} in the scenario. {suggestion(name, ['title', *known])}{place}"
            )
        if not isinstance(table, dict):
            raise InputError(f"{quote(name)} must be a table: write [{name}] once, with its keys below it.")
        if reserved := [key for key in _PYTHON_ONLY if key in table]:
            raise InputError(
                f"Unknown key {listing(reserved)} in [{name}]: it is for Python. "
                "Uncertainty is its own table, [uncertainty]."
            )


def _check_filled_in(tables: Toml) -> None:
    """Name at once the keys that a starter scenario leaves for the user, and that nothing can run without."""
    data, lacking = tables.get("data", {}), []
    if "file" in data and not data.get("outcomes"):
        lacking.append("`outcomes`: one or more columns")
    has_sites = "site" in data or not isinstance(data.get("file", data.get("summary", data.get("effects"))), str)
    if not has_sites and tables.get("slope") == {}:
        lacking.append("`site`: the column of sites (with one site, give [slope] a `target` instead)")
    if lacking and data.keys() <= DataSettings.model_fields.keys():  # A misspelt key has a better message.
        raise InputError(f"[data] needs {'; and '.join(lacking)}.")
