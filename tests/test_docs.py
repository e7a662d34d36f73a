"""The manual's examples run, and its links and references hold."""

import inspect
import re
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import slopeopt
from slopeopt.cli.commands import app
from slopeopt.report import summary_text
from slopeopt.results.registry import all_views
from slopeopt.scenario.scenario import load_scenario

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path.read_text(encoding="utf-8") for path in [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/*.md"))]}
# Building the manual runs these pages, and checks the output that they quote.
BUILT = {name for name, text in PAGES.items() if re.search("^<!-- data:", text, re.MULTILINE)}


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", [name for name in PAGES if blocks(PAGES[name], "python") and name not in BUILT])
def test_python_examples(page, beside_star, own_registries, capsys):
    namespace = {}
    for code in blocks(PAGES[page], "python"):
        exec(compile(code, page, "exec"), namespace)
    printed = capsys.readouterr().out.splitlines()
    shown = [line for block in blocks(PAGES[page], "text") for line in block.splitlines()]
    assert shown or "assert" in PAGES[page]
    assert [line for line in shown if line not in printed] == []


def test_the_scenario_example(beside_star):
    (text,) = blocks(PAGES["scenarios.md"], "toml")
    Path("s.toml").write_text(text, encoding="utf-8")
    assert "The design is optimal" in summary_text(load_scenario(Path("s.toml")).run(), all_views())


@pytest.mark.slow
def test_the_tutorial_as_written(tmp_path, monkeypatch):
    # The bundled scenario has its own test, and the tutorial needs only its data, so keep just its first question.
    scenario = shutil.copytree(ROOT / "scenarios/star", tmp_path / "bundled/star") / "star.toml"
    scenario.write_text(scenario.read_text(encoding="utf-8").partition("frontier")[0], encoding="utf-8")
    monkeypatch.setattr("slopeopt.scenario.examples._home", lambda: tmp_path / "bundled")
    monkeypatch.chdir(tmp_path)
    page, said = PAGES["tutorial.md"], []
    steps = r'^```toml title="(add to )?(\S+)"\n(.*?)```|^(?:    )?((?:slopeopt|cd) [^\n]*)'
    for append, name, text, command in re.findall(steps, page, re.DOTALL | re.MULTILINE):
        if name:
            with open(name, "a" if append else "w", encoding="utf-8") as file:
                file.write(text)
        elif command.startswith("cd "):
            monkeypatch.chdir(command.removeprefix("cd "))
        else:
            said.append(CliRunner().invoke(app, command.split()[1:], catch_exceptions=False))
    assert [run.exit_code for run in said] == [0] * 4
    assert ["Keep the baseline" in run.stdout for run in said[1:]] == [False, True, True]
    assert all(Path("results", name).exists() for name in ["report.html", "index_recommended.do"])
    design = slopeopt.load_results("results/result.json")["index"]
    assert 0 < design.gain < 0.05
    gain = "gain {:.1%}, 95% interval {:.1%} to {:.1%}".format(design.held_out.gain, *design.held_out.interval)
    assert gain in " ".join(page.replace("−", "-").replace("\n>", "").split())


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
            assert (ROOT / ("" if (ROOT / name).exists() else "docs") / path).exists(), f"{name}: {path}"
            headings = re.findall(r"^#+ (.*)", PAGES.get(Path(path).name, ""), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert not anchor or anchor in slugs, f"{name}: {anchor}"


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
