"""The one shape in which a replay, a prediction and a simulation report."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np

from waitline.messages import Message
from waitline.model.model import Model
from waitline.results.frames import frame, notebook_table, summary_rows
from waitline.types import Json, Number

MANY_CLASSES = 25  # beyond so many, percentiles are worked out only when they are wanted

Figure: TypeAlias = float | bool | str | Sequence[Mapping[str, float]]


class _Sparse:
    """A record that leaves out what is not known."""

    def _known(self) -> Json:
        values = attrs.asdict(self, recurse=False, filter=lambda field, _: bool(field.repr))  # type: ignore[arg-type]
        return {name: value for name, value in values.items() if value is not None}

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self._known().items())
        return f"{type(self).__name__}({fields})"

    def to_dict(self) -> Json:
        """Returns the record as it appears in JSON."""
        return {name: plain(value) for name, value in self._known().items()}


@attrs.frozen(repr=False)
class Measure(_Sparse):
    """What is known of one time, over all arrivals. Percentiles are nearest-rank."""

    mean: Number
    ci95: tuple[float, float] | None = None
    predicted: float | None = None
    variance: Number | None = None
    p50: Number | None = None
    p95: Number | None = None
    p99: Number | None = None
    max: Number | None = None
    percentile_error: float | None = None
    """The most relative error of the percentiles, where that is above 1e-6."""
    difference: "Measure | None" = None
    """From a comparison: this mean less that of the first discipline."""
    distribution: Any = attrs.field(default=None, eq=False, repr=False)
    """From a prediction: a `waitline.maths.Duration`, if one is known."""
    percentiles: Mapping[str, Number] | None = attrs.field(default=None, hash=False)
    """Those that were asked for, by names such as "p99.9". Each is an attribute too."""
    percentile_ci95: Mapping[str, tuple[float, float]] | None = attrs.field(
        default=None, hash=False
    )
    """From a simulation: an interval for each percentile, by its name. It ends at infinity if too
    few independent jobs lie beyond the percentile."""
    range: tuple[float, float] | None = None
    """From a what-if of a log: the lowest and the highest mean that the log cannot rule out."""

    def _known(self) -> Json:
        known = super()._known()
        more = known.pop("percentiles", {})
        return {**known, **more}

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Number:
            if name[1:2].isdigit() and name in (self.percentiles or ()):
                return self.percentiles[name]
            raise AttributeError(f"'Measure' object has no attribute {name!r}")


@attrs.frozen(repr=False)
class AtSize(_Sparse):
    """The predicted means for a job of one size."""

    size: float
    wait: Measure
    sojourn: Measure


@attrs.frozen(repr=False, kw_only=True)
class Admitted(_Sparse):
    """The figures without the jobs that a full room turned away."""

    jobs: int | None = None
    wait: Measure
    sojourn: Measure


@attrs.frozen(repr=False, kw_only=True)
class AtWidth(_Sparse):
    """The jobs that hold from `least` to `most` servers."""

    least: int
    most: int
    jobs: int
    wait: Measure


@attrs.frozen(repr=False, kw_only=True)
class Summary(_Sparse):
    """The figures for one class, or for all jobs. Each is defined in figures.py."""

    jobs: int | None = None
    served: int | None = None
    abandoned: int | None = None
    lost: int | None = None
    timed_out: int | None = None
    attempts: int | None = None
    """With timeouts or retries: the first attempts and the retries."""
    p_wait: float | None = None
    p_abandon: float | None = None
    p_lost: float | None = None
    p_timed_out: float | None = None
    p_late: float | None = None
    """Of the jobs that have a deadline, the share not served by it."""
    service_level: float | None = None
    """The share of arrivals that were served after a wait of at most the result's `within`."""
    wait: Measure
    sojourn: Measure
    delay: Measure | None = None
    slowdown: Measure | None = None
    """Sojourn over size, of the served jobs whose size is above 0."""
    bounded_slowdown: Measure | None = None
    """With widths: the same for all served jobs, with no size under 10 and no ratio under 1."""
    completion: Measure | None = None
    """The time from first start to departure."""
    wasted: Measure | None = None
    """Service that came to nothing."""
    lateness: Measure | None = None
    """Departure less deadline, of the jobs that have one and were served."""
    attempts_per_job: Measure | None = None
    goodput: Number | None = None
    """With timeouts or retries: the jobs that are served for their clients in a unit of time."""
    wasted_share: float | None = None
    """With timeouts or retries: the share of the servers' time at work that came to nothing."""
    throughput: Number | None = None
    """With a closed class: the jobs that end in a unit of time."""
    number_waiting: float | None = None
    """The mean number of jobs that have not yet started."""
    number_in_service: float | None = None
    """The mean number that have started and not left, the interrupted included."""
    wait_given_wait: Number | None = None
    """The mean wait of those who wait."""
    queue_length: Number | None = None
    """The mean number of jobs that are present and not in service."""
    utilisation: float | None = None
    """The share of the servers' time that goes to these jobs."""
    on_duty: Number | None = None
    """With shifts: the servers' time on duty, which `utilisation` is a share of."""
    overtime: Number | None = None
    """With shifts: the servers' time that these jobs took beyond that."""
    admitted: Admitted | None = None
    by_width: tuple[AtWidth, ...] | None = None
    shares: Mapping[str, Measure] | None = None
    """Each share, such as `p_wait`, with a simulation's interval or a what-if's range."""
    by_size: tuple[AtSize, ...] | None = None


@attrs.frozen(kw_only=True)
class Interval:
    """One stretch of time or, with a period, all the like ones."""

    start: Number
    """When it begins. With a period, this counts from the start of the period."""
    end: Number
    label: str
    """The start, as the log would write it."""
    arrivals: float
    """The mean number of jobs that arrive in one such stretch."""
    offered_load: float
    """The servers of speed 1 that its work would keep busy."""
    servers: float
    """The mean number of servers on duty."""
    overall: Summary | None
    """The figures of the jobs that arrive in it, and its means over time. None if no job does."""
    speed: float = 1.0
    """The mean speed of a server."""
    logged_jobs: int = 0
    logged_wait: Measure | None = None
    figures: Mapping[str, float] | None = attrs.field(default=None, hash=False)
    """From a replay with timeouts or retries: those of its time, whether or not new jobs arrive.
    They are `attempts`, `attempt_rate`, `goodput` and, where known, `wasted_share`, `utilisation`
    and `queue_length`."""

    @property
    def load(self) -> float | None:
        return self.offered_load / (self.servers * self.speed) if self.servers else None

    def to_dict(self) -> Json:
        """Returns the interval as it appears in JSON."""
        row: Json = {"from": self.start, "to": self.end, "label": self.label}
        row |= {"arrivals": self.arrivals, "offered_load": self.offered_load}
        row |= {"servers": self.servers, "load": self.load}
        row |= self.overall.to_dict() if self.overall else {"jobs": 0}
        row |= self.figures or {}
        if self.logged_wait:
            row["logged_wait"] = {"jobs": self.logged_jobs, **self.logged_wait.to_dict()}
        return {key: plain(value) for key, value in row.items() if value is not None}


@attrs.frozen
class Modelled:
    """The model that a result is about, for a report to describe."""

    model: Model | None = None
    by_notation: bool = False
    """Whether it was given in Kendall's notation."""


class Result:
    """What every kind of result has."""

    discipline: str
    overall: Summary
    classes: Mapping[str, Summary]
    within: float | None
    intervals: tuple[Interval, ...] | None
    unit: str | None
    """The unit of its times, such as "s", or None if that is not known."""
    messages: tuple[Message, ...]
    """The notes on how the question was taken, and the reasons to doubt the answer."""

    def to_dict(self) -> Json:
        """Returns the result as it appears in the `results` list of the JSON output."""
        found: Json = {"discipline": self.discipline}
        if self.unit:
            found["unit"] = self.unit
        if self.within is not None:
            found["within"] = self.within
        found["overall"] = self.overall.to_dict()
        found["classes"] = {name: summary.to_dict() for name, summary in self.classes.items()}
        if self.intervals:
            found["intervals"] = [interval.to_dict() for interval in self.intervals]
        return found

    def to_frame(self, library: str = "polars") -> Any:
        """Returns a polars or pandas frame with the rows of the CSV output, in floats."""
        rows = list(summary_rows(self.to_dict()))
        columns = {key: [row.get(key) for row in rows] for row in rows for key in row}
        for key in columns.keys() - {"discipline", "class", "label", "approximation"}:
            columns[key] = [_float(v) if isinstance(v, str) else v for v in columns[key]]
        return frame(columns, library)

    def _repr_html_(self) -> str:
        return notebook_table(list(summary_rows(self.to_dict())))


def _float(text: str) -> float:
    top, _, bottom = text.partition("/")
    return float(Decimal(top) / Decimal(bottom or 1))


@attrs.frozen
class Prediction(Result):
    """Analytic steady-state means."""

    discipline: str
    overall: Summary
    classes: Mapping[str, Summary]
    figures: Mapping[str, Figure] = attrs.Factory(dict)
    """What else its discipline can tell."""
    within: float | None = None
    intervals: tuple[Interval, ...] | None = None
    unit: str | None = None
    messages: tuple[Message, ...] = attrs.field(default=(), eq=False, repr=False)
    _inner: Modelled = attrs.field(factory=Modelled, eq=False, repr=False)

    def to_dict(self) -> Json:
        means: Json = Result.to_dict(self) | ({} if self.classes else {"overall": {}})
        return means | ({"figures": plain(self.figures)} if self.figures else {})


@attrs.frozen
class Simulation(Result):
    """Estimates from a sampled trace.

    In a comparison, a rule that no steady mean describes has no `classes`, and NaN for its means.
    """

    discipline: str
    overall: Summary
    classes: Mapping[str, Summary]
    warnings: tuple[str, ...]
    """Reasons not to trust the intervals."""
    within: float | None = None
    against: str | None = None
    """The discipline that each `difference` is from."""
    intervals: tuple[Interval, ...] | None = None
    unit: str | None = None
    messages: tuple[Message, ...] = attrs.field(default=(), eq=False, repr=False)
    _inner: Modelled = attrs.field(factory=Modelled, eq=False, repr=False)

    def to_dict(self) -> Json:
        more = {"against": self.against, "warnings": list(self.warnings)}
        means: Json = Result.to_dict(self) | ({} if self.classes else {"overall": {}})
        return means | {key: value for key, value in more.items() if value}


def plain(value: Any) -> Any:
    """Returns `value` in the types that JSON has. Fractions and infinities become text."""
    if isinstance(value, _Sparse):
        return value.to_dict()
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, Fraction):
        # By way of Decimal, which prints integers of any length.
        top, bottom = Decimal(value.numerator), Decimal(value.denominator)
        return f"{top}" if bottom == 1 else f"{top}/{bottom}"
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    return value
