"""mypy on a user's script: no error on right use, and one on each slip."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import slopeopt

RIGHT = """
from pathlib import Path

import numpy as np
import pandas as pd

import slopeopt

frame = pd.read_csv("star.csv")
study = slopeopt.Study(frame, site="area", covariates=["lunch"], outcomes=["reading_k", "maths_k"], estimator="eif")
binned = slopeopt.Study(Path("star.csv"), covariates="maths_k", outcomes="maths_1", bins={"maths_k": [450, 500]})
few = slopeopt.Uncertainty(draws=4, level=0.9, folds=2)
district: slopeopt.TargetLike = {"shares": {"free": 9, "paid": 1}, "name": "district"}
design = slopeopt.design_index(study, source="rural", target=district, constraints="max() <= 0.9", uncertainty=few)
assert design.baseline.slope and design.held_out.gain is not None and design.error
gain: float = 1 - design.slope / design.baseline.slope + design.held_out.gain + design.draws.used
print(design.weights["maths_k"], design.baseline["weights"], design.score(frame, missing=[-99]), design.warnings[:1])
rows = slopeopt.slope(study, target=["urban", {"file": "star.csv"}, frame], estimand=["mean", slopeopt.Mean()]).rows
sites = slopeopt.design_sources(study, target="urban", candidates=np.array(["rural"]), baseline={"rural": 1})
plan = slopeopt.design_recruitment(study, source="rural", n=9, attributes={"cost": {"free": 1, "paid": 2.5}})
joint = slopeopt.design_joint(study, reference={"shares": {"free": 1, "paid": 1}}, candidates=["rural"])
every: list[slopeopt.Result] = [design, sites, plan, joint]
print(design.error["sampling"], dict(design.draws), design.baseline.weights.idxmax(), sites.ranking.site)
print(design.anderson.effect, design.across.upper(), plan.kl, joint.baseline.index.sum(), design.se)
listed = {"poverty": {"ash": 5, "elm": 50}}
new = slopeopt.design_new_study(attributes=listed, target={"weight": "poverty"}, choose=1, people="poverty")
print(new.people.sum(), new.sites.treated, new.baseline.error.total, new.assumptions.arms + new.mde, new.replacements)
print(sites.ranking, sites.split.between, plan.counts, joint.source.upper(), study.rows["used"] + 1)


def saved_slope(path: str) -> float:
    return slopeopt.load_results(path)["index"].slope
"""

SLIPS = {
    "design.wieghts": "attr-defined",
    "slopeopt.desing_index": "attr-defined",
    "design.baseline.slop": "attr-defined",
    "design.ranking": "attr-defined",
    "joint.weights": "attr-defined",
    'slopeopt.load_results("result.json")["sources"].counts': "attr-defined",
    'slopeopt.Study(frame, estimator="eiff")': "arg-type",
    'slopeopt.Study(frame, outcome="y")': "call-arg",
    "slopeopt.Uncertainty(drawz=10)": "call-arg",
    'slopeopt.Uncertainty(draws="many")': "arg-type",
    'slopeopt.design_index(study, soruce="rural")': "call-arg",
    'slopeopt.design_sources(study, target="urban", combine="pool")': "arg-type",
    "slopeopt.design_new_study(study)": "call-arg",
    'slopeopt.design_sources(study, target={"share": {"free": 1}})': "arg-type",
    'slopeopt.design_sources(study, target=["urban", "rural"])': "arg-type",
    "slopeopt.slope(study, estimand=np.median)": "arg-type",
    'slopeopt.slope("star.csv")': "arg-type",
    'design.score(frame, shet="a")': "call-arg",
    'design.status == "proved"': "comparison-overlap",
    "plan.gain + 1": "operator",
    "design.held_out.gian": "attr-defined",
    "design.slope = 0.0": "misc",
    "design.gap = 0.0": "misc",
}


def test_the_right_script_runs(beside_star):
    namespace = {}
    exec(RIGHT, namespace)
    assert namespace["plan"].counts.sum() == 9


@pytest.mark.slow
def test_mypy_passes_right_use_and_catches_each_slip(tmp_path):
    (tmp_path / "script.py").write_text(RIGHT + "\n".join(SLIPS) + "\n")
    # Errors within the package are for the project's own mypy run, as they are when it is installed.
    options = ["--strict-equality", "--ignore-missing-imports", "--follow-imports=silent"]
    run = subprocess.run(
        [sys.executable, "-m", "mypy", *options, "script.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(Path(__file__).parents[1])},
        capture_output=True,
        text=True,
    )
    found = re.findall(r"^script.py:(\d+): error: .*\[([a-z-]+)\]$", run.stdout, re.MULTILINE)
    first = RIGHT.count("\n") + 1
    assert [(int(line), code) for line, code in found] == list(enumerate(SLIPS.values(), first)), (
        run.stdout + run.stderr
    )


def test_the_package_declares_its_types():
    assert (Path(slopeopt.__file__).parent / "py.typed").exists()
