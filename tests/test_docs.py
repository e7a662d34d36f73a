"""The manual's examples run, and its links and references hold."""

import inspect
import json
import re
import shutil
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import slopeopt
from slopeopt.report import summary_text
from slopeopt.report.render.page import methods_paragraphs
from slopeopt.results.registry import all_views
from slopeopt.scenario.scenario import load_scenario

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path.read_text(encoding="utf-8") for path in [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/*.md"))]}


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if blocks(text, "python")])
def test_python_examples(page, beside_star, own_registries, capsys):
    shutil.copy(ROOT / "scenarios/bcg/trials.csv", ".")
    namespace = {}
    for code in blocks(PAGES[page], "python"):
        exec(compile(code, page, "exec"), namespace)
    printed = capsys.readouterr().out.splitlines()
    if page == "README.md":
        printed += summary_text(load_scenario(ROOT / "scenarios/schools/schools.toml").run(), all_views()).splitlines()
    shown = [line for block in blocks(PAGES[page], "text") for line in block.splitlines()]
    assert shown or "assert" in PAGES[page]
    assert [line for line in shown if line not in printed] == []


def test_the_scenario_example(beside_star):
    (text,) = blocks(PAGES["scenarios.md"], "toml")
    Path("s.toml").write_text(text, encoding="utf-8")
    assert "The design is optimal" in summary_text(load_scenario(Path("s.toml")).run(), all_views())


@pytest.mark.slow
def test_the_tutorial(beside_star):
    (text,) = blocks(PAGES["tutorial.md"], "toml")
    Path("plan.toml").write_text(text, encoding="utf-8")
    scenario = load_scenario(Path("plan.toml"))
    result = scenario.run()
    said = "\n".join(
        [*scenario.check()[0], summary_text(result, all_views()), *methods_paragraphs(result, all_views())]
    )
    assert [
        line for block in blocks(PAGES["tutorial.md"], "text") for line in block.splitlines() if line not in said
    ] == []
    Path("results").mkdir()
    Path("results/result.json").write_text(json.dumps(result), encoding="utf-8")
    names = {"slopeopt": slopeopt}
    exec("\n".join(re.findall(r"^    (\w+ = .*)", PAGES["tutorial.md"], re.MULTILINE)), names)
    rows, scale = pd.read_csv("star.csv"), names["design"].scale
    rows["reading_k"] = rows.reading_k.clip(384, 545)
    equal_weights = ((rows[scale.index] - scale["mean"]) / scale.sd).mean(axis=1, skipna=False)
    assert list(names["scores"]) == pytest.approx(list(equal_weights.where(rows.lunch.notna())), nan_ok=True)


def test_the_new_study_scenario_has_the_keys_of_its_python():
    (text,), (_, code, *_) = (blocks(PAGES["new-study.md"], language) for language in ("toml", "python"))
    names = {"slopeopt": SimpleNamespace(design_new_study=dict)}
    exec(code, names)
    assert tomllib.loads(text) == {"new_study": names["plan"]}


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
            assert (ROOT / ("" if (ROOT / name).exists() else "docs") / path).exists(), f"{name}: {path}"
            headings = re.findall(r"^#+ (.*)", PAGES.get(Path(path).name, ""), re.MULTILINE)
            assert not anchor or anchor in [h.lower().replace(" ", "-") for h in headings], f"{name}: {anchor}"


def test_every_key_and_public_name_is_documented():
    functions = [getattr(slopeopt, name) for name in slopeopt.__all__ if name.startswith(("design_", "slope"))]
    functions += [slopeopt.Study, slopeopt.Uncertainty]
    keys = {key for function in functions for key in inspect.signature(function).parameters}
    keys -= {"data", "study", "uncertainty", "tilt"}
    assert [key for key in keys if f"`{key}`" not in PAGES["scenarios.md"]] == []
    assert [name for name in slopeopt.__all__ if f"`{name}" not in PAGES["python.md"]] == []
    assert set(re.findall(r"^::: slopeopt.(\w+)$", PAGES["reference.md"], re.M)) == {*slopeopt.__all__} - {
        "__version__"
    }
