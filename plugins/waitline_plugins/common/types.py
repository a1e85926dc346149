"""The kinds of value that the plugins' signatures speak of."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer]
Rank: TypeAlias = NDArray[Any]
"""A number for each job. One that depends on age is no array, but works as one."""
Size = TypeVar("Size", float, Floats)
"""One size, or an array of them."""
Curve: TypeAlias = Callable[[Floats], Floats]
"""A function of an array of sizes."""
Figures: TypeAlias = dict[str, Any]
"""By name: each a number, a flag, a word, a list of those, or a table as a list of rows."""
