"""The index as Stata and as R. The R is run where R is installed. The Stata is only read."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from makers import trial, trial_study

from slopeopt import design_index
from slopeopt.report.render.scripts import index_scripts

ODD = 'b"); stop("ran") # `c\' $x \\ é */ ///'


@pytest.fixture(scope="module")
def made():
    frame = trial(rows=300).rename(columns={"b": ODD})
    frame["a"] = np.select([frame.index % 9 == 0, frame.index % 9 == 1, frame.a > 1], ["U", "$`x'\"", "Yes"], "no")
    frame["c"], frame["d"] = np.exp(frame.c / 9).mask(frame.index % 11 == 0, -99), frame.x.mask(frame.index == 2)
    keys = {"missing": {"a": ["U"], "c": [-99]}, "recode": {"a": {"$`x'\"": 0}}, "where": "w > 0 or group == 'g0'"}
    keys |= {"transform": {"c": "log", ODD: "winsorize(0.1)", "d": "asinh"}, "outcomes": ["a", ODD, "c", "d"]}
    design = design_index(
        trial_study(frame, reverse="d", **keys), source="east", target="west", constraints="min() >= 0.1"
    )
    part = design.to_dict()
    return frame, design, {name: text.decode() for name, text in index_scripts("index", part, part["weights"]).items()}


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.parametrize("factors", ["TRUE", "FALSE"])
def test_the_r_gives_the_scores(made, tmp_path, factors):
    frame, design, scripts = made
    frame.to_csv(tmp_path / "t.csv", index=False)
    reading = f'read.csv("t.csv", check.names = FALSE, encoding = "UTF-8", stringsAsFactors = {factors})'
    program = f'{scripts["index_score.R"]}cat(sprintf("%.15g", slopeopt_index({reading})))'
    done = subprocess.run(["Rscript", "-"], input=program, text=True, cwd=tmp_path, capture_output=True, check=True)
    np.testing.assert_allclose(
        np.array(done.stdout.replace("NA", "nan").split(), float), design.score(frame), atol=1e-12
    )


def test_the_stata_holds_no_macro_or_comment_mark_from_the_data(made):
    _, design, scripts = made
    text = scripts["index_score.do"]
    assert not re.search(r"[$`]|//|/\*|\*/", text.replace("`y'", "")) and text.isascii()
    assert "rename its variable to outcome_2" in text and "generate double `y' = outcome_2" in text
    assert "replace `y' = .a if c == -99.0" in text and 'replace `y\' = 1.0 if ustrlower(ustrtrim(a)) == "yes"' in text
    weights = [float(number) for number in re.findall(r"slopeopt_index \+ (\S+) \*", text)]
    assert weights == (design.weights * design.scale.sign).tolist()
