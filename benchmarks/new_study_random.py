"""Random small new studies on simulated lists, each checked against enumeration of its sites and whole people.

    python benchmarks/new_study_random.py [COUNT] [--first SEED]

The problems and the checks are those of tests/random_studies. The exit code is 1 if any seed fails.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict

from problems import hardware
from random_problems import print_counts  # This also puts tests/ on the path.
from random_studies.checks import check_seed


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("count", nargs="?", type=int, default=300, help="how many problems to solve (300)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (0)")
    options = parser.parse_args(arguments)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    start, worst = time.process_time(), 0.0
    for seed in range(options.first, options.first + options.count):
        verdict = check_seed(seed)
        worst = max(worst, verdict.excess)
        for feature in ("(all)", *verdict.features):
            counts[feature].update(["problems", verdict.status, *(["failed"] if verdict.faults else [])])
        if verdict.faults:
            print(f"Seed {seed} fails:", *verdict.faults, sep="\n  ", flush=True)
    print_counts("feature", counts)
    print(f"\nThe objective was at most {worst:.1e} above enumeration's, relative to it.")
    print(f"It took {time.process_time() - start:.0f} seconds of CPU, with the enumeration, on {hardware()}.")
    return 1 if counts["(all)"]["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
