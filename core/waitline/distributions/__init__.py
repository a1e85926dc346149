"""Distributions of times, and the specs that name them."""

from waitline import specs
from waitline.distributions.atomic import Deterministic, Discrete, Empirical
from waitline.distributions.base import Distribution
from waitline.distributions.from_scipy import from_scipy
from waitline.distributions.heavy import BoundedPareto, Lognormal, Pareto, Weibull
from waitline.distributions.light import Erlang, Exponential, Gamma, Hyperexponential, Uniform
from waitline.distributions.moments import Moments
from waitline.errors import InputError

FAMILIES: dict[str, type[Distribution]] = {
    "exponential": Exponential,
    "deterministic": Deterministic,
    "uniform": Uniform,
    "erlang": Erlang,
    "gamma": Gamma,
    "hyperexponential": Hyperexponential,
    "lognormal": Lognormal,
    "weibull": Weibull,
    "pareto": Pareto,
    "bounded-pareto": BoundedPareto,
    "discrete": Discrete,
    "empirical": Empirical,
    "moments": Moments,
}


def distribution(given: object) -> Distribution:
    """The distribution for a spec such as `lognormal:mean=1:cv=2`, or a frozen scipy one."""
    if isinstance(given, Distribution):
        return given
    if isinstance(given, str):
        built = specs.build(given, "distribution", FAMILIES)
        try:
            if not isinstance(built, Moments):
                built.moment(4)
        except (OverflowError, ZeroDivisionError):
            raise InputError(
                f"distribution {given!r}: its moments are beyond the range of floats; "
                "use less extreme values"
            ) from None
        return built
    if hasattr(given, "rvs") and hasattr(given, "dist"):
        return from_scipy(given)
    example = f"deterministic:value={given}" if isinstance(given, int | float) else None
    raise InputError(
        f"{given!r} is not a distribution; give a spec such as {example or 'exponential:mean=1'!r}"
    )
