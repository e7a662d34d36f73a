"""Results to report on: the bundled scenarios, awkward cases on made-up data, and JSON written out here."""

import json
import re
import shutil
from functools import cache
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slopeopt
from slopeopt.report import answer_text, report_files
from slopeopt.report.views import SimplexView
from slopeopt.results.document import document
from slopeopt.results.registry import all_views
from slopeopt.scenario.scenario import load_scenario

SCENARIOS = Path(__file__).parents[2] / "scenarios"
OUTCOMES = ["<script>x</script>", r"$\bad{$ 5%", "_漢字 עברית"]
SITES = ["=1+1", "[bold]b[/] :smile:", "@a&b #~^", "+x\x1b[31m", "-y"]


def people(sites, outcomes, rows=60):
    generator = np.random.default_rng(0)
    size = rows * len(sites)
    frame = pd.DataFrame({"site": np.repeat(sites, rows), "group": np.resize(["$a$", "_b"], size)})
    frame["age"] = generator.uniform(20, 60, size)
    common = generator.normal(size=size) * np.repeat(generator.uniform(0.6, 1.6, len(sites)), rows)
    for i, name in enumerate(outcomes):
        frame[name] = (common + (1 + i % 3) * generator.normal(size=size)) * frame["age"] / 40
    return frame


def hostile():
    frame = people(SITES, OUTCOMES)
    study = slopeopt.Study(frame, site="site", covariates=["group"], outcomes=OUTCOMES, errors="normal")
    floor = [f"`{OUTCOMES[1]}` >= 0.45"]
    return {
        "slope": slopeopt.slope(study, source=SITES[:2], target=SITES[2], gamma=[0.1], threshold=0.3),
        "index": slopeopt.design_index(
            study,
            source=SITES[0],
            target=SITES[1],
            constraints=floor,
            frontier=f"`{OUTCOMES[1]}` <= ?",
            at=[0.2, 0.5, 0.9],
        ),
        "sources": slopeopt.design_sources(study, target=SITES[0], combine="averaged", constraints=["max() <= 0.5"]),
    }


def covariance():
    table = pd.DataFrame([[1e-11, 1.5e-11], [1.5e-11, 4e-11]], index=["a", "b"], columns=["a", "b"])
    return {"index": slopeopt.design_index(None, covariance=table, frontier="min() >= ?", at=[0.9])}


def continuous():
    frame = people(["a", "b"], ["y"], rows=300).assign(y=lambda f: 1e5 * f["y"])
    study = slopeopt.Study(frame, site="site", covariates=["age"], outcomes=["y"], estimator="weighting")
    few = slopeopt.Uncertainty(draws=10, jobs=1)
    return {
        "slope": slopeopt.slope(study, source="a", target="b", estimand=["mean", "ols(age)"], uncertainty=few),
        "sources": slopeopt.design_sources(study, target="b", estimand="ols(age)", combine="averaged"),
        "recruitment": slopeopt.design_recruitment(
            study, source="a", reference="b", constraints=["kl() <= 0.1"], frontier="kl() <= ?", points=3
        ),
    }


def eighty():
    sites = [f"site {i:02}" for i in range(81)]
    study = slopeopt.Study(people(sites, ["y"], rows=12), site="site", covariates=["group"], outcomes=["y"])
    return {"sources": slopeopt.design_sources(study, target=sites[0], combine="independent")}


def backtested(sites, **settings):
    """Sites whose means differ, with the first as the target."""
    frame = people(sites, ["y"], rows=40)
    frame["y"] += np.repeat(np.random.default_rng(1).normal(0, 0.5, len(sites)), 40)
    study = slopeopt.Study(frame, site="site", covariates=["group"], outcomes=["y"])
    return slopeopt.design_sources(study, target=sites[0], backtest=True, **settings)


def planned():
    """The planned sites alone resemble the target."""
    sites, new = ["home", *SITES], {"<b>new</b>": 400, "$next$": 300}
    attributes = {"<i>": dict(zip([*sites, *new], [0, 3, 4, 5, 6, 7, -0.1, 0.1], strict=True))}
    settings = {"attributes": attributes, "similar": ["<i>"], "violation": {"similarity": 1.0}, "planned": new}
    sweep = {"frontier": "se() <= ?", "at": [0.001, 0.1]}
    return {"sources": backtested(sites, objective="error", choose=2, **settings, **sweep)}


def forty():
    sweep = {"frontier": "error() <= ?", "points": 3}
    return {"sources": backtested([f"site {i:02}" for i in range(41)], combine="averaged", **sweep)}


MADE = {make.__name__: make for make in (hostile, covariance, continuous, eighty, planned, forty)}


@pytest.fixture(scope="session")
def result(tmp_path_factory):
    """The JSON document of a case, by name. Tests must not change it."""

    @cache
    def load(name):
        if name in MADE:
            found = document(f"<b>{name}</b>", {key: part.to_dict() for key, part in MADE[name]().items()})
        else:
            path = shutil.copytree(SCENARIOS / name, tmp_path_factory.mktemp(name) / name) / f"{name}.toml"
            text = re.sub(r"(?m)^draws = \d+", "draws = 12\njobs = 1", path.read_text(encoding="utf-8"))
            path.write_text(re.sub(r"(?m)^points = \d+", "points = 3", text), encoding="utf-8")
            found = load_scenario(path).run()
        return json.loads(json.dumps(found, allow_nan=False))

    return load


@pytest.fixture(scope="session")
def files(result):
    return cache(lambda name: report_files(result(name), all_views()))


@pytest.fixture(scope="session")
def hostile_names():
    """As people should see them, with the escape character spelt out."""
    return [name.replace("\x1b", r"\x1b") for name in (*OUTCOMES, *SITES)]


@pytest.fixture
def design():
    """An answer with only the fields that every simplex design has."""
    weights, equal = {"a": 0.6, "b": 0.4, "c": 0.0}, dict.fromkeys("abc", 1 / 3)
    solved = {"status": "optimal", "gap": 0.0}
    return solved | {
        "objective": 1.5,
        "slope": 1.5,
        "estimate": 0.2,
        "estimate_of": "the level",
        "estimand": "mean",
        "gain": 0.25,
        "weights": weights,
        "baseline": {"weights": equal, "slope": 2.0, "estimate": 0.3, "objective": 2.0, "breaks": []},
        "constraints": [{"text": "a <= 0.6", "value": 0.6, "binding": True, "price": -2.0, "loosening_price": -2.0}],
        "also_binding": [],
        "frontier": [
            solved | {"bound": 0.0, "objective": 1.5, "slope": 1.5, "weights": weights},
            solved | {"bound": 1 / 3, "objective": 2.0, "slope": 2.0, "weights": equal},
        ],
        "frontier_text": "min() >= ?",
        "evidence": {},
        "warnings": [],
        "inputs": {"files": [], "settings": {}, "rows": None, "target_rows": {}},
    }


@pytest.fixture
def judged(design):
    """The same answer with an expected error, of 0.5 against the baseline's 1.3."""
    design["inputs"]["settings"]["data"] = {"outcomes": ["y"], "standardize": "none"}
    design["baseline"]["error"] = {"sampling": 0.5, "violation": 1.2, "total": 1.3, "interval": [-2.2, 2.8]}
    violation = {"size": 0.25, "slope_share": 0.1, "similarity": 0.0, "fitted": True, "sites": 7, "floored": False}
    return design | {
        "goal": "slope",
        "error": {"sampling": 0.3, "violation": 0.4, "total": 0.5, "interval": [-0.8, 1.2]},
        "violation": violation,
        "recommended": "design",
        "evidence_against": [],
    }


@pytest.fixture
def say(design):
    """The text of a design, with some fields replaced."""
    return lambda **fields: answer_text(SimplexView("plan", "Plan"), design | fields)


@pytest.fixture
def two_pairs():
    """The fields that make a design an index over two source-target pairs."""
    pairs = [{"source": "a", "target": target, "slope": 1.5, "estimate": 0.2, "trimmed": 0} for target in "bc"]
    return {"pairs": pairs, "anderson": {"weights": dict.fromkeys("abc", 1 / 3), "slope": 2.0}}


class Page(HTMLParser):
    """A page's tags, links, text and tables, each table as rows of cells."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text, self.tables, self._in_cell = set(), [], "", {}, False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.tags.add(tag)
        self.links += [given[key] for key in ("src", "href") if key in given]
        if "data-table" in given:
            self._rows = self.tables[given["data-table"]] = []
        if given.get("class") == "explorer":
            self._rows = []
        if tag == "tr":
            self._rows.append([])
        if tag in ("td", "th"):
            self._rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self._rows[-1][-1] += data

    def column(self, table, heading):
        headings, *rows = self.tables[table]
        return [row[headings.index(heading)] for row in rows]

    def numbers(self, table, heading):
        return [None if cell == "n/a" else float(cell.replace(",", "")) for cell in self.column(table, heading)]


@pytest.fixture(scope="session")
def parse():
    return Page


@pytest.fixture(scope="session")
def page(files):
    return cache(lambda name: Page(files(name)["report.html"].decode()))
