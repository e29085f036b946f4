"""The array type used in annotations; docstrings give each array's shape and element type."""

from typing import Any

import numpy.typing as npt

Array = npt.NDArray[Any]
