"""Stata, SPSS and SAS files."""

import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd

from slopeopt.errors import InputError
from slopeopt.tables.grid import Grid

# A damaged file can crash pyreadstat's C library, so it runs in a process of its own.
_READER = """
import pickle, sys
sys.path[:], form, path, options = pickle.load(sys.stdin.buffer)
try:
    import pyreadstat
    frame, meta = getattr(pyreadstat, "read_" + form)(path, **options)
    result = frame, meta.variable_value_labels
except Exception as error:
    result = f"{type(error).__name__}: {error}"
sys.stdout.buffer.write(pickle.dumps(result))
"""
_DECODING_FAULTS = ("UnicodeDecodeError", "encoding", "character set")


def read_statistical(path: Path, form: str, place: str, *, encoding: str | None) -> Grid:
    """Read the codes and their labels. Special and user-defined missing values come back as NaN."""
    options = {"encoding": encoding} if encoding and form != "por" else {}
    request = pickle.dumps((sys.path, form, str(path), options))
    done = subprocess.run([sys.executable, "-P", "-c", _READER], input=request, capture_output=True)
    result = "the reader stopped" if done.returncode else pickle.loads(done.stdout)
    if isinstance(result, str):
        if any(fault in result for fault in _DECODING_FAULTS):
            raise InputError(f'Cannot decode the text in {place}. Set `encoding`, as in encoding = "cp1252".')
        raise ValueError(result)
    frame, labels = result
    return Grid(
        list(frame.columns),
        [frame.iloc[:, i].infer_objects() for i in range(frame.shape[1])],
        pd.RangeIndex(1, len(frame) + 1),
        value_labels={i: dict(labels[name]) for i, name in enumerate(frame.columns) if labels.get(name)},
    )
