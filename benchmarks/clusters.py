"""Coverage of `error.interval` in simulated cluster trials, and how the time and memory of CR2 grow with the rows.

python benchmarks/clusters.py [--replicates 1000] [--seed 0]
"""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import slopeopt

EFFECT, ICC = 0.3, 0.2
# Each design's groups, the clusters in a group, half of them treated, and the role of the groups in the analysis.
DESIGNS: dict[str, tuple[int, int, dict[str, Any]]] = {
    "10 matched pairs": (10, 2, {"adjust": "group"}),
    "6 blocks of four": (6, 4, {"adjust": "group"}),
    "6 strata, two clusters a cell": (6, 4, {"covariates": "group"}),
}
SIZES = {"20": (20, 20), "5 to 60": (5, 60)}
# For a number of rows, the rows in a cluster and in a block.
SHAPES: dict[str, Callable[[int], tuple[int, int]]] = {
    "10 clusters in 5 blocks": lambda rows: (rows // 10, rows // 5),
    "pairs of clusters of 5": lambda rows: (5, 10),
    "10 clusters, blocks of 4 rows inside them": lambda rows: (rows // 10, 4),
}


def trial(rng: np.random.Generator, groups: int, each: int, sizes: tuple[int, int]) -> pd.DataFrame:
    """Groups differ with an SD of 0.5. Within one, the outcome has variance 1 and the intraclass correlation `ICC`."""
    treated = rng.permuted(np.tile(np.arange(each) % 2, (groups, 1)), axis=1).ravel()
    level = np.repeat(rng.normal(0, 0.5, groups), each) + rng.normal(0, np.sqrt(ICC), len(treated)) + EFFECT * treated
    village = np.repeat(np.arange(len(treated)), rng.integers(*sizes, len(treated), endpoint=True))
    y = level[village] + rng.normal(0, np.sqrt(1 - ICC), len(village))
    return pd.DataFrame(
        {"village": village, "group": [f"g{i}" for i in village // each], "t": treated[village], "y": y}
    )


def effect(frame: pd.DataFrame, **keys: Any) -> pd.Series:
    study = slopeopt.Study(frame, outcomes="y", treatment="t", contrast=True, cluster="village", **keys)
    shares = dict.fromkeys(frame.group.unique() if "covariates" in keys else ["all"], 1)
    return slopeopt.slope(study, target={"shares": shares}, violation=0).rows.iloc[0]


def coverage(replicates: int, seed: int) -> None:
    print("| design | rows a cluster | covered | RMS `sampling` over RMS error |\n| --- | --- | --- | --- |")
    for i, (design, (groups, each, keys)) in enumerate(DESIGNS.items()):
        for j, (label, sizes) in enumerate(SIZES.items()):
            rng = np.random.default_rng([seed, i, j])
            rows = [effect(trial(rng, groups, each, sizes), **keys) for _ in range(replicates)]
            covered = np.mean([row.error["interval"][0] <= EFFECT <= row.error["interval"][1] for row in rows])
            stated, real = np.mean([(row.error["sampling"] ** 2, (row.estimate - EFFECT) ** 2) for row in rows], axis=0)
            print(f"| {design} | {label} | {covered:.1%} | {np.sqrt(stated / real):.2f} |", flush=True)


def cost(rows: int, shape: Callable[[int], tuple[int, int]]) -> Any:
    """The processor's time and the peak memory of one weighted effect, with its error."""
    rng, at, (in_cluster, in_block) = np.random.default_rng(0), np.arange(rows), shape(rows)
    frame = pd.DataFrame({"village": at // in_cluster, "group": at // in_block, "y": rng.normal(size=rows)})
    frame = frame.assign(t=frame.village % 2 if in_cluster < in_block else at % 2, w=rng.uniform(0.5, 2, rows))
    tracemalloc.start()
    start = time.process_time()
    effect(frame, adjust="group", weight="w")
    spent = np.array([time.process_time() - start, tracemalloc.get_traced_memory()[1]])
    tracemalloc.stop()
    return spent


def growth() -> None:
    print("\n| 400,000 rows over 100,000 | time | memory |\n| --- | --- | --- |")
    for name, shape in SHAPES.items():
        seconds, memory = cost(400_000, shape) / cost(100_000, shape)
        print(f"| {name} | {seconds:.1f} | {memory:.1f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    coverage(arguments.replicates, arguments.seed)
    growth()
