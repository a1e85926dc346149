"""Says why a replay is far from its log. It advises only what it has seen to help."""

import itertools
from collections.abc import Iterator

import attrs
import numpy as np

from waitline.analysis.baseline import Baseline
from waitline.analysis.order_check import OrderCheck, order_check
from waitline.facade import inner
from waitline.inference.gaps import gap_in
from waitline.inference.reproduction import reproduction_of
from waitline.messages import advice, either
from waitline.model.station_setup import StationSetup
from waitline.plugin.registry import Labelled
from waitline.results.reproduction import Reproduction
from waitline.results.run import Run, as_replayed
from waitline.time.local_time import DAY
from waitline.trace.trace import Trace
from waitline.types import Json, Options

_MOST_EXAMINED = 10**6  # jobs
_SLIGHT = 1.5  # a factor
_FAR_TOO_SHORT = 0.75  # of the logged mean wait


def diagnosed(baseline: Baseline, rule: Labelled, run: Run) -> Reproduction | None:
    """Returns how near the run is to its log. If it fails a check, that says where and why."""
    found = reproduction_of(run)
    if not found or found.exact:
        return found
    of_clients = _cause_in_the_clients(baseline.trace)
    if of_clients:  # no other rule or station would explain it
        return found if found.passed else attrs.evolve(found, doubt=of_clients)
    ringing = baseline.shown.overhead.longest_ringing if baseline.shown else 0.0
    order = order_check(baseline.trace, rule, ringing)
    if order:
        found = attrs.evolve(found, checks=(*found.checks, _check_of(order)))
    if found.passed or (order and all(map(_is_slight, failures_of(found)))):
        return found
    causes = list(itertools.islice(_causes(baseline, rule, as_replayed(run), found), 1))
    if order and order.rival:
        causes.append(_better_rule(order))
    if not causes:
        causes.append(_unknown_cause(baseline, rule, as_replayed(run), found, order))
    return attrs.evolve(found, doubt=". ".join(causes), gap=gap_in(run))


def _cause_in_the_clients(trace: Trace) -> str | None:
    """Returns why the waits of a saved run with timeouts or retries cannot be reproduced."""
    cure = "which this check leaves out; for a what-if, start from the file that that run read"
    if inner(trace).log.has("waits-include-retries"):
        return f"It is a saved run whose waits include retries, {cure}"
    if inner(trace).log.has("waits-cut-short"):
        return f"It is a saved run whose waits were cut short by timeouts, {cure}"
    return None


def failures_of(found: Reproduction) -> list[Json]:
    return [check for check in found.checks if not check["passed"]]


def _is_slight(check: Json) -> bool:
    """Returns whether a failure casts doubt on one class only, if the order of service is right."""
    if not check["of"].startswith("class "):
        return False
    low, high = sorted((check["logged"], check["replayed"]))
    return bool(high < _SLIGHT * low)


def _check_of(order: OrderCheck) -> Json:
    check: Json = {"figure": "order of service", "of": "all jobs", "explained": order.explained}
    if order.rival:
        check |= {"rival": order.rival, "rival_explained": order.rival_explained}
    return check | {"passed": not order.rival}


def _better_rule(order: OrderCheck) -> str:
    options = [advice("job_class", order.rival_class)] if order.rival_class else []
    options.append(advice("discipline", order.rival))
    return (
        f"Another rule explains {order.rival_explained:.0%} of the log's choices; put "
        f"{either(' ', ', ').join(options)} first"
    )


def _unknown_cause(
    baseline: Baseline, rule: Labelled, run: Run, found: Reproduction, order: OrderCheck | None
) -> str:
    causes = []
    if found.wait < _FAR_TOO_SHORT * found.logged_wait:
        causes.append(_held_back(baseline, rule, run))
    if not order and inner(run.trace).bursts:
        causes.append("The log's own rule or its number of servers may be another")
    elif not order:
        infer = either("waitline infer", "waitline.infer")
        causes.append(f"The log's own rule may be another; {infer} looks for it")
    return ". ".join(causes) or (
        "No other rule explains its order better, so the cause is something that it does not show"
    )


def _causes(baseline: Baseline, rule: Labelled, run: Run, found: Reproduction) -> Iterator[str]:
    """Yields the reasons why a replay may be far from its log, the likeliest first."""
    trace, setup = run.trace, inner(run).setup
    if inner(trace).log.has("wide-jobs"):
        yield (
            f"Its jobs held several processors each, so try {advice('width')}, as in the warning "
            "above"
        )
    if inner(trace).log.has("clock-doubtful"):
        yield "Its clock is in doubt, so first settle the warning above"
    yield from _causes_in_arrivals(trace)
    if inner(trace).log.lacks_services:
        yield (
            "The log's services were drawn, so it cannot show why; check the mean in "
            f"{advice('fill_service')}, and the number in {advice('servers')}"
        )
    gone = (trace.service == 0) & (np.asarray(trace.logged_wait) > 0)
    if trace.patience is None and gone.mean() > 0.02 and not inner(trace).log.all_started:
        also = "" if setup.shifts else f", and add {advice('infer_shifts', '5min')}"
        yield (
            f"{gone.sum():,} job(s) waited and had no service, as if they hung up; mark those "
            f"with {advice('hung_up', 'TEST')}{also}"
        )
    never_waits = trace.width is None and found.wait < 0.001 * found.logged_wait
    if never_waits and baseline.shown and setup.servers < baseline.shown.peak:
        yield (
            "The jobs fit the servers with no wait at all, so the arrival column may hold the "
            f"starts; name another with {advice('arrival')}, or give that one as {advice('start')}"
        )
    yield from _causes_in_the_station(baseline, rule, run)


def _causes_in_arrivals(trace: Trace) -> Iterator[str]:
    times, second = trace.arrival[:_MOST_EXAMINED], inner(trace).axis.second
    _, counts = np.unique(times % float(DAY * second) if second else times, return_counts=True)
    share = counts.max() / len(times)
    if counts.max() >= 10 and share > 0.2 and len(counts) > 50:
        yield (
            f"{share:.0%} of the jobs arrive at one time of day, which may stand for a blank; name "
            f"another column with {advice('arrival')}, or that time with {advice('missing')}"
        )


def _causes_in_the_station(baseline: Baseline, rule: Labelled, run: Run) -> Iterator[str]:
    shown, station, setup = baseline.shown, baseline.station, inner(run).setup
    if not (shown and station) or not baseline.is_nearer(run, station.setup, rule):
        return
    if shown.overhead and not setup.overhead and "overhead" in baseline.request.given:
        yield f"The log shows an overhead; try {advice('overhead', str(shown.overhead))}"
    if shown.servers is not None:
        yield f"{shown.in_words}; try {advice_for(shown.options, setup)}"
    elif not baseline.request.inferred:
        cure = advice("infer_shifts", shown.step)
        if setup.changes_shift:
            yield f"{shown.in_words}; check the times of the shifts, or try {cure} in their place"
        yield f"{shown.in_words}; try {cure}, or give {advice('shifts')}"
    elif baseline.request.inferred.grid.period:
        yield "The staff differs from one period to the next; leave " + advice("period") + " out"
    else:
        yield f"The step of the shifts does not suit the log; try one of {shown.step}"


def _held_back(baseline: Baseline, rule: Labelled, run: Run) -> str:
    text = (
        "Something that the log does not show held jobs back, such as downtime, breaks or a site's "
        "limits"
    )
    if run.trace.width is None or baseline.request.inferred:
        return text
    by_day = baseline.station_with({"infer_shifts": "1d"})
    if baseline.is_nearer(run, by_day.setup if by_day else None, rule):
        return f"{text}; {advice('infer_shifts', '1d')} allows for some of that"
    return text


def advice_for(options: Options, setup: StationSetup) -> str:
    """Returns those of the options that the setup does not have already, as they are written."""
    new = {name: value for name, value in options.items() if getattr(setup, name, None) != value}
    return either(" ", ", ").join(advice(name, value) for name, value in (new or options).items())
