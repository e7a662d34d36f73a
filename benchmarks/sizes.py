"""Solve the large discrete and non-convex designs, each beside a simpler method in the same run.

    python benchmarks/sizes.py [--schools FILE]

FILE is a Project STAR table with school, class_type, lunch and gender, and --outcomes names its scores.
"""

import argparse
import warnings
from itertools import combinations, islice
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
from problems import hardware, item_covariance, site_summary, timed
from scipy.optimize import minimize

import slopeopt


def show(job: str, seconds: float, result: slopeopt.Result, peer: str, peer_seconds: float, peer_slope: float) -> None:
    if result.slope > peer_slope * (1 + 1e-4):
        raise SystemExit(f"{job}: {result.slope} is worse than {peer}, {peer_slope}.")
    ours = f"{seconds:.1f} s | {result.status} | {result.gap:.2g}"
    print(f"| {job} | {ours} | {peer} | {peer_seconds / seconds:.2g}× | {peer_slope / result.slope:.4f}× |", flush=True)


def items() -> None:
    table = item_covariance(50)

    def plain() -> float:
        w, z = cp.Variable(50, nonneg=True), cp.Variable(50, boolean=True)
        problem = cp.Problem(cp.Minimize(cp.quad_form(w, table.to_numpy())), [cp.sum(w) == 1, w <= z, cp.sum(z) <= 8])
        problem.solve(solver=cp.SCIP, scip_params={"limits/time": 120, "limits/gap": 1e-4})
        return w.value @ table.to_numpy() @ w.value

    ours = timed(lambda: slopeopt.design_index(covariance=table, constraints="count() <= 8"))
    show(
        "Best 8 of 50 items, and the next three", *ours, "cvxpy and SCIP, the best alone, 120 s at most", *timed(plain)
    )


def pooled(sites: int, strata: int, starts: int) -> None:
    table, target = site_summary(sites, strata)
    n, mean, sd = (table[column].to_numpy().reshape(sites, strata) for column in ("n", "mean", "sd"))
    p, q = n / n.sum(axis=1, keepdims=True), np.array(list(target["shares"].values()))

    def slope(w: np.ndarray) -> tuple[float, np.ndarray]:
        mass = w @ p
        spread = sd**2 + (mean - w @ (p * mean) / mass) ** 2
        variance = w @ (p * spread) / mass
        return variance @ q, (p * (spread - variance) / mass) @ q

    def multistart() -> float:
        rng, whole = np.random.default_rng(0), {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like}
        firsts = (np.isin(range(sites), rng.choice(sites, 4, replace=False)) / 4 for _ in range(starts))
        runs = [minimize(slope, w, jac=True, bounds=[(0, 0.25)] * sites, constraints=whole, tol=1e-10) for w in firsts]
        return min(run.fun for run in runs if run.success)

    study = slopeopt.Study(summary=table, site="site", covariates="group")
    ours = timed(lambda: slopeopt.design_sources(study, target=target, constraints="max() <= 0.25"))
    show(
        f"Pooled, {sites} sites × {strata} strata, capped at 0.25",
        *ours,
        f"SLSQP from {starts} starts",
        *timed(multistart),
    )


def schools(path: Path, outcomes: list[str]) -> None:
    frame = pd.read_csv(path)
    keys = {
        "site": "school",
        "covariates": ["lunch", "gender"],
        "treatment": "class_type",
        "arm": "small",
        "control": "regular",
    }
    study, target = slopeopt.Study(frame, outcomes=outcomes, **keys), frame[frame.area == "inner_city"]
    seconds, result = timed(lambda: slopeopt.design_sources(study, target=target, choose=5))

    def best_ranked() -> float:
        first = list(islice(result.ranking.site, 8))
        return min(
            slopeopt.design_sources(study, target=target, candidates=list(c), choose=5).slope
            for c in combinations(first, 5)
        )

    job = f"`choose = 5` of {len(study.sites)} STAR schools, and the next three"
    show(job, seconds, result, "the best 5 of the 8 that rank first", *timed(best_ranked))


def frame_rows() -> None:
    rng, columns = np.random.default_rng(0), ["a", "b", "c"]
    source = pd.DataFrame(rng.normal(size=(5000, 3)), columns=columns)
    source["y"] = source.sum(axis=1) + np.exp(source @ [0.3, -0.2, 0.1]) * rng.normal(size=5000)
    frame = pd.DataFrame(rng.normal(0.2, 0.9, (100_000, 3)), columns=columns)
    study = slopeopt.Study(source, covariates=columns, outcomes="y")
    limits = ["kl() <= 0.1", "mean(a) >= 0.1", "mean(b) <= 0.3", "mean(c) == 0.2"]
    ours = timed(lambda: slopeopt.design_recruitment(study, reference=frame, constraints=limits))
    basis = np.column_stack([np.ones(5000), source[columns]])
    squares = (source.y - basis @ np.linalg.lstsq(basis, source.y, rcond=None)[0]).to_numpy() ** 2
    fit = minimize(lambda b: np.mean(squares * np.exp(-basis @ b) + basis @ b), np.zeros(4), tol=1e-10).x

    def plain() -> float:
        r, x = cp.Variable(len(frame), nonneg=True), frame.to_numpy() / len(frame)
        limits = [
            cp.mean(r) == 1,
            -cp.mean(cp.entr(r)) <= 0.1,
            r @ x[:, 0] >= 0.1,
            r @ x[:, 1] <= 0.3,
            r @ x[:, 2] == 0.2,
        ]
        variances = np.exp(fit[0] + frame.to_numpy() @ fit[1:])
        return cp.Problem(cp.Minimize(variances @ r), limits).solve(solver=cp.CLARABEL) / len(frame)

    show("Recruitment over 100,000 rows: KL and three means, with prices", *ours, "cvxpy and Clarabel", *timed(plain))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schools", type=Path, default=Path(__file__).parent.parent / "scenarios/star/star.csv")
    parser.add_argument("--outcomes", nargs="+", default=["reading_k", "maths_k"])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(hardware())
    print("| job | time | status | gap | peer | peer's time | peer's SLOPE |\n" + "| --- " * 7 + "|")
    items()
    pooled(80, 4, 200)
    pooled(300, 6, 100)
    schools(options.schools, options.outcomes)
    frame_rows()
