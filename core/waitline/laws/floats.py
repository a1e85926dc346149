"""Laws that hold a replay in floats to the exact one."""

import contextlib
import math
from fractions import Fraction

from waitline.analysis.replay import Replay
from waitline.api.read import sample
from waitline.engine.returns.drawn import constant_of
from waitline.errors import InputError, PluginError
from waitline.laws.bounded import TooManyPassesError
from waitline.laws.breach import BreachError, PassedOverError, require_equal
from waitline.laws.editable_case import EditableCase
from waitline.laws.law import law
from waitline.laws.oracles import waits_by_arrival
from waitline.laws.schedule import Case, Schedule
from waitline.laws.search import A_FEW, search
from waitline.laws.subject import Subject, most_steps
from waitline.laws.traits import bound
from waitline.messages import muted
from waitline.model.model import JobClass, Model
from waitline.model.station_setup import StationSetup
from waitline.ranks.schedulers.piecewise import Piecewise
from waitline.results.run import Run

COMPILES_RETURNS_FROM = 300  # examples, since each such loop takes seconds to compile

_FACTORS = [math.pi / 3, math.e / 7, 1 + 2**-52, math.sqrt(2), math.pi * 1e-7]
_ROUNDING = 1e-9  # of the last departure
_SERVICES, _SAMPLED = ("hyperexponential:mean=1:cv=2", "erlang:k=2:mean=1"), 150
_SLACK = 10  # times the passes that any exact example may take
_CURE = "Floats round: compare times with station.has_come or station.rounding, never with ==."


@law(
    "compiled",
    "Floats, compiled if it can be, give the exact result.",
    ("accounting", "capacity", "seed"),
)
def compiled(subject: Subject) -> str:
    compiles = subject.plain_replay.engine == "compiled"
    compiles_returns = compiles and subject.examples >= COMPILES_RETURNS_FROM
    failures = set(subject.fails_with)

    def test(case: Case) -> None:
        if case.clients.jitter or constant_of(case.clients.backoff) is None:
            raise PassedOverError  # its times are not whole ticks, so rounding may break its ties
        schedule = subject.schedule(case)
        run = _in_floats(subject, case)  # a compiled loop that never ends is far slower to say so
        if case.returns:
            _require_the_exact(run, schedule)
        if compiles_returns or not case.returns:
            _require_the_exact(_compiled(subject, schedule), schedule)

    search(subject, test)
    with contextlib.suppress(InputError), muted():
        _on_a_sample(subject)
    notes = [_new_failures(subject, failures)]
    if compiles and not compiles_returns:
        notes.append(f"returns are compiled only from {COMPILES_RETURNS_FROM} examples")
    return "; ".join(filter(None, notes))


def _new_failures(subject: Subject, known: set[str]) -> str:
    failing = " and with ".join(sorted(subject.fails_with - known))
    return failing and f"but on floats it raises an error with {failing}"


def _compiled(subject: Subject, schedule: Schedule) -> Run:
    case = schedule.case
    try:
        return (subject.returning if case.returns else subject.replay)(case, "compiled").finish()
    except PluginError as error:
        if case.returns and subject.excuses(case):
            raise PassedOverError from None
        raise BreachError(str(error), schedules=(schedule,), exact=False) from None


def _require_the_exact(run: Run, schedule: Schedule) -> None:
    exact_run = schedule.of_jobs
    require_equal("jobs on floats", len(run.trace), len(exact_run.trace), schedule)
    rounding = _ROUNDING * max(exact_run.departure)
    for name in ("departure", "wait", "delay", *(["wasted"] if schedule.case.returns else [])):
        pairs = zip(getattr(run, name).tolist(), getattr(exact_run, name), strict=True)
        for job, (found, exact) in enumerate(pairs):
            if not abs(found - exact) <= rounding:
                what = f"{name} of job {job + 1} on floats, against the exact one"
                cure = "A station counts in ticks: convert lengths of time with station.ticks."
                raise BreachError(what, found, exact, (schedule,), cure=cure)
    for name in ("outcome", "attempts"):
        for job, pair in enumerate(zip(getattr(run, name), getattr(exact_run, name), strict=True)):
            require_equal(f"{name} of job {job + 1} on floats", *pair, schedule)


def _on_a_sample(subject: Subject) -> None:
    """Compares a compiled replay of a sampled trace with an interpreted one.

    One short loop takes only times that are not whole, and so none of the examples.
    """
    pairs = zip(subject.classes, _SERVICES, strict=False)
    model = Model(JobClass(name=name, rate=0.4, service=service) for name, service in pairs)
    trace = sample(model, _SAMPLED, seed=subject.seed)
    general = Replay(trace, subject.rule, StationSetup(), "interpreted")
    if type(general.loop.scheduler) is Piecewise:
        short = Replay(trace, subject.rule, StationSetup(), "compiled").finish().departure
        for job, pair in enumerate(zip(short, general.finish().departure, strict=True)):
            if not math.isclose(*pair, rel_tol=_ROUNDING):
                what = f"departure of job {job + 1} of a sample, compiled and not"
                raise BreachError(what, float(pair[0]), float(pair[1]), model=model)


@law("rounding", "With times that floats must round, it still serves every job, and ends.")
def rounding(subject: Subject) -> str:
    """Rounding may break a tie either way, so the order of service is left free."""
    conserves = bound(subject, "work_conserving") and bound(subject, "drops")
    failures = set(subject.fails_with)

    def test(case: Case) -> None:
        subject.schedule(case)
        factor = case.pick(_FACTORS)
        case = EditableCase.of(case).mapped(lambda t: Fraction(repr(float(t) * factor))).case()
        run, trace = _in_floats(subject, case), case.trace
        if conserves and case.one_plain_server and not (run.overall.lost or case.returns):
            end = trace.arrival[-1] + float(waits_by_arrival(case)[-1]) + trace.service[-1]
            found = run.departure.max()
            if not math.isclose(found, end, rel_tol=_ROUNDING):
                what, shown = "last departure on floats, against FCFS's", Schedule(case, (), None)
                raise BreachError(what, found, end, (shown,), cure=_CURE, exact=False)

    search(subject, test, returns=A_FEW)
    return _new_failures(subject, failures)


def _in_floats(subject: Subject, case: Case) -> Run:
    """Returns a replay in floats. Raises a breach if it fails, or goes on and on."""
    most = _SLACK * most_steps(case)
    fault = f"it has not ended on floats after {most:,} passes of the event loop"
    try:
        if case.returns:
            with contextlib.suppress(TooManyPassesError):
                return subject.returning(case, "interpreted", slack=_SLACK).finish()
        else:
            replay = subject.replay(case, "interpreted")
            list(replay.passes(most, stride=100))
            if replay.loop.passes < most:
                return replay.finish()
    except PluginError as error:
        fault = f"on floats, {error}"
    except InputError:
        raise PassedOverError from None
    if case.returns and subject.excuses(case):
        raise PassedOverError
    raise BreachError(fault, schedules=(subject.schedule(case),), cure=_CURE, exact=False)
