"""Simulated clustered, long-tailed and binary outcomes, for `slope` and the three designs. See simulation.py.

Every outcome, site and stratum has one law, so the truth is known, and no design can really gain.
"""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

import slopeopt

EVERYONE = {"shares": {"all": 1}}
ROWS, OUTCOMES, SITES, STRATA = 200, 4, 6, 4
OF_THE_DATA = ("rows make", "row makes", "Few rows carry", "few events", "far outside", "is blank in", "z-score of")


@dataclass(frozen=True)
class Law:
    """``draw`` gives independent values. With ``clusters`` in a site, ``icc`` of the variance lies between them."""

    draw: Callable[[np.random.Generator, int], np.ndarray]
    variance: float
    clusters: int = ROWS
    icc: float = 0.0

    def site(self, rng: np.random.Generator, outcomes: int = 1) -> pd.DataFrame:
        cluster = np.arange(ROWS) * self.clusters // ROWS
        columns = {
            f"y{i}": np.sqrt(1 - self.icc) * self.draw(rng, ROWS)
            + np.sqrt(self.icc) * rng.normal(size=self.clusters)[cluster]
            for i in range(outcomes)
        }
        return pd.DataFrame(columns).assign(village=cluster)

    def study(self, frame: pd.DataFrame, **keys) -> slopeopt.Study:
        outcomes = [name for name in frame if name.startswith("y")]
        return slopeopt.Study(frame, outcomes=outcomes, cluster="village" if self.icc else None, **keys)


def _normal(rng: np.random.Generator, size: int) -> np.ndarray:
    return rng.normal(size=size)


LAWS = {
    "normal": Law(_normal, 1.0),
    "20 clusters, ICC 0.3": Law(_normal, 1.0, 20, 0.3),
    "10 clusters, ICC 0.5": Law(_normal, 1.0, 10, 0.5),
    "lognormal": Law(lambda rng, size: rng.lognormal(size=size), np.e * (np.e - 1)),
    "t(3)": Law(lambda rng, size: rng.standard_t(3, size), 3.0),
    "binary, risk 0.03": Law(lambda rng, size: 1.0 * (rng.random(size) < 0.03), 0.03 * 0.97),
}


class Run(NamedTuple):
    """A result, with the true SLOPE of what it reports, and the true gain."""

    result: slopeopt.Result
    slope: float
    gain: float = 0.0


def ask_slope(law: Law, rng: np.random.Generator, uncertainty: slopeopt.Uncertainty) -> Run:
    return Run(slopeopt.slope(law.study(law.site(rng)), target=EVERYONE, uncertainty=uncertainty), law.variance)


def ask_index(law: Law, rng: np.random.Generator, uncertainty: slopeopt.Uncertainty) -> Run:
    result = slopeopt.design_index(law.study(law.site(rng, OUTCOMES)), target=EVERYONE, uncertainty=uncertainty)
    variances = law.variance / result.scale.sd**2
    true = float(result.weights**2 @ variances)
    return Run(result, true, 1 - true / (variances.sum() / OUTCOMES**2))


def ask_sources(law: Law, rng: np.random.Generator, uncertainty: slopeopt.Uncertainty) -> Run:
    study = law.study(pd.concat([law.site(rng).assign(site=site) for site in range(SITES)]), site="site")
    result = slopeopt.design_sources(study, target=EVERYONE, choose=1, uncertainty=uncertainty)
    return Run(result, law.variance)


def ask_recruitment(law: Law, rng: np.random.Generator, uncertainty: slopeopt.Uncertainty) -> Run:
    study = law.study(law.site(rng).assign(group=np.arange(ROWS) % STRATA), covariates="group")
    reference = {"shares": dict.fromkeys(range(STRATA), 1)}
    result = slopeopt.design_recruitment(study, reference=reference, constraints="kl() <= 0.2", uncertainty=uncertainty)
    return Run(result, law.variance)


QUESTIONS = {"slope": ask_slope, "index": ask_index, "sources": ask_sources, "recruitment": ask_recruitment}
COLUMNS = ["SLOPE covered", "warned", "covered or warned", "held-out less true gain", "gain covered", "shown to beat"]


def one_run(law: str, question: str, seed: int, draws: int) -> list[float]:
    """A value for each of `COLUMNS`, or NaN. A missing interval for the SLOPE does not cover."""
    warnings.simplefilter("ignore")
    logging.getLogger("slopeopt").setLevel(logging.ERROR)
    rng = np.random.default_rng([seed, list(LAWS).index(law), list(QUESTIONS).index(question)])
    try:
        result, slope, gain = QUESTIONS[question](LAWS[law], rng, slopeopt.Uncertainty(draws=draws, seed=seed))
    except slopeopt.InputError:  # A binary outcome with no events at all is refused.
        return [np.nan] * len(COLUMNS)
    found = result.to_dict()
    interval = (found["rows"][0] if question == "slope" else found)["interval"]
    covered = interval is not None and interval[0] <= slope <= interval[1]
    warned = any(phrase in text for text in result.warnings for phrase in OF_THE_DATA)
    held = found.get("held_out", {})
    ends = held.get("interval")
    of_gain = [held["gain"] - gain, ends[0] - 1e-9 <= gain <= ends[1] + 1e-9] if ends else [np.nan] * 2
    return [covered, warned, covered or warned, *of_gain, held.get("beats_baseline", np.nan)]
