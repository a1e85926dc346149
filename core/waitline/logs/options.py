"""The options that say how to read a log."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import attrs

from waitline.distributions import distribution
from waitline.errors import InputError, require_count, unknown
from waitline.logs.burst_names import joined_names
from waitline.logs.names import option_for
from waitline.messages import advice, argument
from waitline.specs import times_of, with_times_changed
from waitline.time.lengths import as_seconds
from waitline.time.stamps import ORDERS
from waitline.time.units import UNITS
from waitline.types import Options

ENDLESS = "none"
"""The `fill_patience` by which those who were served would have waited for ever."""


NO_COLUMN = "none"
CLOCKS = ("12h", "in-order", "any-order")
RULES = ("in-order", "shared")
"""The ways of serving under which a service can be recovered from a sojourn."""
FORMS = ("hhmm", "hhmmss", "h.mm")
"""The forms in which a time of day may pass for a number."""
NOT_WITH_BURSTS = ("service", "sojourn", "estimate", "count", "hung_up", "fill_service", "pool")


def _names_text(given: str | Iterable[object] | None) -> str | None:
    if given is None or isinstance(given, str):
        return given
    names = list(given) if isinstance(given, Iterable) else []
    if not names or not all(isinstance(name, str | int) for name in names):
        raise InputError(
            f"{argument('bursts')} names columns, as in ['cpu1', 'io', 'cpu2']; lists of lengths "
            "go to Trace"
        )
    return joined_names([str(name) for name in names])


def _units_text(given: str | Mapping[str, str] | Sequence[str] | None) -> str | None:
    if isinstance(given, Mapping):
        given = [f"{name}={unit}" for name, unit in given.items()]
    text = given if given is None or isinstance(given, str) else ",".join(given)
    for unit in units_in(text).values():
        if unit not in (*UNITS, *FORMS):
            raise InputError(unknown("unit", unit, [*UNITS, *FORMS]))
    return text or None


def units_in(text: str | None) -> dict[str, str]:
    """Returns the unit for each role or column. That for all the others has an empty key."""
    parts = (part.rpartition("=") for part in (text or "").split(",") if part.strip())
    return {name.strip(): unit.strip() for name, _, unit in parts}


def _count(given: int | str | None) -> int | None:
    if given is None:
        return None
    is_digits = isinstance(given, str) and given.isdecimal()
    return require_count(argument("logged_servers"), int(given) if is_digits else given, 1)


def _year(given: int | str | None) -> int | None:
    if given is not None and not re.fullmatch(r"[12][0-9]{3}", str(given)):
        raise InputError(f"{argument('year')} must be one such as 2024, not {given!r}")
    return None if given is None else int(given)


def _option(metavar: str, text: str, choices: Any = None) -> Any:
    def check(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if value is not None and choices and value not in choices:
            raise InputError(unknown(field.name.replace("_", " "), str(value), choices))

    return attrs.field(default=None, validator=check, metadata={"metavar": metavar, "help": text})


@attrs.frozen(kw_only=True)
class Reading:
    """How a log is to be read. What is None here is found out from the log."""

    arrival: str | None = _option("COLUMN", "When each job arrives.")
    date: str | None = _option("COLUMN", "Its day, if the arrival is only a time of day.")
    gap: str | None = _option("COLUMN", "In place of --arrival: the time since the job before.")
    service: str | None = _option("COLUMN", "The service that each needs.")
    sojourn: str | None = _option("COLUMN", "In place of --service: its whole time, with the wait.")
    bursts: str | None = attrs.field(
        default=None,
        converter=_names_text,
        metadata={
            "metavar": "A,B,C",
            "help": "In place of --service: columns of service, time away, service and so on, or "
            "one that lists them.",
        },
    )
    start: str | None = _option("COLUMN", "In place of --service: when it started,")
    end: str | None = _option("COLUMN", "and when it ended.")
    job_class: str | None = _option("COLUMN", "Its class.")
    patience: str | None = _option("COLUMN", "How long it will wait.")
    deadline: str | None = _option("COLUMN", "When it is due.")
    id: str | None = _option("COLUMN", "Its name.")
    event: str | None = _option(
        "COLUMN", "Each row is an event, of this kind. --arrival, --start and --end name kinds."
    )
    event_time: str | None = _option("COLUMN", "When each event happened.")
    width: str | None = _option("COLUMN", "How many servers it holds at once.")
    estimate: str | None = _option("COLUMN", "The size that it declared.")
    count: str | None = _option("COLUMN", "Each row is an interval, with this many arrivals.")
    batch: str | None = _option("COLUMN", "Each row is this many jobs, which arrive at once.")
    repeat: str | None = _option("COLUMN", "Each row is a task, which recurs with this period,")
    until: Any = _option("T", "until this time, if not for the tasks' common period.")
    logged_wait: str | None = _option("COLUMN", "How long it really waited.")
    logged_servers: int | None = attrs.field(
        default=None,
        converter=_count,
        metadata={"metavar": "N", "help": "With --sojourn: the servers that the log had,"},
    )
    logged_rule: str | None = _option("|".join(RULES), "and how they served.", RULES)
    where: str | None = _option("TEST", "Keep only the rows that pass this.")
    hung_up: str | None = _option("TEST", "These rows gave up after their logged wait.")
    fill_service: Any = _option("SPEC", "Draw each missing service from this.")
    fill_patience: Any = _option("SPEC", "Draw each missing patience from this, or none.")
    pool: int | None = _option("N", "Put processor-seconds on one server of N processors.")
    missing: str | None = _option("TEXT", "A cell that holds just this is blank.")
    unit: str | None = attrs.field(
        default=None,
        converter=_units_text,
        metadata={
            "metavar": "UNIT",
            "multiple": True,
            "help": "Of plain numbers: ms, s, min... Or for each, as in arrival=ms,service=s.",
        },
    )
    timezone: str | None = _option("NAME", "Of times that state none, such as Europe/Berlin.")
    year: int | None = attrs.field(
        default=None,
        converter=_year,
        metadata={"metavar": "YYYY", "help": "The year in which stamps that state none begin."},
    )
    clock: str | None = _option("|".join(CLOCKS), "How times of day follow each other.", CLOCKS)
    pairs: str | None = _option("h:mm|m:ss", "What 1:30 means.", ("h:mm", "m:ss"))
    date_order: str | None = _option("dmy|mdy|ymd", "What 03/04/05 means.", ORDERS)
    decimal: str | None = _option("point|comma", "What marks the decimals.", ("point", "comma"))
    separator: str | None = _option("X", "What parts the columns: a character, tab or space.")
    encoding: str | None = _option("NAME", "The file's encoding, such as cp1251.")
    sheet: str | None = _option("NAME", "The sheet, the list in JSON, or the files in an archive.")
    foot: int | None = _option("N", "The last N rows are no jobs.")
    skip_bad_rows: bool = attrs.field(
        default=False, metadata={"help": "Leave out and count the rows that cannot be read."}
    )
    seed: int = 0
    every: Any = None
    """The length of an interval, for counts that do not show it."""

    def __attrs_post_init__(self) -> None:
        require_count("seed", self.seed, 0)
        if self.pool is not None:
            require_count("pool", self.pool, 1)
        if self.foot is not None:
            require_count("foot", self.foot, 0)
        if self.pool and self.width:
            raise InputError(f"give either {advice('pool')} or {advice('width')}, not both")
        if self.arrival not in (None, NO_COLUMN) and self.gap not in (None, NO_COLUMN):
            raise InputError(f"give either {advice('arrival')} or {advice('gap')}, not both")
        for name in ("hung_up", "width", "estimate", "pool") if self.count else ():
            if getattr(self, name):
                raise InputError(f"{advice(name)} is for single jobs, not for a {advice('count')}")
        if self.count and self.has_events:
            raise InputError(f"give either {advice('count')} or {advice('event')}, not both")
        self._check_bursts()
        self._check_sojourn()
        self._check_copies()
        self.times()

    def _check_bursts(self) -> None:
        for name in (*NOT_WITH_BURSTS, "event") if self.has_bursts else ():
            if getattr(self, name) not in (None, NO_COLUMN):
                raise InputError(
                    f"give either {advice('bursts')} or {advice(name)}, not both: each row is one "
                    "job, whose service is the sum of its bursts"
                )

    def _check_copies(self) -> None:
        asked = [
            name for name in ("batch", "repeat") if getattr(self, name) not in (None, NO_COLUMN)
        ]
        for name in ("count", "sojourn", "hung_up") if asked else ():
            if getattr(self, name) not in (None, NO_COLUMN):
                raise InputError(f"give either {advice(asked[0])} or {advice(name)}, not both")
        if self.until is not None and "repeat" not in asked:
            raise InputError(
                f"{argument('until')} ends the tasks of {advice('repeat')}; to cut a log short, "
                f"use {advice('where')}"
            )

    def _check_sojourn(self) -> None:
        for name in ("service", "count", "pool") if self.has_sojourn else ():
            if getattr(self, name) not in (None, NO_COLUMN):
                raise InputError(f"give either {advice('sojourn')} or {advice(name)}, not both")
        for name in () if self.has_sojourn else ("logged_servers", "logged_rule"):
            if getattr(self, name):
                raise InputError(
                    f"{argument(name)} says how to recover the service, so name the whole time "
                    f"with {advice('sojourn')}"
                )

    @property
    def has_sojourn(self) -> bool:
        return self.sojourn not in (None, NO_COLUMN)

    @property
    def has_bursts(self) -> bool:
        return self.bursts not in (None, NO_COLUMN)

    @property
    def has_events(self) -> bool:
        """Whether the options say that each row is an event."""
        return self.event != NO_COLUMN and bool(self.event or self.event_time)

    def option_for(self, role: str) -> str:
        """Returns the option that gives a role its column. Two others stand in for --service."""
        if role == "service" and self.has_bursts:
            return "bursts"
        return "sojourn" if role == "service" and self.has_sojourn else option_for(role)

    def with_fills_in_seconds(self, bare_unit: Fraction) -> "Reading":
        """Returns the options with each bare time in a fill taken to be in this unit."""
        changes: Options = {}
        for name in ("fill_service", "fill_patience"):
            if getattr(self, name) not in (None, ENDLESS):
                law = distribution(getattr(self, name))
                converted = with_times_changed(law, lambda time: as_seconds(time, bare_unit))
                if converted is not law:
                    changes[name] = converted
        return attrs.evolve(self, **changes)

    def times(self) -> list[tuple[str, object]]:
        """Returns the times in the fills' distributions, each with the option that gave it."""
        patience = None if self.fill_patience == ENDLESS else self.fill_patience
        specs = {"fill_service": self.fill_service, "fill_patience": patience}
        laws = {argument(name): distribution(spec) for name, spec in specs.items() if spec}
        return [(option, time) for option, law in laws.items() for _, time in times_of(law)]
