"""The processor time of 1,000 draws and the held-out gain, for everyday designs on the STAR example's study.

    python benchmarks/draws.py [WORD ...]

One unit is the time of 1,000 fresh cvxpy and Clarabel solves of a four-outcome index under kl(). Words pick
the designs whose names contain one.
"""

import logging
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
from problems import hardware
from threadpoolctl import threadpool_limits

import slopeopt
from slopeopt import design_index, design_joint, design_recruitment, design_sources

AIM = 0.5
DRAWS = 1000
STAR = next((Path(__file__).resolve().parents[1] / "scenarios").rglob("star.csv"))

INDEX = partial(design_index, source="rural", target="inner_city")
SOURCES = partial(design_sources, target="inner_city")
RECRUITMENT = partial(design_recruitment, source="rural", reference="inner_city", constraints=["kl() <= 0.05"])
DESIGNS: dict[str, Callable[..., slopeopt.Result]] = {
    "Index under `kl()`": partial(INDEX, constraints=["kl() <= 0.02"]),
    "Index, worst of three sources": partial(INDEX, source=["rural", "suburban", "urban"]),
    "Index with `count() <= 2`": partial(INDEX, constraints=["count() <= 2"]),
    "Index with a 25-point `kl()` frontier": partial(INDEX, constraints=["min() >= 0.1"], frontier="kl() <= ?"),
    "Pooled sources under `max()`": partial(SOURCES, constraints=["max() <= 0.6"]),
    "The same with a 9-point frontier": partial(SOURCES, constraints=["max() <= 0.6"], frontier="min() >= ?", points=9),
    "Recruitment under `kl()` with a `tv()` frontier": partial(RECRUITMENT, frontier="tv() <= ?"),
    "400 whole people under `kl()`": partial(RECRUITMENT, n=400),
    "Joint": partial(design_joint, reference="inner_city", recruitment_constraints=["tv() <= 0.1"]),
    "Least error: index under `kl()`": partial(INDEX, objective="error", constraints=["kl() <= 0.02"]),
    "Least error: averaged sources": partial(SOURCES, objective="error", combine="averaged"),
    "Least error: pooled sources": partial(SOURCES, objective="error"),
    "Least error: recruitment under `kl()`": partial(RECRUITMENT, objective="error"),
}


def star_study() -> slopeopt.Study:
    return slopeopt.Study(
        STAR,
        site="area",
        covariates=["lunch", "gender"],
        outcomes=["reading_k", "maths_k", "reading_1", "maths_1"],
        treatment="class_type",
        arm="small",
        control="regular",
    )


def processor_time(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def fresh_solves(count: int) -> None:
    for seed in range(count):
        w, matrix = cp.Variable(4, nonneg=True), np.cov(np.random.default_rng(seed).normal(size=(4, 50)))
        limits = [cp.sum(w) == 1, cp.sum(cp.rel_entr(w, np.full(4, 0.25))) <= 0.02]
        cp.Problem(cp.Minimize(cp.quad_form(w, matrix)), limits).solve(solver=cp.CLARABEL)


def main(words: list[str]) -> None:
    study, uncertainty = star_study(), slopeopt.Uncertainty(draws=DRAWS, jobs=1)
    fresh_solves(1)
    unit = processor_time(lambda: fresh_solves(1000))
    print(f"{hardware()}. One unit is {unit:.3g} s.")
    print(f"| design | seconds | units | at most {AIM} |\n| --- | --- | --- | --- |")
    for name, design in DESIGNS.items():
        if not words or any(word in name for word in words):
            seconds = processor_time(partial(design, study, uncertainty=uncertainty))
            print(
                f"| {name} | {seconds:.2g} | {seconds / unit:.2f} | {'yes' if seconds <= AIM * unit else '**no**'} |",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.getLogger("slopeopt").setLevel(logging.ERROR)
    with threadpool_limits(1):
        main(sys.argv[1:])
