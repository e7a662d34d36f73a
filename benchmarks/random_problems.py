"""Random design problems on simulated studies, each checked against enumeration.

    python benchmarks/random_problems.py [COUNT] [--first SEED]

Each seed is solved twice: as drawn, and in other units, names and row order. The problems and the checks are
those of tests/random_designs. The exit code is 1 if any seed fails.
"""

import argparse
import logging
import sys
import time
import warnings
from collections import Counter, defaultdict
from pathlib import Path

from problems import hardware

import slopeopt

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from random_designs.checks import check_seed  # noqa: E402

COLUMNS = ["problems", "optimal", "feasible", "clash", "error", "failed"]


def print_counts(heading: str, counts: dict[str, Counter[str]]) -> None:
    print(f"\n| {heading} | {' | '.join(COLUMNS)} |\n|{' --- |' * (len(COLUMNS) + 1)}")
    for name, row in sorted(counts.items()):
        print(f"| {name} | {' | '.join(str(row[column]) for column in COLUMNS)} |")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("count", nargs="?", type=int, default=1000, help="how many seeds to run (1000)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (0)")
    options = parser.parse_args(arguments)
    if options.count < 1 or options.first < 0:
        parser.error("the count must be 1 or more, and the first seed 0 or more")
    by_question: dict[str, Counter[str]] = defaultdict(Counter)
    by_feature: dict[str, Counter[str]] = defaultdict(Counter)
    start, failed = time.perf_counter(), []
    for seed in range(options.first, options.first + options.count):
        verdict = check_seed(seed)
        outcome = ["problems", verdict.status, *(["failed"] if verdict.faults else [])]
        by_question[verdict.problem.question].update(outcome)
        for feature in verdict.problem.features:
            by_feature[feature].update(outcome)
        if verdict.faults:
            failed.append(seed)
            print(f"Seed {seed} ({verdict.problem.question}) fails:", *verdict.faults, sep="\n  ", flush=True)
    print_counts("question", by_question)
    print_counts("feature", by_feature)
    print(f"\n{len(failed)} of {options.count} seeds failed" + (f": {' '.join(map(str, failed))}" if failed else "."))
    print(f"It took {time.perf_counter() - start:.0f} seconds on {hardware()}.")
    return 1 if failed else 0


if __name__ == "__main__":
    warnings.simplefilter("ignore", slopeopt.SlopeoptWarning)
    logging.getLogger("slopeopt").setLevel(logging.ERROR)
    sys.exit(main())
