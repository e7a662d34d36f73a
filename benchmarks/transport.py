"""Real error on left-out sites, as a multiple of the error of pooling every site's rows.

    python benchmarks/transport.py [FOLDER] [--skip-least-slope]

Without a folder it runs on the bundled real data. A folder holds NAME.cells.csv for each outcome, with the
columns site, group, n, mean and sd, and optionally NAME.attributes.csv, with site and one column for each
attribute.
"""

import argparse
import logging
import math
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from problems import hardware

import slopeopt

SCENARIOS = Path(__file__).resolve().parents[1] / "scenarios"
CELL_COLUMNS = ["site", "group", "n", "mean", "sd"]
NOMINAL_TARGET = "all sites together"
LEAST_SLOPE, AVERAGED, POOLED = "least SLOPE", "error, averaged", "error, pooled"
DESIGNS = {
    LEAST_SLOPE: {"objective": "slope", "combine": "pooled"},
    AVERAGED: {"objective": "error", "combine": "averaged"},
    POOLED: {"objective": "error", "combine": "pooled"},
}


@dataclass(frozen=True)
class Outcome:
    name: str
    cells: pd.DataFrame
    attributes: pd.DataFrame | None


@dataclass(frozen=True)
class Score:
    name: str
    sites: int
    left_out: list[str]
    has_attributes: bool
    ratios: dict[str, float]  # By design: its root-mean-square miss over pooling's.
    coverage: float  # Of the averaged design's intervals,
    rounds: int  # over this many rounds.
    failed: int  # Rounds, over all the designs.
    seconds: dict[str, float]


def summarise_rows(pupils: pd.DataFrame, group: pd.Series, score: str) -> pd.DataFrame:
    scores = pupils[score].groupby([pupils["school"].rename("site"), group.rename("group")])
    return scores.agg(n="count", mean="mean", sd="std").reset_index()


def bundled_outcomes() -> list[Outcome]:
    star = pd.read_csv(SCENARIOS / "star" / "star.csv")
    free = star["lunch"].map({"free": 1.0, "paid": 0.0})
    by_school = star.assign(site=star["school"], free=free).groupby("site", as_index=False)
    star_schools = by_school.agg(area=("area", "first"), free=("free", "mean"))
    outcomes = [
        Outcome(f"STAR {score}", summarise_rows(star, star["gender"], score), star_schools)
        for score in ["reading_k", "maths_k", "reading_1", "maths_1"]
    ]
    pupils = pd.read_csv(SCENARIOS / "schools" / "pupils.csv")
    schools = pd.read_csv(SCENARIOS / "schools" / "school_attributes.csv").rename(columns={"school": "site"})
    ses = (pupils["ses"] > 0).map({False: "low", True: "high"})
    return [*outcomes, Outcome("schools maths", summarise_rows(pupils, ses, "maths"), schools)]


def read_table(path: Path, needed: list[str]) -> pd.DataFrame:
    table = pd.read_csv(path, converters={"site": str, "group": str})
    if lacking := [column for column in needed if column not in table]:
        raise SystemExit(f"{path} lacks the columns {', '.join(lacking)}.")
    return table


def folder_outcomes(folder: Path) -> list[Outcome]:
    outcomes = []
    for path in sorted(folder.glob("*.cells.csv")):
        name = path.name.removesuffix(".cells.csv")
        described = folder / f"{name}.attributes.csv"
        attributes = read_table(described, ["site"]) if described.exists() else None
        outcomes.append(Outcome(name, read_table(path, CELL_COLUMNS), attributes))
    if not outcomes:
        raise SystemExit(f"There is no NAME.cells.csv in {folder}.")
    return outcomes


def incomplete_sites(cells: pd.DataFrame) -> list[str]:
    """Those with under two rows in some group. The averaged design cannot use them, so no design gets them."""
    rows = cells.pivot_table(index="site", columns="group", values="n", aggfunc="sum", fill_value=0)
    return rows.index[rows.min(axis=1) < 2].tolist()


def backtest(cells: pd.DataFrame, attributes: pd.DataFrame | None, design: str):
    """The rounds use neither the target nor its attributes, but the question needs them to be posed."""
    study = slopeopt.Study(summary=cells[CELL_COLUMNS], site="site", covariates=["group"])
    target = {"name": NOMINAL_TARGET, "shares": cells.groupby("group")["n"].sum().to_dict()}
    keys = dict(DESIGNS[design])
    if attributes is not None and keys["objective"] == "error":
        used = attributes[attributes["site"].isin(cells["site"])].set_index("site")
        used = pd.concat([used, used.head(1).set_axis([NOMINAL_TARGET])])
        keys |= {"attributes": used.reset_index(names="site"), "similar": list(used.columns)}
    return slopeopt.design_sources(study, target=target, backtest=True, **keys).backtest


def misses(rounds, column: str) -> pd.Series:
    return rounds.rows.set_index("site")[column] if rounds.sites else pd.Series(dtype=float)


def error_ratio(design: pd.Series, pooling: pd.Series) -> float:
    """Of root-mean-square misses, over the rounds that both have."""
    squares = pd.DataFrame({"design": design, "pooling": pooling}).dropna().pow(2).sum()
    return math.sqrt(squares["design"] / squares["pooling"]) if squares["pooling"] else math.nan


def score_outcome(outcome: Outcome, designs: list[str]) -> Score:
    left_out = incomplete_sites(outcome.cells)
    cells = outcome.cells[~outcome.cells["site"].isin(left_out)]
    tests, seconds = {}, {}
    for design in designs:
        start = time.perf_counter()
        tests[design] = backtest(cells, outcome.attributes, design)
        seconds[design] = time.perf_counter() - start
    # A backtest's baseline follows its `combine`, so only a pooled run's is the pooling of every site's rows.
    pooling, averaged = misses(tests[POOLED], "baseline_miss"), tests[AVERAGED]
    return Score(
        name=outcome.name,
        sites=cells["site"].nunique(),
        left_out=left_out,
        has_attributes=outcome.attributes is not None,
        ratios={design: error_ratio(misses(test, "miss"), pooling) for design, test in tests.items()},
        coverage=math.nan if averaged.coverage is None else averaged.coverage,
        rounds=0 if averaged.coverage is None else averaged.sites,
        failed=sum(sum(test.failed.values()) for test in tests.values()),
        seconds=seconds,
    )


def summarise(scores: list[Score]) -> pd.DataFrame:
    """A column for each design."""
    ratios = pd.DataFrame([score.ratios for score in scores])
    described = ratios[[score.has_attributes for score in scores]]
    rows = {
        "median": ratios.median(),
        "worst": ratios.max(),
        "above 1": (ratios > 1).sum(),
        "mean with attributes": described.mean(),
    }
    return pd.DataFrame(rows).T


def overall_coverage(scores: list[Score]) -> float:
    """Each round counts once, so outcomes with many sites count for more."""
    known = [score for score in scores if score.rounds]
    return np.average([s.coverage for s in known], weights=[s.rounds for s in known]) if known else math.nan


def shown(value: float, form: str = ".3f") -> str:
    return "n/a" if math.isnan(value) else format(value, form)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))


def print_score(score: Score) -> None:
    print_row(
        score.name,
        score.sites,
        "yes" if score.has_attributes else "no",
        *map(shown, score.ratios.values()),
        shown(score.coverage, ".1%"),
        score.failed,
        " + ".join(f"{seconds:.1f}" for seconds in score.seconds.values()),
    )


def print_summary(scores: list[Score]) -> None:
    summary = summarise(scores)
    print_header(f"over {len(scores)} outcomes", *summary.columns)
    for label, row in summary.iterrows():
        print_row(label, *(shown(value, ".0f" if label == "above 1" else ".3f") for value in row))
    rounds = sum(score.rounds for score in scores)
    print(f"\nThe averaged design's 95% intervals cover {shown(overall_coverage(scores), '.1%')} of {rounds} rounds.")
    for score in scores:
        if score.left_out:
            print(f"Left out of {score.name}, with under two rows in a group: {', '.join(score.left_out)}.")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, help="tables to use in place of the bundled data")
    parser.add_argument("--skip-least-slope", action="store_true", help="leave out the slow least-SLOPE design")
    options = parser.parse_args(arguments)
    designs = [design for design in DESIGNS if not (options.skip_least_slope and design == LEAST_SLOPE)]
    outcomes = bundled_outcomes() if options.folder is None else folder_outcomes(options.folder)
    start, scores = time.perf_counter(), []
    print_header("outcome", "sites", "attributes", *designs, "coverage", "failed rounds", "seconds")
    for outcome in outcomes:
        try:
            scores.append(score_outcome(outcome, designs))
        except slopeopt.SlopeoptError as error:
            raise SystemExit(f"{outcome.name}: {error}") from None
        print_score(scores[-1])
    print()
    print_summary(scores)
    print(f"It took {time.perf_counter() - start:.0f} seconds on {hardware()}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", slopeopt.SlopeoptWarning)
    logging.getLogger("slopeopt").setLevel(logging.ERROR)
    main()
