import errno
import io
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest
from makers import covariance, labelled, summary, trial

from slopeopt import InputError, __version__, cli, load_results, report
from slopeopt.results import output
from slopeopt.scenario.examples import copy_example, titles

DATA = '[data]\nfile = "trial.csv"\nsite = "site"\ncovariates = ["group"]\n'
DATA += 'outcomes = ["a", "b", "c"]\ntreatment = "treated"\n'
INDEX = '[index]\nsource = "east"\ntarget = "west"\n'


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Run the command in a folder that holds trial.csv. Gives the exit code, output and messages."""
    monkeypatch.chdir(tmp_path)
    trial().to_csv("trial.csv", index=False)

    def call(*words, scenario=None):
        if scenario is not None:
            Path("s.toml").write_text(scenario, encoding="utf-8")
        monkeypatch.setattr(sys, "argv", ["slopeopt", *words])
        with pytest.raises(SystemExit) as caught:
            cli.main()
        return caught.value.code, *capfd.readouterr()

    return call


@pytest.fixture
def no_figures(monkeypatch):
    """Write a stand-in for the report, whose figures take seconds to draw."""
    monkeypatch.setattr(report, "report_files", lambda result, views: {"report.html": b"page"})


@pytest.mark.parametrize("command", ["check", "run"])
def test_too_many_pairs_are_refused(run, command):
    pd.DataFrame({"site": [*range(1000)] * 2, "y": range(2000)}).to_csv("many.csv", index=False)
    scenario = '[data]\nfile = "many.csv"\nsite = "site"\noutcomes = ["y"]\n[slope]\n'
    code, out, err = run(command, "s.toml", scenario=scenario)
    assert (code, out) == (2, "")
    assert "There are 999,000 rows to report, and the limit is 500,000." in " ".join(err.split())


def test_json_is_alone_on_standard_output(run):
    code, out, err = run("run", "s.toml", "--json", scenario=DATA + 'reverse = ["b"]\n' + INDEX + "[slope]\n")
    result = json.loads(out, parse_constant=pytest.fail)
    assert (code, result["format"], result["inputs"]["rows"]["read"]) == (0, 1, 1500)
    assert [file["name"] for file in result["inputs"]["files"]] == ["s.toml", "trial.csv"]
    assert [(row["source"], row["target"]) for row in result["slope"]["rows"]][:2] == [
        ("east", "north"),
        ("east", "west"),
    ]
    assert result["warnings"][0] in err


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("more", "code", "said"),
    [
        ('constriants = ["a >= 0.1"]', 2, "Did you mean 'constraints'"),
        ('constraints = ["a >= 0.6", "b >= 0.6"]', 3, "b >= 0.6"),
    ],
)
def test_exit_codes(run, command, more, code, said):
    found, out, err = run(command, "s.toml", scenario=DATA + INDEX + more)
    assert (found, out) == (code, "")
    assert said in err


def test_check_shows_rows_strata_and_overlap(run):
    code, out, _ = run("check", "s.toml", scenario=DATA + INDEX + 'constraints = ["a >= 0.5"]')
    assert code == 0
    for words in ("1,500 read", "'g0', 'g1', 'g2'", "'east' with 'west': covers 100.0%", "the constraint can hold"):
        assert words in out


def test_check_warns_and_takes_a_question_with_no_data(run):
    trial().assign(group=["g0", "G0", "g1"] * 500).to_csv("trial.csv", index=False)
    code, _, err = run("check", "s.toml", scenario=DATA + INDEX)
    assert code == 0 and err.startswith("Warning: ") and "spellings were merged" in err
    labelled(covariance(3)).to_csv("c.csv")
    code, out, _ = run("check", "s.toml", scenario='[index]\ncovariance = "c.csv"')
    assert code == 0 and out.startswith("[index]") and "Rows" not in out


@pytest.mark.parametrize("kind", ["trial", "one site", "summary"])
@pytest.mark.slow
def test_what_init_prints_runs(run, kind):
    rows = trial().rename(columns={"a": "y"})
    {"trial": rows, "one site": rows.drop(columns="site"), "summary": summary()}[kind].to_csv("mine.csv", index=False)
    code, out, err = run("run", "s.toml", "--json", scenario=run("init", "mine.csv")[1])
    assert code == 0, err
    assert json.loads(out)["slope"]["rows"][0]["slope"] > 0


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("names", "keys"),
    [({}, ["outcomes"]), ({"a": "y", "site": "area"}, ["site"]), ({"site": "area"}, ["outcomes", "site"])],
)
def test_a_key_that_init_leaves_is_named_in_one_error(run, command, names, keys):
    trial().rename(columns=names).to_csv("mine.csv", index=False)
    code, out, err = run(command, "s.toml", scenario=run("init", "mine.csv")[1])
    assert (code, out, err.count("\n")) == (2, "", 1) and err.startswith("Error: [data] needs")
    assert [key for key in ("outcomes", "site") if f"`{key}`" in err] == keys


def test_init_plans_a_new_study_from_a_list(run):
    Path("list.csv").write_text("school,poverty\na,0.1\nb,0.5\nc,0.7\n")
    code, out, _ = run("check", "s.toml", scenario=run("init", "list.csv", "--new-study")[1])
    assert code == 0 and "[new_study]" in out


def test_version(run):
    assert run("--version")[:2] == (0, f"slopeopt {__version__}\n")


def test_running_out_of_memory_is_a_message(run, monkeypatch):
    monkeypatch.setattr("slopeopt.scenario.scenario.read_toml", Mock(side_effect=MemoryError))
    code, _, err = run("run", "s.toml")
    assert code == 4 and "ran out of memory" in err


def test_streams_that_cannot_be_reconfigured_will_do(run):
    with redirect_stdout(io.StringIO()) as out:
        assert run("example")[0] == 0
    assert "star" in out.getvalue()


@pytest.mark.slow
def test_star_is_read_in_600_words(run, no_figures):
    code, out, err = run("example", "star")
    said, result = " ".join((out + err).split()), json.loads(Path("slopeopt-star/result.json").read_text())
    assert code == 0 and len(said.split()) <= 600
    assert max(map(len, (out + err).splitlines())) <= 80
    for once in ("Keep the baseline", "Few rows carry the variance", "Rows with gaps", "not an effect"):
        assert said.count(once) == 1
    assert said.count("not shown to beat the baseline") == 3 and "not shown" not in err
    assert sum("not shown to beat the baseline" in warning for warning in result["warnings"]) == 1
    assert "Observed in the target" in out and "--full for the frontier" in out
    assert [result[key]["status"] for key in ("index", "sources", "recruitment")] == ["optimal"] * 3


@pytest.mark.slow
def test_an_example_ends_with_a_report_to_open_and_runs_again(run, no_figures):
    err = run("example", "whole-people")[2]
    assert Path(err.split()[-1]) == Path("slopeopt-whole-people/report.html") and Path(err.split()[-1]).is_file()
    code, out, _ = run("example", "whole-people", "--full")
    assert code == 0 and "The design against the baseline" in out


def test_only_the_short_summary_leaves_out_a_warning_that_its_headline_gives(run):
    scenario, warning = DATA + 'reverse = ["b"]\n' + INDEX, "runs against"
    _, out, err = run("run", "s.toml", scenario=scenario)
    assert "points the wrong way" in " ".join(out.split()) and "`reverse`" in out and warning not in out + err
    _, out, err = run("run", "s.toml", "--full")
    assert "Warning" not in out and " ".join(err.split()).count(warning) == 1
    assert max(map(len, err.splitlines())) <= 80


@pytest.mark.skipif(sys.platform == "win32", reason="A closed pipe is reported differently.")
def test_results_are_written_though_the_reader_has_left(run, no_figures):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, redirect_stdout(pipe), redirect_stderr(pipe):
        assert run("run", "s.toml", "--out", "out", scenario=DATA + INDEX)[0] == 0
    assert Path("out/report.html").read_text() == "page" and "index" in json.loads(Path("out/result.json").read_text())


def test_a_full_disk_is_not_taken_for_a_closed_pipe(run):
    full = Mock(**{"write.side_effect": OSError(errno.ENOSPC, "No space left on device")})
    with redirect_stdout(full), pytest.raises(OSError, match="No space"):
        run("check", "s.toml", scenario=DATA + INDEX)


@pytest.mark.parametrize("name", [name for name in titles() if name != "star"])
@pytest.mark.slow
def test_every_other_example_runs(run, name):
    assert name in run("example")[1]
    code, out, err = run("example", name, "--json")
    assert code == 0, err
    result = json.loads(out)
    designs = [result[key] for key in ("index", "sources", "recruitment", "joint") if key in result]
    count = {"mean-median": 0, "new-study": 0}.get(name, 1)
    assert [design["status"] for design in designs] == ["optimal"] * count
    assert name != "new-study" or result["new_study"]["gap"] < 0.02
    assert name in ("schools", "bcg") or "simulated" in result["title"] or "made-up" in result["title"]


def test_an_example_never_replaces_an_edited_copy(run):
    Path("mine").mkdir()
    Path("mine/star.toml").write_text("my own")
    assert run("example", "star", "--out", "mine")[0] == 2
    assert Path("mine/star.toml").read_text() == "my own"


def test_an_example_keeps_a_copy_that_is_the_same(tmp_path):
    path = copy_example("sites", tmp_path)
    os.utime(path, (0, 0))
    assert copy_example("sites", tmp_path).stat().st_mtime == 0


@pytest.mark.parametrize(
    ("words", "said"), [(["stra"], "Did you mean 'star'"), (["star", "--out", "trial.csv/in"], "cannot be copied")]
)
def test_an_example_that_cannot_be_copied(run, words, said):
    code, _, err = run("example", *words)
    assert code == 2 and said in err


@pytest.mark.parametrize(
    ("folder", "said"), [("trial.csv/in", "is not one"), ("out", "is a folder, in the way"), ("x" * 300, "--out")]
)
def test_out_is_refused_before_the_work(run, folder, said):
    Path("out/report.html").mkdir(parents=True)
    code, out, err = run("run", "s.toml", "--out", folder, scenario=DATA + "[slope]")
    assert (code, out) == (2, "") and said in err


def test_ctrl_c_waits_until_the_files_are_in_place(tmp_path, monkeypatch):
    replace, before = os.replace, signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupted(source, destination):
        signal.raise_signal(signal.SIGINT)
        replace(source, destination)

    monkeypatch.setattr(os, "replace", interrupted)
    try:
        with pytest.raises(KeyboardInterrupt):
            output.write_files(tmp_path, {"a.csv": b"a", "b.csv": b"b"}, [])
    finally:
        signal.signal(signal.SIGINT, before)
    assert set(contents(tmp_path)) == {"a.csv", "b.csv", output.MANIFEST}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.slow
def test_out_writes_results_that_score_new_rows(run):
    assert (
        run("run", "s.toml", "--out", "out", scenario=DATA + 'reverse = ["b"]\n' + INDEX + 'frontier = "a >= ?"')[0]
        == 0
    )
    design, rows = load_results("out/result.json")["index"], trial()
    control = rows[rows.treated == 0][["a", "b", "c"]]
    expected = ((rows[["a", "b", "c"]] - control.mean()) / control.std() * [1, -1, 1]) @ design.weights
    pd.testing.assert_series_equal(design.score("trial.csv"), expected, check_names=False)
    assert pd.read_csv("out/index_weights.csv").weight.tolist() == pytest.approx(design.weights.tolist())
    Path("out/notes.txt").write_text("mine")
    run("run", "s.toml", "--out", "out", scenario=DATA + "[slope]")
    assert {"report.html", "notes.txt"} < set(contents("out"))
    assert not [name for name in contents("out") if name.startswith("index")]


@pytest.mark.parametrize("name", ["report.html", "slope_rows.csv"])
@pytest.mark.slow
def test_out_replaces_a_file_of_the_users_only_when_asked(run, name):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    code, _, err = run("run", "s.toml", "--out", "out", scenario=DATA + "[slope]")
    assert (code, contents("out")) == (2, {name: b"mine"}) and name in err and "--overwrite" in err
    assert run("run", "s.toml", "--out", "out", "--overwrite")[0] == 0 and contents("out")[name] != b"mine"


@pytest.mark.slow
def test_out_never_overwrites_an_input(run):
    Path("trial.csv").rename("index_weights.csv")
    before = contents(".")
    code, _, err = run("run", "s.toml", "--out", ".", scenario=DATA.replace("trial", "index_weights") + INDEX)
    assert (code, "would overwrite the input" in err) == (2, True)
    assert contents(".") == before | {"s.toml": Path("s.toml").read_bytes()}


@pytest.mark.parametrize("failing", range(6))
def test_a_failed_write_leaves_earlier_results_whole(tmp_path, monkeypatch, failing):
    output.write_files(tmp_path, {"a.csv": b"old", "result.json": b"old"}, [])
    before, replace, calls = contents(tmp_path), os.replace, iter(range(100))

    def unreliable(source, destination):
        if next(calls) == failing:
            raise PermissionError(13, "Permission denied")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", unreliable)
    with pytest.raises(InputError, match="unchanged"):
        output.write_files(tmp_path, {"b.csv": b"new", "result.json": b"new"}, [])
    assert contents(tmp_path) == before


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.slow
def test_ctrl_c_stops_a_solve(tmp_path):
    labelled(covariance(120)).to_csv(tmp_path / "c.csv")
    (tmp_path / "s.toml").write_text(
        '[index]\ncovariance = "c.csv"\nconstraints = ["count() <= 20"]\ntime_limit = 3000'
    )
    # Say when SCIP is about to start on the long search, so that the signal lands inside it.
    script = (
        "import signal, sys; from slopeopt import cli; from slopeopt.optimize.solvers import dispatch, scip\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "dispatch.improve = lambda objective, region, best, *rest: best\n"
        "scip.prove_only = lambda model: print('solving', file=sys.stderr, flush=True)\n"
        "cli.main()"
    )
    command = [sys.executable, "-c", script, "run", "s.toml", "--json", "--out", "out"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline() == "solving\n"
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err
    assert not (tmp_path / "out").exists()


def test_help_imports_nothing_heavy():
    script = "import sys, slopeopt.cli; print({'numpy', 'pandas', 'cvxpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
