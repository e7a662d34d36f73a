"""Seeded simulated problems that the benchmarks share."""

import os
import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest time over some runs, and the result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    chip = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    return f"{chip}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def names(count: int) -> list[str]:
    return [f"y{i}" for i in range(count)]


def item_covariance(count: int, seed: int = 0) -> pd.DataFrame:
    """Three common factors, and each item's own noise."""
    rng = np.random.default_rng(seed)
    loadings = rng.uniform(0, 0.7, (count, 3))
    matrix = loadings @ loadings.T + np.diag(rng.uniform(0.5, 1.5, count))
    return pd.DataFrame(matrix, names(count), names(count))


def site_summary(sites: int, strata: int, seed: int = 0) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A summary table whose sites differ in mix, mean and spread, and a target."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "site": np.repeat([f"s{i:03d}" for i in range(sites)], strata),
            "group": np.tile([f"g{x}" for x in range(strata)], sites),
            "n": (25 + 400 * rng.dirichlet(np.full(strata, 2.0), sites)).astype(int).ravel(),
            "mean": (
                0.5 * np.arange(strata) + rng.normal(0, 0.5, (sites, 1)) + rng.normal(0, 0.3, (sites, strata))
            ).ravel(),
            "sd": rng.uniform(0.5, 1.2, sites * strata),
        }
    )
    return table, {"shares": {f"g{x}": share for x, share in enumerate(rng.dirichlet(np.full(strata, 5.0)))}}


def trial(rows: int, outcomes: int, sites: int = 1, strata: int = 6, seed: int = 0) -> pd.DataFrame:
    """Rows of a two-arm trial, with correlated outcomes whose spread differs by stratum."""
    rng = np.random.default_rng(seed)
    group, treated, common = rng.integers(0, strata, rows), rng.integers(0, 2, rows), rng.normal(size=rows)
    site = rng.integers(0, sites, rows)
    frame = {"site": site, "group": group, "treated": treated}
    shift = rng.normal(0, 0.1, sites)[site] + 0.2 * group
    for name in names(outcomes):
        spread = rng.uniform(0.6, 1.4, strata)[group]
        effect, loading = rng.uniform(0, 0.6), rng.uniform(0.1, 0.8)
        frame[name] = shift + effect * treated + loading * common + spread * rng.normal(size=rows)
    return pd.DataFrame(frame, copy=False)
