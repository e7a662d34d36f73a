"""Draw the two pictures that the README and the manual's first page show.

python docs/pictures.py
"""

import tomllib
import warnings
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import slopeopt
from slopeopt.report.figures.style import BASELINE, BLUE, DESIGN, GREY, INK, VERMILION

DOCS = Path(__file__).parent
NEW_STUDY = DOCS.parent / "scenarios" / "new-study"
BUDGETS = (50_000, 75_000, 100_000, 125_000, 150_000)
STYLE = {
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 12,
    "axes.titleweight": "bold",
    "legend.frameon": False,
    "savefig.dpi": 150,
}


def draw_tilts(axes: Axes, study: slopeopt.Study, mild: int, colour: str, label_offset: tuple[int, int]) -> None:
    """Draw the risk under each violation, and its tangent at none, where ``mild`` percent of cases are mild."""
    gammas = np.linspace(-1.25, 1.25, 51)
    hospital: slopeopt.TargetLike = {"shares": {"mild": mild, "severe": 100 - mild}}
    row = slopeopt.slope(study, target=hospital, gamma=list(gammas)).rows.iloc[0]
    axes.plot(gammas, pd.DataFrame(row.curve)["estimate"], color=colour, linewidth=2.5)
    axes.plot(gammas, row.estimate + row.slope * gammas, color=colour, linewidth=1.2, linestyle="--")
    axes.plot(0, row.estimate, "o", color=INK)
    label = f"{mild}% mild cases:\nrisk {row.estimate:.0%}, SLOPE {row.slope:.2f}"
    side = "right" if label_offset[0] < 0 else "left"
    axes.annotate(label, (0, row.estimate), label_offset, textcoords="offset points", color=colour, ha=side)


def slope_picture() -> Figure:
    """Draw the first page's made-up trial, transported to two hospitals."""
    relapsed = np.concatenate([np.arange(1000) < 100, np.arange(1000) < 500]).astype(int)
    trial = pd.DataFrame({"illness": np.repeat(["mild", "severe"], 1000), "relapsed": relapsed})
    study = slopeopt.Study(trial, covariates=["illness"], outcomes=["relapsed"])

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    draw_tilts(axes, study, 50, BLUE, (-6, 8))
    draw_tilts(axes, study, 80, VERMILION, (8, -30))
    axes.plot([], color=GREY, linewidth=2.5, label="The exact risk")
    axes.plot([], color=GREY, linewidth=1.2, linestyle="--", label="Your estimate + γ × SLOPE")
    ticks = [-1, -0.5, 0, 0.5, 1]
    axes.set_xticks(ticks, [f"{gamma:g}\nodds × {np.exp(gamma):.2g}".replace("-", "−") for gamma in ticks])
    axes.yaxis.set_major_formatter("{x:.0%}")
    axes.set(title="SLOPE is how fast the answer moves", ylabel="Risk of relapse in your hospital", ylim=(0, None))
    axes.set_xlabel("γ: how far your patients differ from the trial's with the same illness")
    axes.legend(loc="upper left")
    return figure


def draw_schools(axes: Axes, schools: pd.DataFrame, plan: slopeopt.NewStudyResult) -> None:
    chosen = schools.loc[plan.people.index]
    axes.plot(schools["mean_ses"], schools["enrolment"], "o", color=GREY, alpha=0.4, markersize=4, markeredgewidth=0)
    axes.plot(chosen["mean_ses"], chosen["enrolment"], **DESIGN)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_title(f"{len(chosen)} schools to speak for {len(schools)}")
    axes.set(xlabel="Mean socio-economic score", ylabel="Pupils enrolled")


def draw_errors(axes: Axes, plans: list[slopeopt.NewStudyResult], shown: slopeopt.NewStudyResult) -> None:
    random = [(plan.baseline.cost, plan.baseline.error.total) for plan in plans]
    chosen = [(plan.cost, plan.error.total) for plan in plans]
    axes.plot(*np.transpose(random), color=GREY, linestyle="--", label="Random schools")
    axes.plot(*np.transpose(chosen), color=VERMILION, linewidth=2, label="Chosen schools")
    for cost, error, marker, offset in (
        (shown.baseline.cost, shown.baseline.error.total, BASELINE, (6, 7)),
        (shown.cost, shown.error.total, DESIGN, (-36, -17)),
    ):
        axes.plot(cost, error, **marker)
        axes.annotate(f"{error:.3f}", (cost, error), offset, textcoords="offset points")
    axes.set_xticks(BUDGETS[::2])
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_title(f"{1 - shown.error.total / shown.baseline.error.total:.0%} less expected error")
    axes.set(xlabel="Cost", ylabel="Error, in outcome SDs", ylim=(0, None))
    axes.legend(loc="lower left")


def new_study_picture() -> Figure:
    """Draw the schools that `slopeopt example new-study` chooses, and its error beside that of random schools."""
    keys = tomllib.loads((NEW_STUDY / "new-study.toml").read_text(encoding="utf-8"))["new_study"]
    keys |= {"attributes": NEW_STUDY / keys["attributes"], "frontier": None, "at": None}
    plans = {budget: slopeopt.design_new_study(**keys | {"budget": budget}) for budget in BUDGETS}

    figure = Figure(figsize=(9, 3.3), layout="constrained")
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    draw_schools(left, pd.read_csv(keys["attributes"], index_col=0), plans[keys["budget"]])
    draw_errors(right, list(plans.values()), plans[keys["budget"]])
    return figure


if __name__ == "__main__":
    warnings.simplefilter("ignore", slopeopt.SlopeoptWarning)
    with mpl.rc_context(STYLE):
        slope_picture().savefig(DOCS / "slope.png")
        new_study_picture().savefig(DOCS / "new-study.png")
