"""`report` writes what --out does, and loses no file."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import slopeopt
from slopeopt import InputError, load_results
from slopeopt.results import folder

SAVED = Path(__file__).parents[1] / "saved"
TABLE = pd.DataFrame([[1.0, 0.2], [0.2, 2.0]], index=["a", "b"], columns=["a", "b"])


def contents(home):
    return {path.name: path.read_bytes() for path in home.iterdir()}


@pytest.fixture(scope="module")
def design():
    return slopeopt.design_index(None, covariance=TABLE)


@pytest.fixture
def undrawn(monkeypatch):
    """A report of two small files, for tests of what is kept."""
    monkeypatch.setattr(folder, "report_files", lambda *_: {"report.html": b"page", "index_weights.csv": b"new"})


@pytest.mark.slow
def test_a_fresh_result_and_its_loaded_copy_write_the_same_files(design, tmp_path):
    page = design.report(str(tmp_path / "new" / "a"))
    assert page == tmp_path / "new/a/report.html" and "Weight the index" in page.read_text(encoding="utf-8")
    loaded = load_results(page.with_name("result.json"))["index"]
    assert loaded.to_dict() == design.to_dict()
    assert contents(loaded.report(tmp_path / "b").parent) == contents(page.parent)
    assert {"index_weights.csv", "index_weights.tex", "index_weights.pdf"} < set(contents(page.parent))


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.json")), ids=lambda path: path.stem)
def test_a_saved_result_keeps_its_answer_title_and_version(path, tmp_path, undrawn):
    saved = json.loads(path.read_bytes())
    for name, result in load_results(path).items():
        written = json.loads(result.report(tmp_path / name).with_name("result.json").read_bytes())
        keys = ("format", "version", "title", "inputs", name)
        assert written == {key: saved[key] for key in keys} | {"warnings": saved[name]["warnings"]}


def test_a_file_of_the_users_is_replaced_only_when_asked(design, tmp_path, undrawn):
    (tmp_path / "index_weights.csv").write_text("mine")
    with pytest.raises(InputError, match=r"report\(\) would replace 'index_weights.csv'.*overwrite=True"):
        design.report(tmp_path)
    assert contents(tmp_path) == {"index_weights.csv": b"mine"}
    design.report(tmp_path, overwrite=True)
    assert contents(design.report(tmp_path).parent)["index_weights.csv"] == b"new"


def test_the_answers_to_other_questions_are_not_lost(design, tmp_path, undrawn):
    design.report(tmp_path)
    shutil.copy(SAVED / "format-1-strata.json", tmp_path / "result.json")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="lose its answer to 'slope'"):
        load_results(tmp_path / "result.json")["index"].report(tmp_path)
    assert contents(tmp_path) == before
    assert list(load_results(design.report(tmp_path, overwrite=True).with_name("result.json"))) == ["index"]


def test_an_input_is_never_replaced(tmp_path, undrawn):
    TABLE.to_csv(tmp_path / "index_weights.csv")
    design = slopeopt.design_index(None, covariance=tmp_path / "index_weights.csv")
    with pytest.raises(InputError, match="would overwrite the input"):
        design.report(tmp_path, overwrite=True)
    with pytest.raises(InputError, match=r"report\(\) needs a folder"):
        design.report(tmp_path / "index_weights.csv")
