"""A scenario: TOML tables as calls of the public functions."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slopeopt import api as questions
from slopeopt._utils.names import listing, quote, suggestion
from slopeopt._utils.validation import check_arguments
from slopeopt.errors import InputError, SlopeoptError
from slopeopt.questions.base import Question
from slopeopt.questions.inspection import describe_data, describe_overlap
from slopeopt.results.ask import answer, pose, warnings_of
from slopeopt.results.record import QUESTIONS, document
from slopeopt.scenario.toml_file import read_toml, resolve_paths
from slopeopt.study.study import Study
from slopeopt.uncertainty.settings import Uncertainty

_FUNCTIONS: dict[str, Any] = {
    name: getattr(questions, name if name == "slope" else f"design_{name}") for name in QUESTIONS
}
_TABLES = ("data", *QUESTIONS, "uncertainty")


@dataclass(frozen=True)
class Scenario:
    """Every question is posed before any is answered, so that a slip in the last one costs no wait.

    ``paths`` are all the files that it reads, itself included.
    """

    title: str | None
    study: Study | None
    posed: dict[str, tuple[Question, dict[str, Any]]]
    paths: list[Path]
    file: dict[str, str]

    def run(self) -> dict[str, Any]:
        """The JSON result."""
        parts = {}
        for name, (question, settings) in self.posed.items():
            with _within(name):
                parts[name] = answer(name, question, settings).to_dict()
        result = document(self.title, parts)
        result["inputs"]["files"].insert(0, self.file)
        return result

    def check(self) -> tuple[list[str], list[str]]:
        """Lines on the rows, strata, overlap and feasibility, and the warnings."""

        first = next(iter(self.posed.values()))[0]
        lines = describe_data(first.fit) if first.has_data else []
        for name, (question, _) in self.posed.items():
            with _within(name):
                lines += ["", f"[{name}] " + "; ".join(question.check()), *describe_overlap(question)]
        return lines, list(dict.fromkeys(text for question, _ in self.posed.values() for text in warnings_of(question)))


@contextmanager
def _within(name: str) -> Iterator[None]:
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
    for name, table in tables.items():
        if name not in _TABLES:
            place = "" if isinstance(table, dict) else " A key goes below the header of its table, such as [data]."
            raise InputError(
                f"Unknown table or key {quote(name)} in the scenario. {suggestion(name, ['title', *_TABLES])}{place}"
            )
        if not isinstance(table, dict):
            raise InputError(f"{quote(name)} must be a table: write [{name}] once, with its keys below it.")
        if reserved := [key for key in ("study", "uncertainty", "tilt") if key in table]:
            raise InputError(
                f"Unknown key {listing(reserved)} in [{name}]: it is for Python. "
                "Uncertainty is its own table, [uncertainty]."
            )
    asked = [name for name in tables if name in QUESTIONS]
    if not asked:
        raise InputError(f"The scenario asks nothing. Add one of {', '.join(f'[{name}]' for name in QUESTIONS)}.")
    paths = [path]
    tables = {name: resolve_paths(table, path.parent, paths) for name, table in tables.items()}
    uncertainty = Uncertainty(**tables["uncertainty"]) if "uncertainty" in tables else None
    study = Study(**tables["data"]) if "data" in tables else None
    posed = {}
    for name in asked:
        if study is None and name != "index":
            raise InputError(f"[{name}] needs [data], with a `file` or a `summary`.")
        alone = name == "index" and "covariance" in tables[name] and len(asked) > 1
        with _within(name):
            given = tables[name] | {"study": None if alone else study, "uncertainty": uncertainty}
            settings = check_arguments(_FUNCTIONS[name], f"[{name}]", given)
            posed[name] = (pose(name, settings.pop("study"), settings), settings)
    return Scenario(title, study, posed, paths, {"name": path.name, "sha256": hashlib.sha256(raw).hexdigest()})
