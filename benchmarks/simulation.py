"""Rerun the paper's simulation, and test the intervals and the held-out gain where the truth is known.

    python benchmarks/simulation.py [--replicates 500] [--draws 100] [--jobs -1] [coverage] [gains] [awkward]

The populations of the first part are those of Miao, Zhao and Kang, "SLOPE and Designing Robust
Studies for Generalization". Every true value here is computed without slopeopt's estimators.
"""

import argparse
import warnings
from itertools import product

import awkward_outcomes
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from problems import hardware, names
from scipy.optimize import brentq, minimize
from scipy.special import softmax
from scipy.stats import norm

import slopeopt

LEVELS, BINARY_MEAN, BINARY_SD = np.array([1, 2]), np.array([4.1816, 4.4773]), np.array([0.4761, 0.4524])
BINARY_SHARES = {False: [0.1258, 0.8742], True: [0.6597, 0.3403]}
NORMAL_X = {False: (4.5803, 0.5970), True: (3.7054, 0.5340)}


def outcome_law(kind: str, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if kind == "binary":
        return BINARY_MEAN[x - 1], BINARY_SD[x - 1]
    return 3.1304 + 0.2766 * x, np.sqrt(0.1924 - 0.0003 * x**2)


def true_slopes(kind: str, shift: bool) -> dict[str, float]:
    x, q = LEVELS, np.array(BINARY_SHARES[shift])
    if kind == "continuous":
        z, q = np.polynomial.hermite_e.hermegauss(60)
        x, q = NORMAL_X[shift][0] + NORMAL_X[shift][1] * z, q / q.sum()
    mean, sd = outcome_law(kind, x)
    density = q * norm.pdf(brentq(lambda m: q @ norm.cdf(m, mean, sd) - 0.5, 0, 9), mean, sd)
    gradient, intercept = np.polyfit(x, sd**2, 1, w=np.sqrt(q))
    return {"mean": q @ sd**2, "median": density @ sd**2 / density.sum(), "OLS intercept": intercept, "OLS x": gradient}


def one_sample(kind: str, shift: bool, n: int, seed: int, draws: int) -> list[dict]:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([seed, n, shift, kind == "binary"])
    x, target = (
        rng.choice(LEVELS, n, p=BINARY_SHARES[s]) if kind == "binary" else rng.normal(*NORMAL_X[s], n)
        for s in (False, shift)
    )
    source, found = pd.DataFrame({"x": x, "y": rng.normal(*outcome_law(kind, x))}), []
    for estimator in ("regression", "weighting", "eif"):
        study = slopeopt.Study(source, covariates="x", outcomes="y", errors="normal", estimator=estimator)
        estimands = ["mean"] + ["median"] * (estimator != "eif") + ["ols(x)"] * (kind == "continuous")
        uncertainty = None if estimator == "eif" else slopeopt.Uncertainty(draws=draws, seed=seed)
        result = slopeopt.slope(study, target=pd.DataFrame({"x": target}), estimand=estimands, uncertainty=uncertainty)
        for row in result.to_dict()["rows"]:
            for term in row["slope"] if row["estimand"] == "ols(x)" else [None]:
                slope, se, (low, high) = (
                    row[key] if term is None else row[key][term] for key in ("slope", "se", "interval")
                )
                name = row["estimand"] if term is None else f"OLS {term}"
                found.append(
                    {"estimand": name, "estimator": estimator, "slope": slope, "se": se, "low": low, "high": high}
                )
    return found


def coverage(options: argparse.Namespace) -> None:
    print("| X | shift | n | estimand | estimator | true | bias | SD | mean SE | coverage |\n" + "| --- " * 10 + "|")
    for kind, shift, n in product(("binary", "continuous"), (False, True), (1000, 2000)):
        samples = Parallel(options.jobs)(
            delayed(one_sample)(kind, shift, n, s, options.draws) for s in range(options.replicates)
        )
        truth = true_slopes(kind, shift)
        for (estimand, estimator), cell in pd.DataFrame([row for rows in samples for row in rows]).groupby(
            ["estimand", "estimator"]
        ):
            true = truth[estimand]
            covered = 100 * ((cell.low <= true) & (true <= cell.high)).mean()
            figures = " | ".join(
                f"{100 * v:.2f}" for v in (true, cell.slope.mean() - true, cell.slope.std(), cell.se.mean())
            )
            shown = f"{covered:.1f}%" if 93 <= round(covered, 6) <= 97 else f"**{covered:.1f}%**"
            print(
                f"| {kind} | {'yes' if shift else 'no'} | {n} | {estimand} | {estimator} | {figures} | {shown} |",
                flush=True,
            )


class IndexPopulation:
    def __init__(self, covariance: np.ndarray, rows: int) -> None:
        self.covariance, self.rows = covariance, rows
        size = len(covariance)
        self.baseline = np.full(size, 1 / size)
        whole = {"type": "eq", "fun": lambda w: w.sum() - 1}
        self.best = minimize(self.slope, self.baseline, bounds=[(0, 1)] * size, constraints=whole, tol=1e-14).x

    def slope(self, w: np.ndarray) -> float:
        return w @ self.covariance @ w

    def design(self, rng: np.random.Generator, shrink: bool, uncertainty: slopeopt.Uncertainty) -> slopeopt.Result:
        columns = names(len(self.covariance))
        frame = pd.DataFrame(rng.multivariate_normal(0 * self.baseline, self.covariance, self.rows), columns=columns)
        study = slopeopt.Study(frame, outcomes=columns, standardize="none", shrink=shrink)
        return slopeopt.design_index(study, target={"shares": {"all": 1}}, uncertainty=uncertainty)


class CellPopulation:
    """Cells with known variances, as sites to pick from or as strata to recruit under kl() <= 0.2."""

    def __init__(self, variances: np.ndarray, rows: int, question: str) -> None:
        self.variances, self.rows, self.question = variances, rows, question
        self.baseline = np.full(len(variances), 1 / len(variances))
        self.best = np.eye(len(variances))[variances.argmin()]
        if question == "recruitment":
            rate = brentq(
                lambda r: softmax(-r * variances) @ np.log(softmax(-r * variances) / self.baseline) - 0.2, 0, 50
            )
            self.best = softmax(-rate * variances)

    def slope(self, w: np.ndarray) -> float:
        return w @ self.variances

    def design(self, rng: np.random.Generator, shrink: bool, uncertainty: slopeopt.Uncertainty) -> slopeopt.Result:
        cell = np.repeat(np.arange(len(self.variances)), self.rows)
        frame = pd.DataFrame({"cell": cell, "y": rng.normal(0, np.sqrt(self.variances[cell]))})
        if self.question == "sources":
            study = slopeopt.Study(frame, site="cell", outcomes="y", shrink=shrink)
            return slopeopt.design_sources(
                study, target={"shares": {"all": 1}}, combine="averaged", uncertainty=uncertainty
            )
        study, reference = (
            slopeopt.Study(frame, covariates="cell", outcomes="y", shrink=shrink),
            dict(enumerate(self.baseline)),
        )
        return slopeopt.design_recruitment(
            study, reference={"shares": reference}, constraints="kl() <= 0.2", uncertainty=uncertainty
        )


def populations() -> dict[str, IndexPopulation | CellPopulation]:
    unequal = 0.2 + np.diag(np.linspace(0.5, 4, 10))
    return {
        "Index: 30 independent outcomes, 80 rows": IndexPopulation(np.eye(30), 80),
        "Index: 10 unequal outcomes, 100 rows": IndexPopulation(unequal, 100),
        "Index: 10 unequal outcomes, 2,000 rows": IndexPopulation(unequal, 2000),
        "Sources: 8 equal sites of 60 rows": CellPopulation(np.ones(8), 60, "sources"),
        "Sources: 8 unequal sites of 60 rows": CellPopulation(np.linspace(0.7, 1.5, 8), 60, "sources"),
        "Recruitment: 8 unequal strata of 30 rows": CellPopulation(np.linspace(0.7, 1.5, 8), 30, "recruitment"),
    }


def one_gain(population: IndexPopulation | CellPopulation, shrink: bool, seed: int, draws: int) -> list[float]:
    warnings.simplefilter("ignore")
    result = population.design(np.random.default_rng([seed, 1]), shrink, slopeopt.Uncertainty(draws=draws, seed=seed))
    slope = population.slope(result.weights.to_numpy())
    gain, (low, high) = 1 - slope / population.slope(population.baseline), result.held_out.interval
    covered = [low - 1e-9 <= gain <= high + 1e-9, result.interval[0] <= slope <= result.interval[1]]
    return [result.gain, result.held_out.gain, gain, *covered, result.held_out.beats_baseline]


def gains(options: argparse.Namespace) -> None:
    head = "population | shrink | best gain | fitted | held out | true | gain covered | SLOPE covered | shown to beat"
    print(f"| {head} |\n" + "| --- " * 9 + "|")
    for (name, population), shrink in product(populations().items(), (False, True)):
        found = Parallel(options.jobs)(
            delayed(one_gain)(population, shrink, s, options.draws) for s in range(options.replicates)
        )
        best = 1 - population.slope(population.best) / population.slope(population.baseline)
        figures = " | ".join(f"{round(value, 3) + 0.0:.1%}" for value in (best, *np.mean(found, axis=0)))
        print(f"| {name} | {'yes' if shrink else 'no'} | {figures} |", flush=True)


def awkward(options: argparse.Namespace) -> None:
    columns = awkward_outcomes.COLUMNS
    print(f"| outcome | question | {' | '.join(columns)} |\n" + "| --- " * (2 + len(columns)) + "|")
    for law, question in product(awkward_outcomes.LAWS, awkward_outcomes.QUESTIONS):
        found = Parallel(options.jobs)(
            delayed(awkward_outcomes.one_run)(law, question, s, options.draws) for s in range(options.replicates)
        )
        means = pd.DataFrame(found, dtype=float).mean()
        figures = " | ".join("" if np.isnan(value) else f"{round(value, 3) + 0.0:.1%}" for value in means)
        print(f"| {law} | {question} | {figures} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["coverage", "gains", "awkward"])
    for flag, default in (("--replicates", 500), ("--draws", 100), ("--jobs", -1)):
        parser.add_argument(flag, type=int, default=default)
    arguments = parser.parse_args()
    print(f"{hardware()}; {arguments.replicates} replicates of {arguments.draws} draws\n")
    for part in arguments.parts:
        {"coverage": coverage, "gains": gains, "awkward": awkward}[part](arguments)
        print()
