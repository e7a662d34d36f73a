"""Write the simulated data of the bundled scenarios: python benchmarks/make_scenario_data.py"""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

HOME = Path(__file__).parent.parent / "scenarios"
REGIONS = ["north", "south", "coast"]


def wellbeing(rng: np.random.Generator) -> pd.DataFrame:
    """Three districts, with three outcomes in different units. Stress is worse when higher."""
    parts = []
    for district, poor, noise in (("valley", 0.4, 1.0), ("hills", 0.7, 1.15), ("lakeside", 0.5, 1.1)):
        n = 700
        is_poor, treated, common = rng.random(n) < poor, rng.integers(0, 2, n), rng.normal(size=n)

        def score(effect: float, own: np.ndarray, parts=(treated, is_poor, common, noise)) -> np.ndarray:
            return effect * parts[0] - 0.6 * parts[1] + 0.5 * parts[2] + parts[3] * own * rng.normal(size=len(own))

        parts.append(
            pd.DataFrame(
                {
                    "district": district,
                    "wealth": np.where(is_poor, "poor", "better_off"),
                    "treated": treated,
                    "food_security": 10 + 2 * score(0.15, np.where(is_poor, 0.4, 0.9)),
                    "income": 300 + 60 * score(0.55, np.where(is_poor, 0.9, 0.7) * (1 + 0.9 * treated)),
                    "stress": 20 - 4 * score(0.25, np.where(is_poor, 1.1, 0.7)),
                }
            )
        )
    return pd.concat(parts).round(2)


def summarise(rows: pd.DataFrame, keys: list[str], outcomes: list[str]) -> pd.DataFrame:
    def cell(group: pd.DataFrame) -> pd.Series:
        means = {f"mean_{name}": group[name].mean() for name in outcomes}
        sds = {f"sd_{name}": group[name].std() for name in outcomes}
        pairs = {f"cor_{a}_{b}": group[a].corr(group[b]) for a, b in combinations(outcomes, 2)}
        return pd.Series({"n": len(group)} | means | sds | pairs)

    return rows.groupby(keys)[outcomes].apply(cell).round(3).astype({"n": int}).reset_index()


def clinics(rng: np.random.Generator, count: int) -> pd.DataFrame:
    rows = []
    for i in range(count):
        level, spread = rng.normal(0, 4), rng.uniform(8, 12)
        for j, age in enumerate(("under_50", "50_to_69", "70_plus")):
            mean, sd = 128 + 6 * j + level + rng.normal(0, 1.5), spread * rng.uniform(0.8, 1.25)
            rows.append((f"clinic_{i + 1:02d}", age, rng.integers(40, 220), mean, sd))
    return pd.DataFrame(rows, columns=["clinic", "age", "n", "mean", "sd"]).round(1)


def earnings(rng: np.random.Generator) -> pd.DataFrame:
    """The port has a long upper tail, which moves its mean far more than its median."""
    parts = []
    for town, secondary, tail, core in (("port", 0.6, 0.12, 6), ("market", 0.4, 0.0, 9), ("capital", 0.7, 0.05, 8)):
        n = 900
        schooled = rng.random(n) < secondary
        pay = 50 + 12 * schooled + core * rng.normal(size=n) + (rng.random(n) < tail) * rng.exponential(25, n)
        parts.append(pd.DataFrame({"town": town, "schooling": np.where(schooled, "secondary", "primary"), "pay": pay}))
    return pd.concat(parts).round(2)


def main() -> None:
    rng = np.random.default_rng(2026)
    people = wellbeing(rng)
    setup = pd.DataFrame({"clinic": [f"clinic_{i + 1:02d}" for i in range(15)], "region": REGIONS * 5})
    tables = {
        "composite/simulated_households.csv": people,
        "joint/simulated_summary.csv": summarise(
            people[people.treated == 1], ["district", "wealth"], ["food_security", "income", "stress"]
        ),
        "sites/simulated_summary.csv": clinics(rng, 8),
        "site-budget/simulated_summary.csv": clinics(rng, 15),
        "site-budget/simulated_costs.csv": setup.assign(setup_cost=rng.integers(15, 60, 15) * 1000),
        "mean-median/simulated_earnings.csv": earnings(rng),
    }
    for name, table in tables.items():
        (HOME / name).parent.mkdir(exist_ok=True)
        table.to_csv(HOME / name, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
