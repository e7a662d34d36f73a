"""A field that the report reads by a wrong name is caught before it can silence a sentence."""

import re
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import slopeopt
from slopeopt.expected_error.violation import GivenViolation
from slopeopt.report.recorded import RecordedFile, RecordedQuestion, RecordedTarget, RecordedViolation
from slopeopt.results.registry import QUESTIONS
from slopeopt.study.given_targets.settings import TargetSettings
from slopeopt.study.settings import FileSettings

# Fields of answers, of their nested and inline groups, of the inputs and of the settings.
READ = re.compile(r"(?<=\w\.)(trimmed|effective_size|bias_se|correlation|mde|beats_baseline|sha256|cluster|tilt)\b")


@pytest.mark.slow
def test_mypy_catches_a_misspelt_field_wherever_the_report_reads_it(tmp_path):
    package = shutil.copytree(Path(slopeopt.__file__).parent, tmp_path / "slopeopt")
    slips = set()
    for path in (package / "report").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        path.write_text(READ.sub(r"\1x", source), encoding="utf-8")
        slips |= {(path.name, str(source.count("\n", 0, read.start()) + 1), read[1]) for read in READ.finditer(source)}
    command = [sys.executable, "-m", "mypy", "--ignore-missing-imports", "--follow-imports=silent", "slopeopt/report"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    caught = set(re.findall(r'(\w+\.py):(\d+): error: .* has no attribute "(\w+)x"', run.stdout))
    assert "trimmed" in {name for _, _, name in slips}
    assert caught == slips, run.stdout + run.stderr


@pytest.mark.parametrize(
    ("recorded", "models"),
    [
        (RecordedFile, [FileSettings]),
        (RecordedTarget, [TargetSettings]),
        (RecordedViolation, [GivenViolation]),
        (RecordedQuestion, [registration.question.settings_type for registration in QUESTIONS.values()]),
    ],
)
def test_each_recorded_setting_is_a_key_that_users_can_give(recorded, models):
    assert {field.name for field in fields(recorded)} <= {key for model in models for key in model.model_fields}
