"""Over several pairs, each figure names its pair, and an interval is its own estimate's."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from slopeopt import Study, Uncertainty, design_index

TARGET = {"shares": {"all": 1}, "name": "town"}
OUTCOMES = ["a", "b", "c"]
SDS = {"wide": np.array([2.0, 1.0, 1.5]), "small": np.array([1.0, 1.6, 1.0])}
ROWS, MEANS = {"wide": 5000, "small": 20}, {"wide": 0.0, "small": 10.0}


def study(sds=SDS, rows=ROWS):
    table = pd.DataFrame({"site": list(sds), "n": list(rows.values()), "cor_a_b": 0, "cor_a_c": 0, "cor_b_c": 0})
    for i, name in enumerate(OUTCOMES):
        table[f"mean_{name}"], table[f"sd_{name}"] = list(MEANS.values()), [sd[i] for sd in sds.values()]
    return Study(summary=table, site="site", standardize="none")


def design(**keys):
    return design_index(study(), **{"source": list(SDS), "target": TARGET, "violation": 0.05} | keys)


def test_the_design_and_every_other_set_of_weights_agree_with_the_closed_form():
    keys = {"constraints": "count() <= 2", "frontier": "b >= ?", "at": [0.6, 0.9, 2], "baseline": {"b": 1}}
    found = design(**keys).to_dict()
    *points, infeasible = found["frontier"]
    scored, sensitive = [found, found["baseline"], *points, *found["alternatives"]], set()
    for each in scored:
        w = np.array(list(each["weights"].values()))
        slopes = {site: w**2 @ sd**2 for site, sd in SDS.items()}
        totals = {site: np.sqrt(slope * (1 / ROWS[site] + 2 * 0.05**2)) for site, slope in slopes.items()}
        own, worst = (each["pair_of"][figure]["source"] for figure in ("slope", "error"))
        assert each["slope"] == pytest.approx(slopes[own]) == max(slopes.values())
        assert each["error"]["total"] == pytest.approx(totals[worst]) == max(totals.values())
        assert each["error"]["interval"] == pytest.approx(norm.interval(0.95, MEANS[own], totals[own]))
        assert each["pair_of"]["estimate"] == {"source": own, "target": "town"}
        assert each.get("estimate", MEANS[own]) == pytest.approx(MEANS[own])
        sensitive.add(own)
    assert sensitive == set(SDS) and found["alternatives"] and "pair_of" not in infeasible


def test_the_text_and_the_tables_name_the_pairs():
    found = design(constraints=["a >= 0.5", "count() <= 2"], baseline={"b": 1}, frontier="a >= ?", at=[0.9])
    text = repr(found)
    assert (found.pair_of.estimate.source, found.baseline.pair_of.estimate.source) == ("wide", "small")
    assert "SLOPE is the one given, is from 'wide' to 'town' (baseline: from 'small' to 'town')." in text
    assert "where it is largest, from 'small' to 'town' (baseline: the same)." in text
    assert text.count("interval for the target's own value") == 1 and "in the pair with the largest error" not in text
    assert text.count("Most sensitive pair") == 2 and found._repr_html_().count(">Pair of largest error<") == 3


def test_an_estimand_without_an_error_names_only_the_most_sensitive_pair():
    found = design(estimand="median", violation=None, constraints=["a == 0.6", "b == 0.2"])
    assert (found.pair_of.slope.source, found.pair_of.error) == ("wide", None)
    assert "from 'wide' to 'town'" in repr(found) and "where it is largest" not in repr(found)


def test_one_pair_needs_no_name():
    assert "pair_of" not in design(source="wide").to_dict()


def test_draws_keep_to_the_reported_pair_though_the_most_sensitive_one_changes():
    """The sites tie in SLOPE, and their means are 10 apart."""
    tied = study(dict.fromkeys(SDS, np.ones(3)), dict.fromkeys(SDS, 300))
    found = design_index(tied, source=list(SDS), target=TARGET, uncertainty=Uncertainty(draws=40, jobs=1))
    assert found.estimate_se == pytest.approx(np.sqrt(1 / 3 / 300), rel=0.35)
