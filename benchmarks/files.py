"""Time the reading of one simulated table as an R workspace and as CSV, in one run. R writes both files.

python benchmarks/files.py [ROWS]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from problems import hardware, timed

from slopeopt.tables import read_table

WRITE = """
set.seed(1)
n <- {rows}
columns <- function(prefix, count, make) setNames(replicate(count, make(), simplify = FALSE), paste0(prefix, 1:count))
words <- function() sample(c("never", "sometimes", "often", "always", NA), n, TRUE)
d <- data.frame(
  id = sprintf("P%07d", 1:n), site = sample(LETTERS, n, TRUE), y = round(rnorm(n), 3),
  columns("measure", 10, function() round(rnorm(n), 3)), columns("count", 10, function() rpois(n, 3)),
  columns("factor", 10, function() factor(words())), columns("text", 7, words)
)
save(d, file = "survey.rda")
write.csv(d, "survey.csv", row.names = FALSE)
write.csv(d, gzfile("survey.csv.gz"), row.names = FALSE)
"""


def read(path: Path) -> np.ndarray:
    """Three of the 40 columns, as a study would use them."""
    table = read_table(path, expect=["site", "factor1", "y"])
    return np.column_stack([table.labels("site").codes, table.labels("factor1").codes, table.numbers("y")])


def main(rows: int) -> None:
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", "-"], input=WRITE.format(rows=rows), text=True, cwd=folder, check=True)
        ours, columns = timed(lambda: read(Path(folder, "survey.rda")), 3)
        for name in ("survey.csv", "survey.csv.gz"):
            theirs, expected = timed(lambda name=name: read(Path(folder, name)), 3)
            np.testing.assert_allclose(columns, expected, rtol=1e-14)
            print(f"{rows:,} rows: survey.rda takes {ours:.2f} s, {ours / theirs:.1f}× the {theirs:.2f} s of {name}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200_000)
