"""What the sender of a job does when an attempt takes too long, or fails."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, TypeAlias

import attrs

from waitline.distributions.base import Distribution
from waitline.errors import InputError, require_count
from waitline.messages import advice, argument
from waitline.model.estimates import number_or_distribution
from waitline.specs import parse_number, times_of, with_times_changed
from waitline.time.axis import TimeAxis
from waitline.time.exact import meant
from waitline.time.lengths import require_time, second_in
from waitline.time.units import WithUnit, written
from waitline.types import Options


def read_timeout(given: object) -> float | None:
    timeout = require_time("timeout", given)
    if timeout == 0:
        raise InputError(f"{argument('timeout')} must be above 0; for none, leave it out")
    return timeout


def read_no_cancel(given: object) -> bool:
    if given not in (None, True, False):
        raise InputError(f"{argument('no_cancel')} must be true or false, not {given!r}")
    return bool(given)


def read_retries(given: object) -> float | None:
    """Returns a whole number or infinity, or None if none is given."""
    if given is None:
        return None
    if str(given).strip().lower() in ("inf", "infinity", "∞"):
        return math.inf
    try:
        return require_count("", parse_number(given) if isinstance(given, str) else given, 0)
    except ValueError:
        raise InputError(
            f"{argument('retries')} must be a whole number, 0 or more, or inf, not {given!r}"
        ) from None


def read_length_or_law(name: str, given: object) -> Distribution | None:
    """Returns the distribution for a spec, or the constant one for a length of time."""
    if given is None or isinstance(given, Distribution):
        return given
    try:
        return number_or_distribution(written(given) if isinstance(given, WithUnit) else given)
    except InputError as error:
        raise InputError(f"{argument(name)}: {error}") from None


def read_backoff(given: object) -> Distribution | None:
    return read_length_or_law("backoff", given)


def read_max_backoff(given: object) -> float | None:
    return require_time("max_backoff", given)


def read_growth(given: object) -> float | None:
    growth = _number(given)
    if growth is not None and not 1 <= growth < math.inf:
        raise InputError(
            f"{argument('backoff_growth')} must be a factor of 1 or more, as in 2, not {given!r}"
        )
    return growth


def read_share(name: str, given: object) -> float | None:
    share = _number(given)
    if share is not None and not 0 <= share <= 1:
        raise InputError(f"{argument(name)} must be from 0 to 1, as in 0.5 or 50%, not {given!r}")
    return share


def read_jitter(given: object) -> float | None:
    return read_share("jitter", given)


def read_retry_chance(given: object) -> float | None:
    return read_share("retry_chance", given)


def _number(given: object) -> float | None:
    """Returns a number or a percentage as a float, and anything else but None as NaN."""
    if given is None:
        return None
    text = str(given).strip()
    try:
        return parse_number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return math.nan


@attrs.frozen(kw_only=True)
class Clients:
    """Each field is an option of that name, and a key of a model's class."""

    timeout: float | None = attrs.field(default=None, converter=read_timeout)
    no_cancel: bool = attrs.field(default=False, converter=read_no_cancel)
    retries: float | None = attrs.field(default=None, converter=read_retries)
    backoff: Distribution | None = attrs.field(default=None, converter=read_backoff)
    backoff_growth: float | None = attrs.field(default=None, converter=read_growth)
    max_backoff: float | None = attrs.field(default=None, converter=read_max_backoff)
    jitter: float | None = attrs.field(default=None, converter=read_jitter)
    retry_chance: float | None = attrs.field(default=None, converter=read_retry_chance)

    def __attrs_post_init__(self) -> None:
        if self.no_cancel and self.timeout is None:
            raise InputError(
                f"{argument('no_cancel')} says what follows a timeout, so give "
                f"{advice('timeout')} too"
            )
        for name in ("backoff", "backoff_growth", "max_backoff", "jitter"):
            if getattr(self, name) is None:
                continue
            if self.retries is None and self.retry_chance is None:
                raise InputError(
                    f"{argument(name)} is about the pause before a retry, so give "
                    f"{advice('retries')} or {advice('retry_chance')} too"
                )
            if self.backoff is None:
                raise InputError(f"{argument(name)} changes a backoff, so give {advice('backoff')}")

    def __bool__(self) -> bool:
        return self.timeout is not None or self.most_retries > 0

    @property
    def most_retries(self) -> float:
        """The retries that one burst may have. A chance alone sets no bound on them."""
        if self.retry_chance == 0:
            return 0
        if self.retries is None:
            return 0 if self.retry_chance is None else math.inf
        return self.retries

    @property
    def never_give_up(self) -> bool:
        return self.most_retries == math.inf and self.retry_chance in (None, 1)

    def stated(self) -> Options:
        """Returns the fields that are not at their defaults."""
        return {
            field.name: getattr(self, field.name)
            for field in attrs.fields(Clients)
            if getattr(self, field.name) is not field.default
        }

    def times(self) -> Iterator[tuple[str, object]]:
        """Yields each length of time that was given, with the name of its field."""
        for name in ("timeout", "max_backoff"):
            if getattr(self, name):
                yield name, getattr(self, name)
        for _, length in times_of(self.backoff):
            if length:
                yield "backoff", length

    def scaled(self, factor: Fraction) -> "Clients":
        """Returns the same clients with every length multiplied, as for another unit."""
        lengths: Options = {
            name: float(meant(getattr(self, name)) * factor)
            for name in ("timeout", "max_backoff")
            if getattr(self, name) is not None
        }
        return attrs.evolve(
            self, backoff=self.backoff and self.backoff.scaled(float(factor)), **lengths
        )

    def on(self, axis: TimeAxis) -> "Clients":
        """Returns it with any length that has a unit put into that of the axis."""

        def counted(time: Any) -> Any:
            return float(meant(time) * second_in(axis)) if isinstance(time, WithUnit) else time

        return attrs.evolve(
            self,
            timeout=counted(self.timeout),
            max_backoff=counted(self.max_backoff),
            backoff=self.backoff and with_times_changed(self.backoff, counted),
        )


CLIENT_KEYS = tuple(attrs.fields_dict(Clients))

ClientsByClass: TypeAlias = tuple[tuple[str | None, Clients], ...]
"""The clients of each class that has any, by its name. The name None stands for every class."""


def clients_in(given: Options) -> ClientsByClass:
    """Returns the clients that some options give to every class."""
    clients = Clients(**{key: given[key] for key in CLIENT_KEYS if key in given})
    return ((None, clients),) if clients else ()


def cancels(clients: ClientsByClass) -> bool:
    """Returns whether a timeout takes some attempts away, so that work can leave undone."""
    return any(of_class.timeout and not of_class.no_cancel for _, of_class in clients)


def clients_of_class(clients: ClientsByClass, name: str) -> Clients:
    by_name = dict(clients)
    return by_name.get(name) or by_name.get(None) or Clients()
