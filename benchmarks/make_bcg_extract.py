"""Write scenarios/bcg/trials.csv, from the R package metadat.

Needs R with that package, which slopeopt does not depend on:

    Rscript -e 'install.packages("metadat")' && python benchmarks/make_bcg_extract.py
"""

import io
import subprocess
from pathlib import Path

import pandas as pd

TRIALS = Path(__file__).resolve().parents[1] / "scenarios" / "bcg" / "trials.csv"


def make_extract(bcg: pd.DataFrame) -> pd.DataFrame:
    """Every trial's counts and latitude, with plain column names."""
    return pd.DataFrame(
        {
            "trial": bcg["author"] + " " + bcg["year"].astype(str),
            "events_vaccine": bcg["tpos"],
            "n_vaccine": bcg["tpos"] + bcg["tneg"],
            "events_control": bcg["cpos"],
            "n_control": bcg["cpos"] + bcg["cneg"],
            "latitude": bcg["ablat"],
        }
    )


if __name__ == "__main__":
    command = ["Rscript", "-e", "write.csv(metadat::dat.bcg, row.names = FALSE)"]
    trials = make_extract(pd.read_csv(io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout)))
    trials.to_csv(TRIALS, index=False, lineterminator="\n")
    print(f"Wrote {len(trials)} trials to {TRIALS}")
