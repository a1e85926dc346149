"""Reads the value of each key of a class, as a file, a flag or Python gives it."""

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import attrs

from waitline.distributions import distribution
from waitline.distributions.atomic import Atomic, Discrete
from waitline.distributions.base import Distribution
from waitline.errors import InputError, require_count
from waitline.model import clients
from waitline.model.estimates import Estimate, number_or_distribution, read_estimate
from waitline.model.profile import Profile, read_profile
from waitline.specs import build, parse_number
from waitline.time.lengths import rate_with_unit
from waitline.time.units import WithUnit

_LARGEST_MEAN = 1000
_LEFT_OUT = 1e-15  # the chance beyond the end of a geometric table


def _required(name: str) -> Callable[[object], Distribution]:
    def convert(given: object) -> Distribution:
        try:
            return distribution(given)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    return convert


def optional_law(name: str) -> Any:
    return attrs.field(default=None, converter=attrs.converters.optional(_required(name)))


def read_patience(given: object) -> Distribution | None:
    return None if given is None else _required("patience")(given)


def _number(name: str, given: object) -> float:
    try:
        if isinstance(given, str):
            return parse_number(given)
        if isinstance(given, Real) and not isinstance(given, bool):
            return float(given)
    except ValueError:
        pass
    except OverflowError:
        raise InputError(f"{name} is beyond the range of floats; use another unit") from None
    example = ", or a rate such as 100/h" if name == "rate" else ""
    raise InputError(f"{name} must be a number{example}, not {given!r}")


def read_rate(given: object) -> float | Profile | None:
    if isinstance(given, Profile | WithUnit):
        return given
    with_unit = rate_with_unit(given) if isinstance(given, str) else None
    if with_unit is not None:
        return with_unit
    if isinstance(given, Iterable) and not isinstance(given, str):
        return read_profile(given)
    if given is not None and not 0 <= _number("rate", given) < math.inf:
        raise InputError(f"rate must be above 0 and finite, or 0 for no jobs, not {given}")
    return None if given is None else _number("rate", given)


def read_cost(given: object) -> float:
    if isinstance(given, str):
        given = rate_with_unit(given) or given
    return given if isinstance(given, WithUnit) else _number("cost", given)


@attrs.frozen
class _Geometric:
    """The number of trials up to the first success, so from 1."""

    mean: float

    def __attrs_post_init__(self) -> None:
        if not 1 <= self.mean <= _LARGEST_MEAN:
            raise ValueError(f"mean must be from 1 to {_LARGEST_MEAN:,}, not {self.mean:g}")

    def table(self) -> Discrete:
        more = 1 - 1 / self.mean
        most = math.ceil(math.log(_LEFT_OUT) / math.log(more)) if more else 1
        values = tuple(map(float, range(1, most + 1)))
        return Discrete(values, tuple(more ** (value - 1) / self.mean for value in values))


def _law_of_counts(given: object) -> Distribution:
    name, _, options = str(given).partition(":")
    if name.strip().lower() in ("geo", "geom", "geometric"):
        return build(f"geometric:{options}", "distribution", {"geometric": _Geometric}).table()
    return number_or_distribution(given)


def _whole_numbers(name: str, given: object) -> Distribution | None:
    if given is None:
        return None
    try:
        law = _law_of_counts(given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not (isinstance(law, Atomic) and all(w >= 1 and w % 1 == 0 for w in law.atoms[0])):
        raise InputError(
            f"{name} must be a whole number from 1, or a distribution of those such as "
            "geometric:mean=3 or discrete:values=1,8:probs=0.9,0.1"
        )
    return law


def read_width(given: object) -> Distribution | None:
    return _whole_numbers("width", given)


def read_batch(given: object) -> Distribution | None:
    law = _whole_numbers("batch", given)
    return law if law and law.moment(1) > 1 else None


def read_population(given: object) -> int | None:
    return None if given is None else require_count("population", given, 1)


def read_think(given: object) -> Distribution | None:
    return clients.read_length_or_law("think", given)


def read_away(given: object) -> Distribution | None:
    return clients.read_length_or_law("away", given)


def read_return_chance(given: object) -> float | None:
    chance = clients.read_share("return_chance", given)
    if chance == 1:
        raise InputError("return_chance must be below 1, or no job would ever leave")
    return chance or None


def read_deadline(given: object) -> Estimate | None:
    return read_estimate(given, "deadline")


def read_service(given: object) -> Distribution:
    return _required("service")(given)
