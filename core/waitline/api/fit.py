"""Makes a model of a trace."""

import functools
from typing import Any

import attrs

from waitline.analysis.fit_checks import (
    REPLAYED,
    against_the_log,
    candidates,
    logged_wait_of,
    recommendation,
    waits_by_assumption,
)
from waitline.api.keywords import READING, require_known
from waitline.errors import InputError, require_count
from waitline.files.model_file import model_text
from waitline.inference.fit import Fitted, Sizes, fitted_model
from waitline.inference.fit_arrivals import fitted_arrivals
from waitline.inference.refills import without_ringing
from waitline.messages import Message, gathered, muted, note, once, texts
from waitline.model.model import Model, setup_of
from waitline.model.overhead import Overhead
from waitline.model.shifts import GivenShifts
from waitline.request.fits import fit_request, station_of_fit
from waitline.results.text import figure
from waitline.trace.changes import as_servers_see_it
from waitline.trace.trace import Trace, unit_in
from waitline.types import Length, Options, Source


@attrs.frozen(eq=False)
class _Checked:
    """A fit beside its trace. The replays that compare the two are made only if they are wanted."""

    trace: Trace
    fitted: Fitted
    arrivals: str
    seed: int
    said: tuple[Message, ...]
    logged: float | None
    """The mean of the log's own waits, if it has them."""

    @functools.cached_property
    def waits(self) -> dict[str, float]:
        with muted():
            return waits_by_assumption(self.trace, self.fitted, self.seed)

    @property
    def comparison(self) -> str:
        waits = ", ".join(f"{figure(wait, 3)} {name}" for name, wait in self.waits.items())
        return f"in order of arrival, the mean wait is {waits}"

    @functools.cached_property
    def messages(self) -> tuple[Message, ...]:
        text = self.comparison
        if not self.fitted.doubts:
            text = f"nothing in the trace breaks the model's assumptions; {text}"
        found = [*self.trace.messages, *self.said, *self.fitted.arrivals.notes, *self.fitted.doubts]
        found.append(Message("fit-checked", "note", text))
        tried = candidates(self.trace, self.fitted, self.arrivals, self.seed)
        if tried:
            found.append(recommendation(tried, self.waits[REPLAYED], self.arrivals))
        if self.logged is not None:
            found.append(against_the_log(self.trace, self.fitted, self.logged, self.seed))
        return once(found)


@attrs.frozen
class Fit:
    """A model of a trace."""

    model: Model
    doubts: tuple[str, ...]
    """Where the trace breaks the model's assumptions."""
    _inner: _Checked = attrs.field(eq=False, repr=False)

    @property
    def messages(self) -> tuple[Message, ...]:
        """How the log was read, the doubts, and how near the model comes to a replay of the log."""
        return self._inner.messages

    def to_toml(self) -> str:
        """Returns the text of the model's file, with the notes and doubts as comments."""
        fitted, unit = self._inner.fitted, unit_in(self._inner.trace)
        heading = [f"its unit of time is 1 {unit}"] if unit else []
        heading += [*texts(fitted.arrivals.notes), *self.doubts, self._inner.comparison]
        return model_text(setup_of(self.model), fitted.tables, fitted.remarks, heading)


def fit(
    trace: Any,
    servers: int | None = None,
    *,
    empirical: bool = False,
    exponential: bool = False,
    arrivals: str = "poisson",
    every: Length | None = None,
    period: Length | None = None,
    limit: int | None = None,
    shifts: GivenShifts | Source | None = None,
    infer_shifts: Length | None = None,
    load: float | None = None,
    seed: int = 0,
    **reading: Any,
) -> Fit:
    """Returns Poisson classes with the trace's rates, and fitted or `empirical` distributions.

    `trace` is a Trace, or anything that `read_trace` reads, whose options are taken too.

    With `exponential`, all classes share one exponential service and patience, as Erlang's
    formulas need. With `arrivals="bursty"` they divide a Markovian arrival process. With
    `arrivals="profile"` there is a rate for `every` interval of the `period`, and the model may
    have `shifts`, or infer them as `replay` does. `load` first scales the gaps between arrivals.

    For jobs with bursts, the service is that of one burst, beside a `return_chance` and an `away`.
    """
    require_known(fit, reading, READING)
    if empirical and exponential:
        raise InputError("give either empirical or exponential, not both")
    sizes: Sizes = "empirical" if empirical else "family"
    if exponential:
        sizes = "exponential"
    seed = require_count("seed", seed, 0)
    given: Options = {"servers": servers, "limit": limit, "load": load, "seed": seed}
    given |= {"arrivals": arrivals, "every": every, "period": period}
    given |= {"shifts": shifts, "infer_shifts": infer_shifts}
    with gathered() as said:
        request = fit_request(trace, given, reading)
        found = fitted_arrivals(request.trace, arrivals, request.every, request.period)
        setup = station_of_fit(request, found)
        held = _with_its_overhead(request.trace, setup.overhead)
        fitted = fitted_model(held, found, setup, sizes)
    logged = logged_wait_of(request.trace, setup.overhead)
    checked = _Checked(held, fitted, arrivals, seed, tuple(said), logged)
    return Fit(fitted.model, texts(fitted.doubts), checked)


def _with_its_overhead(trace: Trace, overhead: Overhead) -> Trace:
    """Returns the jobs with the overhead in their service, as a model needs it."""
    if not overhead:
        return trace
    left_out = ", and its waits leave out what comes before service" if overhead.before else ""
    note("overhead-inferred", f"the model's service includes the overhead{left_out}")
    return as_servers_see_it(without_ringing(trace, overhead.before), overhead)
