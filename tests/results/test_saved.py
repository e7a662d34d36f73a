"""The results and scenarios that releases saved. Their data are simulated."""

import json
import shutil
from pathlib import Path

import pytest

from slopeopt import InputError, load_results
from slopeopt.report import report_files, summary_text
from slopeopt.results.fields import Record
from slopeopt.results.registry import QUESTIONS, all_views
from slopeopt.scenario.scenario import load_scenario

FOLDER = Path(__file__).parents[1] / "saved"
each_saved = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)


def undeclared(fields):
    """The names in a result or a group, at any depth, that its class does not declare."""
    for name in fields._data:
        if not hasattr(type(fields), name):
            yield name
        elif isinstance(value := getattr(fields, name), Record) and type(value) is not Record:
            yield from undeclared(value)


def key_paths(value):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item)}
    if isinstance(value, dict):
        return {(key, *rest) for key, item in value.items() for rest in key_paths(item) | {()}}
    return set()


@each_saved
def test_a_saved_result_opens_whole(path):
    saved, results = json.loads(path.read_bytes()), load_results(path)
    assert list(results) == [name for name in QUESTIONS if name in saved] != []
    for name, result in results.items():
        assert result.to_dict() == saved[name] | {"inputs": saved["inputs"]}
        assert list(undeclared(result)) == []
        assert ("New study" if name == "new_study" else "SLOPE") in repr(result)
        assert "<table" in result._repr_html_() and len(result.to_frame())


@pytest.mark.slow
@each_saved
def test_a_saved_result_gives_its_report(path):
    saved = json.loads(path.read_bytes())
    files = report_files(saved, all_views())
    assert saved["title"] in summary_text(saved, all_views()) and saved["title"] in files["report.html"].decode()
    for name in QUESTIONS.keys() & saved.keys():
        assert {Path(file).suffix for file in files if file.startswith(name)} >= {".csv", ".svg"}


@pytest.mark.slow
@each_saved
def test_a_saved_scenario_gives_every_field_that_it_gave(path, tmp_path):
    saved, fresh = json.loads(path.read_bytes()), load_scenario(path.with_suffix(".toml")).run()
    assert key_paths(saved) <= key_paths(fresh)
    for name in (QUESTIONS.keys() & saved.keys()) - {"slope"}:
        is_floored = saved[name].get("goal") == "error" and saved[name]["violation"]["floored"]
        again = at_saved_violation(path, name, saved[name]["violation"], tmp_path) if is_floored else fresh
        for key in ("objective", "slope"):
            assert again[name][key] == (saved[name][key] and pytest.approx(saved[name][key], rel=1e-4))


def at_saved_violation(path, name, violation, folder):
    """A saved floor rests on the plain mean of the sites' variances, which was wrong, so give that violation."""
    given = ", ".join(f"{key} = {violation[key]!r}" for key in ("size", "slope_share"))
    text = path.with_suffix(".toml").read_text(encoding="utf-8")
    shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
    (folder / "s.toml").write_text(text.replace(f"[{name}]", f"[{name}]\nviolation = {{{given}}}"), encoding="utf-8")
    return load_scenario(folder / "s.toml").run()


@pytest.mark.slow
def test_a_scenario_gives_the_same_declared_fields_in_any_order_of_calls():
    path = FOLDER / "format-1.toml"
    scenario = load_scenario(path)
    checked, first = scenario.check(), scenario.run()
    assert (scenario.run(), scenario.check(), load_scenario(path).run()) == (first, checked, first)
    for name in scenario.questions:
        assert list(undeclared(QUESTIONS[name].result(name, first[name]))) == []


def test_a_field_that_an_earlier_release_lacked_says_to_run_again():
    results = load_results(FOLDER / "format-1.json")
    assert list(results) == ["slope", "index", "sources", "recruitment", "joint"]
    with pytest.raises(AttributeError, match="'reason' was not computed .* again with this release"):
        _ = results["index"].held_out.reason
    with pytest.raises(AttributeError, match="It needs backtest=True"):
        _ = results["sources"].backtest
    with pytest.raises(AttributeError, match="has no field 'backtest'"):
        _ = results["index"].backtest


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 99, "inputs": {}}')
    with pytest.raises(InputError, match="Upgrade"):
        load_results(tmp_path / "result.json")
