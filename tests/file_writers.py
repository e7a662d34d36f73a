"""Programs other than slopeopt that write a table in each format, by the file's extension."""

import shutil
import subprocess

import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt
from pyxlsbwriter import XlsbWriter


def write_xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("trial")
    for i, row in enumerate([frame.columns, *frame.to_numpy()]):
        for j, cell in enumerate(row):
            if not pd.isna(cell):
                sheet.write(i, j, cell)
    book.save(path)


def write_xlsb(frame, path):
    with XlsbWriter(path) as book:
        book.add_sheet("trial")
        book.write_sheet([list(frame.columns), *([None if pd.isna(c) else c for c in row] for row in frame.to_numpy())])


def write_sas7bdat(frame, path):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(haven)"]).returncode:
        pytest.skip("R's haven is not installed")
    script = "haven::write_sas(read.csv('stdin', na.strings = ''), commandArgs(TRUE))"
    subprocess.run(["Rscript", "-e", script, path], input=frame.to_csv(index=False), text=True, check=True)


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path),
    "tsv": lambda frame, path: frame.to_csv(path, sep="\t", index=False),
    "xlsx": lambda frame, path: frame.to_excel(path, startrow=2, startcol=1, index=False),
    "xls": write_xls,
    "xlsb": write_xlsb,
    "ods": lambda frame, path: frame.to_excel(path, index=False, engine="odf"),
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "por": pyreadstat.write_por,
    "sas7bdat": write_sas7bdat,
    "xpt": pyreadstat.write_xport,
    "parquet": lambda frame, path: frame.to_parquet(path),
    "feather": lambda frame, path: frame.to_feather(path),
    "rds": lambda frame, path: rdata.write_rds(path, frame.astype({"site": object})),
    "RData": lambda frame, path: rdata.write_rda(path, {"trial": frame.astype({"site": object}), "n": 3}),
    **{f"csv.{packing}": lambda frame, path: frame.to_csv(path) for packing in ("gz", "bz2", "xz", "zip")},
}
STATISTICAL = ("dta", "sav", "zsav", "por", "sas7bdat", "xpt")


def slow_if_statistical(extension):
    """Each read of a Stata, SPSS or SAS file starts a process."""
    return pytest.param(extension, marks=[pytest.mark.slow] if extension in STATISTICAL else [])
