"""The base of everything that a config can describe."""

from typing import Any, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


class Options(BaseModel):
    """Immutable, validated settings. The fields are the config keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
