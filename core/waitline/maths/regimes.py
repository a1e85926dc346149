"""The chance of waiting when there are many servers, and beta * sqrt(load) more than the load."""

import math

from waitline.errors import InputError


def halfin_whitt(beta: float) -> float:
    """With no abandonment (Halfin and Whitt 1981). It is 1 unless `beta` is above 0."""
    if beta <= 0:
        return 1.0
    hazard = normal_hazard(-beta)
    return hazard / (hazard + beta)


def garnett(beta: float, patience: float) -> float:
    """With a mean `patience`, in mean services (Garnett, Mandelbaum and Reiman 2002)."""
    if not 0 < patience < math.inf:
        raise InputError(f"patience must be above 0 and finite, not {patience!r}")
    root = math.sqrt(patience)
    hazard = normal_hazard(-beta)
    return hazard / (hazard + normal_hazard(beta * root) / root)


def normal_hazard(x: float) -> float:
    """The standard normal density over its tail."""
    from scipy.special import erfcx

    return float(math.sqrt(2 / math.pi) / erfcx(x / math.sqrt(2)))
