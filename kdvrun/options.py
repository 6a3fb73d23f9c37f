"""The base class of everything that a config can describe, and the type of arrays."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


class Options(BaseModel):
    """Immutable, validated settings. The fields are the config keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class Variables:
    """Marks a `float | str` field that a config may give as an expression in these variables.

    It is read as a number if it uses none of them, and otherwise as self-contained text.
    """

    names: tuple[str, ...]
