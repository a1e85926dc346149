"""Queueing maths that predictors share. The names here are public."""

from waitline.maths.means import atoms, known, mean_over
from waitline.maths.mg1 import require_mg1, residual_work, stretch
from waitline.maths.sizes import Sizes

__all__ = ["Sizes", "atoms", "known", "mean_over", "require_mg1", "residual_work", "stretch"]
