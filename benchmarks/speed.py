"""Time each job beside its peer, in one run, and check that the answers agree.

pip install ".[benchmark]" && python benchmarks/speed.py [JOB ...]
"""

import json
import subprocess
import sys
import tracemalloc
import warnings
from collections.abc import Iterator
from importlib.metadata import version

import cvxpy as cp
import numpy as np
import pandas as pd
from problems import hardware, names, timed, trial

import slopeopt

Line = tuple[str, str, str, str, bool]  # The job, the times, the ratio, the aim, and whether it is met.
SHARES = pd.Series([0.3, 0.2, 0.2, 0.1, 0.1, 0.1])
TARGET = {"shares": SHARES}


def study_of(frame: pd.DataFrame, outcomes: int, **keys) -> slopeopt.Study:
    return slopeopt.Study(frame, covariates=["group"], outcomes=names(outcomes), **keys)


def agree(ours, theirs, tolerance: float, what: str) -> None:
    worst = np.max(np.abs(np.asarray(ours, dtype=float) / np.asarray(theirs, dtype=float) - 1))
    if not worst <= tolerance:
        raise SystemExit(f"{what} differ by {worst:.2g}, which is more than {tolerance:g}.")


def faster(job: str, ours: float, theirs: float, aim: float) -> Line:
    return job, f"{ours:.3g} s against {theirs:.3g} s", f"{theirs / ours:.1f}× faster", f"{aim}×", theirs / ours >= aim


def peer_index(frame: pd.DataFrame, constrained: bool, reported_sds: pd.Series) -> float:
    """The weights are chosen on the frame's own z-scores, and scored on those reported."""
    sds = frame[names(10)].std()
    z = (frame[names(10)] - frame[names(10)].mean()) / sds
    matrix = sum(SHARES[group] * rows.cov().to_numpy() for group, rows in z.groupby(frame.group))
    w = cp.Variable(10, nonneg=True)
    limits = [w[0] >= 0.2, w[1] + w[2] <= 0.1, w <= 0.25] if constrained else []
    cp.Problem(cp.Minimize(cp.quad_form(w, matrix)), [cp.sum(w) == 1, *limits]).solve(solver=cp.CLARABEL)
    loadings = w.value * (sds / reported_sds).to_numpy()
    return loadings @ matrix @ loadings


def bootstrap() -> Iterator[Line]:
    frame = trial(10_000, 10)
    sds = frame[names(10)].std()
    for constraints, aim in (([], 20), (["y0 >= 0.2", "y1 + y2 <= 0.1", "max() <= 0.25"], 10)):

        def ours(constraints=constraints):
            uncertainty = slopeopt.Uncertainty(draws=1000)
            return slopeopt.design_index(
                study_of(frame, 10), target=TARGET, constraints=constraints, uncertainty=uncertainty
            )

        def loop(constrained=bool(constraints)):
            rng = np.random.default_rng(0)
            return [
                peer_index(frame.sample(frac=1, replace=True, random_state=rng, ignore_index=True), constrained, sds)
                for _ in range(1000)
            ]

        (mine, result), (theirs, slopes) = timed(ours, 3), timed(loop)
        agree(result.slope, peer_index(frame, bool(constraints), sds), 1e-6, "The SLOPEs")
        agree(result.se, np.std(slopes), 0.1, "The standard errors")
        yield faster(
            "Index, 1,000 draws and the held-out gain" + ", constrained" * bool(constraints), mine, theirs, aim
        )


def frontier() -> Iterator[Line]:
    from pypfopt import EfficientFrontier
    from skfolio.optimization import MeanRisk

    for size in (10, 50, 200):
        frame = trial(10_000, size)
        cells = {key: rows[names(size)] for key, rows in frame.groupby(["treated", "group"])}
        matrix = sum(q * cells[1, group].cov().to_numpy() for group, q in SHARES.items())
        effects = sum(q * (cells[1, group].mean() - cells[0, group].mean()).to_numpy() for group, q in SHARES.items())
        study = study_of(frame, size, treatment="treated", standardize="none")
        ends = slopeopt.design_index(study, target=TARGET).effect, effects.max()
        bounds = np.linspace(*ends, 102)[1:-1]
        # skfolio takes returns, so it gets the fewest rows that have exactly these moments.
        rows = np.sqrt(size - 0.5) * np.linalg.cholesky(matrix).T
        returns = effects + np.vstack([rows, -rows])

        def with_pypfopt(effects=effects, matrix=matrix, bounds=bounds):
            optimiser = EfficientFrontier(effects, matrix, solver="CLARABEL")
            return np.array([list(optimiser.efficient_return(float(bound)).values()) for bound in bounds])

        def with_skfolio(returns=returns, bounds=bounds):
            return MeanRisk(min_return=bounds).fit(returns).weights_

        def ours(study=study, bounds=bounds):
            return slopeopt.design_index(study, target=TARGET, frontier="effect() >= ?", at=bounds)

        mine, result = timed(ours, 5)
        peers = {"PyPortfolioOpt": timed(with_pypfopt, 3), "skfolio": timed(with_skfolio, 3)}
        for name, (_, weights) in peers.items():
            agree(result.frontier.slope, np.sum(weights @ matrix * weights, axis=1), 1e-4, f"The frontier and {name}'s")
        name = min(peers, key=lambda name: peers[name][0])
        yield faster(f"100-point frontier, {size} outcomes, against {name}", mine, peers[name][0], 3)


def pairs() -> Iterator[Line]:
    for rows in (1_000_000, 100_000):
        frame = trial(rows, 10, sites=100)
        one, single = timed(lambda f=frame: slopeopt.slope(study_of(f, 10, site="site"), source=0, target=1), 3)
        every, result = timed(lambda f=frame: slopeopt.slope(study_of(f, 10, site="site")), 3)
        agree(result.rows.slope[0], single.rows.slope[0], 1e-12, "The first pair's SLOPEs")
        agree(result.rows.calibration[0]["gamma"], single.rows.calibration[0]["gamma"], 1e-5, "The calibrations")
        job = f"All pairs of 100 sites, {rows:,} rows, against one pair"
        yield job, f"{every:.3g} s against {one:.3g} s", f"{every / one:.1f}× the time", "at most 5×", every <= 5 * one


def scaling() -> Iterator[Line]:
    times = []
    for rows in (1_000_000, 10_000_000):
        frame = trial(rows, 10, sites=2)

        def work(frame=frame):
            return slopeopt.design_index(study_of(frame, 10, site="site", treatment="treated"), source=0, target=1)

        times.append(timed(work, 3))
    z = frame[names(10)] / frame.loc[frame.treated == 0, names(10)].std()
    analysed, shares = (
        (frame.site == 0) & (frame.treated == 1),
        frame.group[frame.site == 1].value_counts(normalize=True),
    )
    by_hand = (z[analysed] @ times[1][1].weights).groupby(frame.group[analysed]).var() @ shares
    agree(times[1][1].slope, by_hand, 1e-9, "The SLOPE and pandas'")
    tracemalloc.start()
    work()
    columns = frame.memory_usage(index=False).sum()
    peak = (tracemalloc.get_traced_memory()[1] + columns) / columns
    tracemalloc.stop()
    (small, _), (large, _) = times
    job = "10 million rows × 10 outcomes"
    yield (
        f"{job}, against 1 million",
        f"{large:.3g} s against {small:.3g} s",
        f"{large / small:.1f}× the time",
        "at most 12×",
        large <= 12 * small,
    )
    yield (
        f"{job}: peak memory, with the frame itself",
        f"{columns / 1e9:.2f} GB of columns",
        f"{peak:.2f}× the columns",
        "under 3×",
        peak < 3,
    )


def start() -> Iterator[Line]:
    def run(*words):
        return timed(lambda: subprocess.run([sys.executable, *words], capture_output=True, check=True), 5)[0]

    ours, theirs = run("-m", "slopeopt", "--help"), run("-c", "import cvxpy")
    times = f"{ours:.3g} s against {theirs:.3g} s"
    yield (
        "`slopeopt --help`, against importing cvxpy",
        times,
        f"{ours / theirs:.2f}× the time",
        "under 0.5×",
        ours < theirs / 2,
    )


JOBS = {job.__name__: job for job in (bootstrap, frontier, pairs, scaling, start)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(
        hardware(),
        json.dumps({name: version(name) for name in ("numpy", "pandas", "cvxpy", "skfolio", "pyportfolioopt")}),
    )
    print("| job | measured | ratio | aim | met |\n| --- | --- | --- | --- | --- |")
    for name in sys.argv[1:] or JOBS:
        for *cells, met in JOBS[name]():
            print("| " + " | ".join([*cells, "yes" if met else "**no**"]) + " |", flush=True)
