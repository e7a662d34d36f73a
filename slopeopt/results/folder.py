"""One question's answer as a folder of files."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from slopeopt._utils.names import listing, quote
from slopeopt._utils.records import Json, from_json, to_json
from slopeopt.errors import InputError
from slopeopt.questions.document import Context, Document, FileHash
from slopeopt.report import report_files
from slopeopt.results.output import PYTHON, check_folder, write_files
from slopeopt.results.registry import QUESTIONS, view_of
from slopeopt.version import FORMAT, __version__


def write_report(folder: Path, question: str, data: Json, saved_as: Json, overwrite: bool) -> Path:
    """Write the report on an answer's ``data``, and return its page. ``saved_as`` replaces fields of the `Document`."""
    context = from_json(Context, data)
    inputs = [folder / file.name for file in context.inputs.files if _holds(folder, file)]
    check_folder(folder, ["result.json", "report.html"], inputs, overwrite, PYTHON)
    if not overwrite and (others := [name for name in _answered_in(folder) if name != question]):
        raise InputError(
            f"report() would replace the report in {quote(folder)}, and lose its answer to {listing(others)}. "
            f"Choose another folder, or add {PYTHON.overwrite}."
        )
    document = to_json(Document(FORMAT, __version__, None, context.inputs, context.warnings)) | saved_as
    document |= {"inputs": data["inputs"], question: {key: value for key, value in data.items() if key != "inputs"}}
    text = json.dumps(document, indent=1, allow_nan=False) + "\n"
    files = report_files(document, [view_of(question)]) | {"result.json": text.encode()}
    write_files(folder, files, inputs, overwrite, PYTHON)
    return folder / "report.html"


def _holds(folder: Path, file: FileHash) -> bool:
    """Whether an input is in the folder. A result knows its inputs by name and hash, and not by path."""
    with suppress(OSError), (folder / file.name).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == file.sha256
    return False


def _answered_in(folder: Path) -> list[str]:
    """The questions that the folder's result.json answers."""
    with suppress(OSError, ValueError, TypeError):
        saved = json.loads((folder / "result.json").read_bytes())
        return [name for name in QUESTIONS if name in saved]
    return []
