"""Time the plan of a new study on a long list of sites, and beside cvxpy and SCIP on the plain formulation.

    python benchmarks/new_study_speed.py [FILE] [--similar COLUMN ...] [--sites N] [--peer-seconds S]

FILE is a list with one site a row, and its names first. Sites with a blank attribute are left out. Without FILE, a
list of N sites is simulated. The costs are made up. Times are CPU seconds for the whole answer, with its
replacements and its two solves at other violations.
"""

import argparse
import resource
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from problems import hardware

from slopeopt import design_new_study

PEOPLE, SITE_COST, PERSON_COST, BUDGET = 60, 4000, 35, 250_000
SIZE = SIMILARITY = 0.1
TIME_LIMIT = 3600  # So that every search runs to its own end.
PEER_LISTS = ((20, 5), (100, 10), (400, 20))  # Sites on the list, and sites to choose.


def cpu_timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = work(*arguments, **keywords)
    return time.process_time() - start, result


def simulated_list(count: int) -> pd.DataFrame:
    """Four skewed and correlated numbers, and a type."""
    rng = np.random.default_rng(0)
    numbers = np.exp((rng.normal(size=(count, 4)) + rng.normal(size=(count, 1))) / 3)
    table = pd.DataFrame(numbers, columns=["size", "poverty", "mobility", "distance"])
    table.insert(0, "site", [f"s{i}" for i in range(count)])
    return table.assign(type=rng.choice(["primary", "middle", "high"], count, p=[0.7, 0.17, 0.13]))


def plan(table: pd.DataFrame, **settings: Any) -> Any:
    violation = {"size": SIZE, "similarity": SIMILARITY, "slope_share": 1}
    similar = list(table.columns[1:])
    return design_new_study(attributes=table, similar=similar, violation=violation, time_limit=TIME_LIMIT, **settings)


def dense_covariance(table: pd.DataFrame) -> np.ndarray:
    """C for two arms and an SD of 1, straight from its formula."""
    columns = [table[name] for name in table.columns[1:]]
    blocks = [
        (c.to_frame() if pd.api.types.is_numeric_dtype(c) else pd.get_dummies(c)).to_numpy(float) for c in columns
    ]
    z = np.hstack([(block - block.mean(axis=0)) / np.sqrt(block.var(axis=0).sum() * len(blocks)) for block in blocks])
    kernel = (z @ z.T + np.exp(-((z[:, None] - z) ** 2).sum(axis=2) / 2)) / 2
    return 2 * SIZE**2 * np.eye(len(z)) + 2 * SIMILARITY**2 * kernel


def by_scip(covariance: np.ndarray, choose: int, seconds: float) -> tuple[float, float]:
    """Return the error and the bound of w <= x with binary x. The error is infinite if SCIP finds no design."""
    import cvxpy as cp

    size = len(covariance)
    w, x = cp.Variable(size, nonneg=True), cp.Variable(size, boolean=True)
    terms = cp.hstack([np.linalg.cholesky(covariance).T @ (w - 1 / size), np.sqrt(4 / PEOPLE) * w])
    problem = cp.Problem(cp.Minimize(cp.norm(terms)), [cp.sum(w) == 1, w <= x, cp.sum(x) == choose])
    try:
        problem.solve(solver=cp.SCIP, scip_params={"limits/time": seconds, "limits/gap": 1e-4, "timing/clocktype": 1})
    except cp.SolverError:
        return np.inf, 0.0
    return float(np.linalg.norm(terms.value)), problem.solver_stats.extra_stats["model"].getDualbound()


def whole_list(table: pd.DataFrame, frontier: bool) -> None:
    costs = {"site_cost": SITE_COST, "person_cost": PERSON_COST, "max_people": 500}
    jobs = {
        f"Choose 40, with {PEOPLE} people each": {"choose": 40, "people": PEOPLE},
        f"Spend {BUDGET:,}": {"budget": BUDGET, **costs},
        "The least cost for an error of 0.05": {"objective": "cost", "constraints": ["error() <= 0.05"], **costs},
    }
    if frontier:
        jobs["The budget, and a frontier of 15"] = {"budget": BUDGET, "frontier": "cost() <= ?", "points": 15, **costs}
    print(f"| {len(table):,} sites | seconds | sites chosen | largest gap |\n| --- | --- | --- | --- |")
    for job, settings in jobs.items():
        seconds, result = cpu_timed(plan, table, **settings)
        gap = max([result.gap, *(point["gap"] for point in result.to_dict()["frontier"])])
        print(f"| {job} | {seconds:.1f} | {len(result.people)} | {gap:.2%} |", flush=True)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB\n")


def beside_scip(table: pd.DataFrame, seconds: float) -> None:
    print("| choice | seconds | gap | SCIP's time | SCIP's error | SCIP's gap |\n| --- | --- | --- | --- | --- | --- |")
    for size, choose in PEER_LISTS:
        part = table.sample(min(size, len(table)), random_state=0)
        ours, result = cpu_timed(plan, part, choose=choose, people=PEOPLE)
        theirs, (error, bound) = cpu_timed(by_scip, dense_covariance(part), choose, seconds)
        if error < result.objective * (1 - result.gap - 1e-4) or bound > result.objective * (1 + 1e-4):
            raise SystemExit(f"SCIP's error, {error}, or its bound, {bound}, contradicts ours.")
        ratios = f"{theirs / ours:.3g}× | {error / result.objective:.4f}× | {1 - bound / error:.2%}"
        print(f"| {choose} of {len(part)} | {ours:.2f} | {result.gap:.2%} | {ratios} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--similar", nargs="+", help="The attributes. Default: every column after the first.")
    parser.add_argument("--sites", type=int, default=20_000, help="The length of a simulated list.")
    parser.add_argument("--peer-seconds", type=float, default=20, help="SCIP's time limit. 0 leaves SCIP out.")
    parser.add_argument("--no-frontier", action="store_true")
    arguments = parser.parse_args()
    table = pd.read_csv(arguments.file) if arguments.file else simulated_list(arguments.sites)
    table = table[[table.columns[0], *(arguments.similar or table.columns[1:])]].dropna()
    warnings.simplefilter("ignore")
    print(f"{hardware()}\n")
    whole_list(table, not arguments.no_frontier)
    if arguments.peer_seconds:
        beside_scip(table, arguments.peer_seconds)


if __name__ == "__main__":
    main()
