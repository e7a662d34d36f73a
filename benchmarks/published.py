"""Real error on left-out sites of published effects, beside that of the random-effects mean.

    python benchmarks/published.py [FOLDER]

Without a folder it runs on the bundled BCG trials. A folder holds NAME.effects.csv, with the columns site, estimate
and se; or NAME.cells.csv, with site, group, arm (treated or control), n, mean and sd. Cells with no arm are skipped.
Either may have a NAME.attributes.csv, with site and one column for each attribute.
"""

import argparse
import logging
import math
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from problems import hardware
from scipy.optimize import minimize_scalar
from transport import SCENARIOS, print_header, print_row, read_table, shown

import slopeopt

Effects = tuple[str, pd.DataFrame, pd.DataFrame | None]


def bundled_effects() -> Iterator[Effects]:
    trials = pd.read_csv(SCENARIOS / "bcg" / "trials.csv").rename(columns={"trial": "site"})
    events, people = trials[["events_vaccine", "events_control"]].values, trials[["n_vaccine", "n_control"]].values
    effects = trials.assign(estimate=np.log(events / people) @ [1, -1], se=np.sqrt((1 / events - 1 / people).sum(1)))
    yield "bcg", effects, trials[["site", "latitude"]]


def effects_of_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """Each site's difference in means and its standard error, with the groups merged, as a review would print them."""
    arms = cells.groupby(["site", "arm"])
    n = arms["n"].transform("sum")
    mean = (cells["n"] * cells["mean"]).groupby([cells["site"], cells["arm"]]).transform("sum") / n
    squares = (cells["n"] - 1) * cells["sd"].fillna(0) ** 2 + cells["n"] * (cells["mean"] - mean) ** 2
    merged = cells.assign(mean=mean, variance=squares / (n - 1) / n).groupby(["site", "arm"])
    means, variances = merged["mean"].first().unstack(), merged["variance"].sum().unstack()
    effects = {
        "estimate": means["treated"] - means["control"],
        "se": (variances["treated"] + variances["control"]) ** 0.5,
    }
    return pd.DataFrame(effects).reset_index()


def folder_effects(folder: Path) -> Iterator[Effects]:
    for path in [*sorted(folder.glob("*.effects.csv")), *sorted(folder.glob("*.cells.csv"))]:
        name, kind, _ = path.name.rsplit(".", 2)
        table = read_table(path, ["site", "estimate", "se"] if kind == "effects" else ["site", "n", "mean", "sd"])
        described = folder / f"{name}.attributes.csv"
        if kind == "effects" or "arm" in table:
            effects = table if kind == "effects" else effects_of_cells(table)
            yield name, effects, read_table(described, ["site"]) if described.exists() else None


def random_effects_mean(estimates: np.ndarray, variances: np.ndarray) -> float:
    """The mean weighted by 1 / (variance + τ²), for the τ of restricted maximum likelihood. It uses no slopeopt."""

    def deviance(tau: float) -> float:
        weights = 1 / (variances + tau**2)
        residuals = estimates - np.average(estimates, weights=weights)
        return -np.log(weights).sum() + np.log(weights.sum()) + weights @ residuals**2

    widest = np.ptp(estimates)
    tau = minimize_scalar(deviance, bounds=(0, widest), method="bounded", options={"xatol": 1e-8 * widest}).x
    return np.average(estimates, weights=1 / (variances + tau**2))


def score(effects: pd.DataFrame, attributes: pd.DataFrame | None) -> dict[str, float]:
    """Each method's root-mean-square miss over that of weights of 1 / se², and the coverage of slopeopt's intervals."""
    study = slopeopt.Study(effects=effects[["site", "estimate", "se"]], site="site")
    tests = {"no attributes": slopeopt.design_sources(study, objective="error", backtest=True).backtest}
    if attributes is not None:
        similar = {"attributes": attributes, "similar": list(attributes.columns.drop("site"))}
        tests["attributes"] = slopeopt.design_sources(study, objective="error", backtest=True, **similar).backtest
    if any(test.sites < len(effects) for test in tests.values()):
        raise SystemExit("A round of a backtest failed, so the methods would be compared on different sites.")
    y, v = effects["estimate"].to_numpy(), effects["se"].to_numpy() ** 2
    misses = [random_effects_mean(np.delete(y, i), np.delete(v, i)) - y[i] for i in range(len(y))]
    scores = {"random effects": math.sqrt(np.mean(np.square(misses))) / tests["no attributes"].baseline_error}
    for name, test in tests.items():
        scores |= {name: test.ratio, f"coverage, {name}": test.coverage}
    return scores


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, help="tables to use in place of the bundled data")
    folder = parser.parse_args(arguments).folder
    errors, coverages = (
        ["random effects", "no attributes", "attributes"],
        ["coverage, no attributes", "coverage, attributes"],
    )
    start, scores = time.process_time(), []
    print_header("table", "sites", *errors, *coverages)
    for name, effects, attributes in bundled_effects() if folder is None else folder_effects(folder):
        usable = effects[effects["se"] > 0]
        row = dict.fromkeys(errors + coverages, math.nan) | score(usable, attributes) | {"sites": len(usable)}
        scores.append(row)
        sites = f"{len(usable)} of {len(effects)}" if len(usable) < len(effects) else len(usable)
        print_row(name, sites, *(shown(row[key]) for key in errors), *(shown(row[key], ".1%") for key in coverages))
    if not scores:
        raise SystemExit(f"There is no table of effects in {folder}.")
    table = pd.DataFrame(scores)
    covered = (
        table[coverages].mul(table["sites"], axis=0).sum() / table[coverages].notna().mul(table["sites"], axis=0).sum()
    )
    print_row(
        "median; all rounds",
        table["sites"].sum(),
        *map(shown, table[errors].median()),
        *(shown(c, ".1%") for c in covered),
    )
    print(f"\nIt took {time.process_time() - start:.0f} seconds of CPU on {hardware()}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", slopeopt.SlopeoptWarning)
    logging.getLogger("slopeopt").setLevel(logging.ERROR)
    main()
