"""Real error of a new study's chosen sites, as a multiple of the error of as many random sites.

    python benchmarks/new_study_error.py [FOLDER] [--list FILE --outcomes NAME... --similar NAME...]

Without a folder it runs on the bundled real data. A folder holds NAME.cells.csv and NAME.attributes.csv, as for
transport.py. Cells with an `arm` column, of "treated" and "control", are effects, and the others are levels.
A --list has a row for each site, with its name first, its attributes and its mean outcomes.
"""

import argparse
import logging
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from problems import hardware
from sklearn.cluster import KMeans
from transport import bundled_outcomes, folder_outcomes, print_header, print_row

import slopeopt

SIZES = (5, 10)
PEOPLE = 60
FEWEST_SITES = 30  # So that two thirds of a list are at least twice the largest study.
LIST_ICC = 0.15  # A --list has no SD within sites, so it is set to give this intraclass correlation.
LONG_LIST = 1_000  # Sites. On a shorter list the search is quick, and most of the time would go on a proof.
SHORT_TIME_LIMIT = 0.5  # Seconds, for those shorter lists.
METHODS = ("chosen", "refitted", "k-means")


@dataclass(frozen=True)
class SiteList:
    """The sites' ``attributes``, and for each outcome their n, mean and sd, by site and, for effects, by arm."""

    attributes: pd.DataFrame
    outcomes: dict[str, pd.DataFrame]
    arms: int


def pooled_over_groups(cells: pd.DataFrame) -> pd.DataFrame:
    """Return n, mean and sd by site, and by arm if there is one."""
    keys = [cells[key] for key in ("site", "arm") if key in cells]
    n, mean = cells["n"], cells["mean"].fillna(0)
    squares = (n - 1) * cells["sd"].fillna(0) ** 2 + n * mean**2
    sums = pd.DataFrame({"n": n, "total": n * mean, "squares": squares}).groupby(keys).sum().query("n > 1")
    variance = (sums["squares"] - sums["total"] ** 2 / sums["n"]) / (sums["n"] - 1)
    return pd.DataFrame({"n": sums["n"], "mean": sums["total"] / sums["n"], "sd": np.sqrt(variance)})


def lists_of_cells(folder: Path | None) -> list[SiteList]:
    """Return every list that has attributes and enough sites."""
    lists = []
    for outcome in bundled_outcomes() if folder is None else folder_outcomes(folder):
        if outcome.attributes is not None:
            results, attributes = pooled_over_groups(outcome.cells), outcome.attributes.set_index("site")
            attributes = attributes[attributes.index.isin(site_values(results).dropna().index)]
            lists.append(SiteList(attributes, {outcome.name: results}, arms=results.index.nlevels))
    return [each for each in lists if len(each.attributes) >= FEWEST_SITES]


def list_of_means(path: Path, outcomes: list[str], similar: list[str]) -> SiteList:
    table = pd.read_csv(path, index_col=0).rename_axis("site")
    within = np.sqrt((1 - LIST_ICC) / LIST_ICC)
    results = {
        f"{path.stem} {name}": pd.DataFrame({"mean": table[name], "sd": within * table[name].std()})
        for name in outcomes
    }
    return SiteList(table[similar], results, arms=1)


def site_values(results: pd.DataFrame) -> pd.Series:
    """Return each site's observed mean or effect, which stands for its true one."""
    if results.index.nlevels == 1:
        return results["mean"]
    means = results["mean"].unstack("arm")
    return means["treated"] - means["control"]


def k_means_weights(attributes: pd.DataFrame, size: int, generator: np.random.Generator) -> pd.Series:
    """Return the site nearest each stratum's centre, weighted by the stratum's share of the sites."""
    blocks = [pd.get_dummies(attributes[[name]]).to_numpy(float) for name in attributes]
    z = np.hstack([block / (np.sqrt(block.var(axis=0).sum()) or 1) for block in blocks])
    z += generator.normal(0, 1e-3, z.shape)  # So that identical sites can fill several strata.
    strata = KMeans(size, n_init=3, random_state=0).fit(z)
    distances = np.where(strata.labels_[:, None] == np.arange(size), strata.transform(z), np.inf)
    return pd.Series(np.bincount(strata.labels_) / len(z), attributes.index[distances.argmin(axis=0)])


def squared_error(weights: pd.Series, values: pd.Series, noise: pd.Series) -> float:
    """Return the squared miss of the list's mean, in expectation over the ``noise`` variance at each site."""
    return (weights @ values[weights.index] - values.mean()) ** 2 + weights**2 @ noise[weights.index]


def random_squared_error(size: int, values: pd.Series, noise: pd.Series) -> float:
    """Return the exact mean of `squared_error` over every set of ``size`` equally weighted sites."""
    return values.var() * (1 / size - 1 / len(values)) + noise.mean() / size


def finished_study(results: pd.DataFrame, sites: pd.Index, generator: np.random.Generator) -> slopeopt.Study:
    """Return the chosen sites' results: the real ones for effects, and those of simulated people for levels."""
    found = results.loc[sites].reset_index(names=results.index.names)
    if "arm" in found:
        arms = {"treatment": "arm", "arm": "treated", "control": "control", "contrast": True}
        return slopeopt.Study(summary=found, site="site", **arms)
    people = generator.normal(found["mean"], found["sd"], (PEOPLE, len(found)))
    return slopeopt.Study(summary=found.assign(n=PEOPLE, mean=people.mean(0), sd=people.std(0, ddof=1)), site="site")


def one_round(whole: SiteList, size: int, generator: np.random.Generator) -> list[dict]:
    """Plan a study on two thirds of the list, in a random order, and return its squared errors for each outcome."""
    attributes = whole.attributes.sample(frac=2 / 3, random_state=generator)
    keys = {"attributes": attributes.reset_index(), "similar": list(attributes), "arms": whole.arms}
    limit = {"time_limit": SHORT_TIME_LIMIT} if len(attributes) < LONG_LIST else {}
    plan = slopeopt.design_new_study(**keys, **limit, choose=size, people=PEOPLE)
    strata, rows = k_means_weights(attributes, size, generator), []
    for name, results in whole.outcomes.items():
        values = site_values(results)[attributes.index]
        noise = results["sd"][attributes.index] ** 2 / PEOPLE if whole.arms == 1 else 0 * values
        study = finished_study(results, plan.weights.index, generator)
        finished = slopeopt.design_new_study(study, **keys, reuse=True, choose=0)
        low, high = finished.error.interval
        rows.append(
            {
                "outcome": name,
                "sites": len(whole.attributes),
                "size": size,
                "random": random_squared_error(size, values, noise),
                "chosen": squared_error(plan.weights, values, noise),
                "refitted": (finished.estimate - values.mean()) ** 2,
                "k-means": squared_error(strata, values, noise),
                "covered": low <= values.mean() <= high,
                "gap": plan.gap,
            }
        )
    return rows


def all_rounds(lists: list[SiteList], count: int) -> pd.DataFrame:
    generator = np.random.default_rng(0)
    return pd.DataFrame(
        {"round": number, **row}
        for whole in lists
        for number in range(count)
        for size in SIZES
        for row in one_round(whole, size, generator)
    )


def ratios(rounds: pd.DataFrame) -> pd.DataFrame:
    """Return each method's root-mean-square error over that of random sites, by outcome, as a mean over the sizes."""
    squares = rounds.groupby(["outcome", "size"], sort=False)[["random", *METHODS]].mean()
    return np.sqrt(squares[list(METHODS)].div(squares["random"], axis=0)).groupby("outcome", sort=False).mean()


def monte_carlo_error(rounds: pd.DataFrame) -> pd.Series:
    """Return the jackknife standard error, over the rounds, of each method's mean ratio."""
    left_out = pd.DataFrame(ratios(rounds[rounds["round"] != number]).mean() for number in rounds["round"].unique())
    return left_out.std(ddof=0) * np.sqrt(len(left_out) - 1)


def print_rounds(kind: str, rounds: pd.DataFrame) -> None:
    table, by_outcome = ratios(rounds), rounds.groupby("outcome")
    coverage, sites = by_outcome["covered"].mean(), by_outcome["sites"].first()
    print_header(kind, "sites", *METHODS, "coverage")
    for name, row in table.iterrows():
        print_row(name, f"{sites[name]:,}", *row.map("{:.2f}".format), f"{coverage[name]:.0%}")
    print_row("mean", "", *table.mean().map("{:.2f}".format), f"{coverage.mean():.1%}")
    print_row("worst", "", *table.max().map("{:.2f}".format), f"{coverage.min():.0%}")
    print_row("Monte Carlo error of the mean", "", *monte_carlo_error(rounds).map("{:.2f}".format), "")
    for size, own in rounds.groupby("size"):
        print_row(f"{size} sites", "", *ratios(own).mean().map("{:.2f}".format), f"{own['covered'].mean():.1%}")
    print(f"\nThe designs' median gap is {rounds['gap'].median():.2%}, and their largest {rounds['gap'].max():.2%}.\n")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, help="tables to use in place of the bundled data")
    parser.add_argument("--list", type=Path, help="a further list, of sites' attributes and mean outcomes")
    parser.add_argument("--outcomes", nargs="+", default=[], help="the list's columns of outcomes")
    parser.add_argument("--similar", nargs="+", default=[], help="the list's columns of attributes")
    parser.add_argument("--level-rounds", type=int, default=20, help="for each list of levels and each size")
    parser.add_argument("--effect-rounds", type=int, default=8, help="for each list of effects and each size")
    options = parser.parse_args(arguments)
    if options.list and not (options.outcomes and options.similar):
        parser.error("--list needs --outcomes and --similar")
    lists = lists_of_cells(options.folder)
    lists += [list_of_means(options.list, options.outcomes, options.similar)] if options.list else []
    start = time.process_time()
    for kind, arms, count in (("levels", 1, options.level_rounds), ("effects", 2, options.effect_rounds)):
        if count and (own := [each for each in lists if each.arms == arms]):
            print_rounds(kind, all_rounds(own, count))
    print(f"It took {time.process_time() - start:.0f} seconds of processor time on {hardware()}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", slopeopt.SlopeoptWarning)
    logging.getLogger("slopeopt").setLevel(logging.ERROR)
    main()
