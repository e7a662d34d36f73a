"""Opening a saved ``result.json``."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Literal, overload

from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.results.base import Result
from slopeopt.results.classes import (
    IndexResult,
    JointResult,
    NewStudyResult,
    RecruitmentResult,
    SlopeResult,
    SourcesResult,
)
from slopeopt.results.registry import QUESTIONS
from slopeopt.version import FORMAT

if TYPE_CHECKING:

    class ResultsByQuestion(dict[str, Result]):
        """A plain dict, in which a type checker knows each question's class."""

        @overload
        def __getitem__(self, name: Literal["slope"], /) -> SlopeResult: ...
        @overload
        def __getitem__(self, name: Literal["index"], /) -> IndexResult: ...
        @overload
        def __getitem__(self, name: Literal["sources"], /) -> SourcesResult: ...
        @overload
        def __getitem__(self, name: Literal["recruitment"], /) -> RecruitmentResult: ...
        @overload
        def __getitem__(self, name: Literal["joint"], /) -> JointResult: ...
        @overload
        def __getitem__(self, name: Literal["new_study"], /) -> NewStudyResult: ...
        @overload
        def __getitem__(self, name: str, /) -> Result: ...
        def __getitem__(self, name: str, /) -> Result: ...

else:
    ResultsByQuestion = dict


def load_results(path: str | os.PathLike[str]) -> ResultsByQuestion:
    """The results in a ``result.json`` that this or an earlier release saved.

    Parameters
    ----------
    path : path
        The file that ``slopeopt run --out`` or `Result.report` wrote.

    Returns
    -------
    dict
        A result for each question, by the name of its table.

    Raises
    ------
    InputError
        If the file is not a result, or comes from a later release.

    Examples
    --------
    >>> results = slopeopt.load_results("result.json")
    >>> results["index"].status
    'optimal'
    """
    try:
        saved = json.loads(Path(path).read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{quote(path)} cannot be read as a result.json: {error}.") from None
    if not isinstance(saved, dict) or not isinstance(saved.get("format"), int) or "inputs" not in saved:
        raise InputError(f"{quote(path)} is not a slopeopt result. Give the result.json that --out wrote.")
    if saved["format"] > FORMAT:
        raise InputError(f"{quote(path)} has format {saved['format']}, from a later release. Upgrade slopeopt.")
    return ResultsByQuestion(
        (name, registration.result(name, saved[name] | {"inputs": saved["inputs"]}, saved))
        for name, registration in QUESTIONS.items()
        if name in saved
    )
