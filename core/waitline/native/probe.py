"""Code that is known to be sound. If numba refuses this too, the fault is not a plugin's."""

import numpy as np


class Probe:
    def __init__(self) -> None:
        self.column = np.zeros(3)
        self.total = 0.0

    @property
    def length(self) -> int:
        return 3

    def advance(self, passes: int) -> bool:
        for i in range(min(passes, self.length)):
            self.column[i] = i / 2
            self.total += self.column[i]
        return self.total > 1
