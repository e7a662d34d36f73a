"""Summary tables as papers print them."""

import pandas as pd
import pytest
from makers import summary, summary_study, warned

from slopeopt import slope

TABLE = summary(3, 3)


def slopes(table, **keys):
    return slope(summary_study(table, **keys), target="s0").rows.slope.tolist()


def totals(keys, **labels):
    return (
        TABLE.groupby(keys, as_index=False)
        .agg(n=("n", "sum"), mean=("mean", "mean"), sd=("sd", "max"))
        .assign(**labels)
    )


@pytest.mark.parametrize(
    "extra",
    [
        totals("site", group="Total"),
        totals("site", group="All ages"),
        totals("site", group=None),
        totals("site", group="Subtotal").assign(n=lambda f: f.n + 3),
        totals("site", group=None).assign(site=lambda f: f.site + " Total"),
        totals("group", site="Overall"),
        totals("site", group="Total").head(1).assign(site="Grand total", n=TABLE.n.sum()),
    ],
)
def test_totals_are_left_out(extra):
    table = pd.concat([extra, TABLE])
    assert slopes(table) == pytest.approx(slopes(TABLE))
    assert warned(summary_study(table), f"{len(extra)} of the rows", "totals")


@pytest.mark.parametrize("name", ["Total", "Both parents", "Total hip"])
def test_a_level_that_only_sounds_like_a_total_stays(name):
    study = summary_study(TABLE.replace({"g0": name}).assign(n=[90, 20, 30] * 3))
    assert name in study.strata and warned(study, "is called a total") == (name == "Total")


@pytest.mark.parametrize(
    "headers",
    [
        ["N", "Mean Read", "SD Read", "Mean Maths", "SD Maths", "Cor Read Maths"],
        ["Obs.", "Read (mean)", "Read (Std. Dev.)", "Maths mean", "Maths s.d.", "Corr(Maths, Read)"],
        ["n", "MeanRead", "sd.read", "mean (Maths)", "MathsSD", "correlation: read - maths"],
    ],
)
def test_headers_in_any_spelling(headers):
    plain = TABLE.rename(columns={"mean": "mean_Read", "sd": "sd_Read"}).assign(
        mean_Maths=2, sd_Maths=3, cor_Read_Maths=0.4
    )
    spelt = plain.set_axis(["site", "group", *headers], axis=1)
    assert summary_study(spelt).outcomes == ("Read", "Maths")
    assert slopes(spelt) == slopes(plain) and slopes(spelt, outcomes="read") == slopes(TABLE)


@pytest.mark.parametrize("header", ["se", "Std. Err.", "SEM", "Std. Error Mean", "standard error of the mean"])
def test_a_standard_error_is_not_taken_for_an_sd(header):
    table = TABLE.assign(sd=TABLE.sd / TABLE.n**0.5).rename(columns={"sd": header})
    assert slopes(table) == pytest.approx(slopes(TABLE))
