"""Settings as a result records them."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from slopeopt._utils.validation import is_frame


def setting_to_json(value: Any) -> Any:
    """A setting as the result records it. Objects are described, not stored."""
    if is_frame(value):
        return f"a data frame of {len(value):,} rows"
    if isinstance(value, BaseModel):
        return setting_to_json(dict(value))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): setting_to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [setting_to_json(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.path.basename(value)
    return value if value is None or isinstance(value, str | int | float) else repr(value)
