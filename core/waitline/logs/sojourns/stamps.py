"""Reads a log that has each job's whole time. Importing this imports polars.

Until the jobs have been built, the whole time plays the role of the service.
"""

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.logs.draft import Draft
from waitline.logs.sojourns.evidence import Evidence
from waitline.logs.sojourns.recovery import with_service_recovered
from waitline.logs.sojourns.rough import places_within
from waitline.logs.sojourns.search import DECISIVE, likeliest
from waitline.logs.values import Values, tidy
from waitline.messages import Message, advice, argument, warning
from waitline.time.times import decimal_scale
from waitline.time.units import unit_named
from waitline.trace.recovered import FEWEST, Recovered, Stated
from waitline.trace.trace import Trace, with_log, with_messages
from waitline.types import Floats

_COARSE = 0.25  # of the median whole time
_FEW_TIES = 0.01  # of the jobs
_PLACES_IN_A_STAMP = 10**6


def spread_coarse_stamps(draft: Draft, role: str) -> bool:
    """Places the jobs within their stamps, if those of this role are too coarse to show a wait.

    Returns whether they are.
    """
    good, second = draft.sheet.good, draft.sheet.second
    if not second or good.sum() < FEWEST:
        return False
    stamps = draft.times[role].data[good].astype(float)
    sojourn = draft.times["service"].floats[good]
    if not np.ptp(stamps):  # they came in one batch
        return False
    step = _step(stamps)
    if not ((stamps - stamps[0]) % float(60 * second)).any():
        step = float(60 * second)
    ties = 1 - len(np.unique(stamps)) / len(stamps)
    if step <= max(_step(sojourn), _COARSE * float(np.median(sojourn))) or ties < _FEW_TIES:
        return False
    moves = np.zeros(draft.count)
    places = np.floor(places_within(stamps, draft.reading.seed) * _PLACES_IN_A_STAMP)
    moves[good] = tidy(places * step / _PLACES_IN_A_STAMP)
    draft.times["arrival"] = draft.times["arrival"].plus(Values(moves))
    draft.doubt(
        "coarse-clock",
        f"{draft.name(role)} counts in steps of {step:g} {unit_named(1 / second)}, which hides who "
        "waited for whom. So the sizes are only estimated: they are the logged times, shuffled "
        "within each class and shrunk until a replay has their mean. The figures of a single job "
        "therefore mean nothing, and a what-if is rough. Log finer stamps, as with nginx's $msec "
        "or Apache's %{msec}t",
    )
    return True


def recovered(trace: Trace, draft: Draft, rough: bool) -> Trace:
    """Returns the trace, whose service is still the whole time, with the service in its place."""
    reading = draft.reading
    shared = None if reading.logged_rule is None else reading.logged_rule == "shared"
    tick = max(_step(inner(trace).times["arrival"].offsets), _step(trace.service))
    stated = Stated(reading.logged_servers, shared)
    logged = trace.service
    asked = Recovered(_whole_times(logged, draft), tick, stated, rough=rough, seed=reading.seed)
    if asked.sojourn is not logged:
        said = "half a second is added to each request time, for what %T cuts off"
        log = inner(trace).log
        told = (*log.messages, Message("log-format", "note", said))
        trace = with_log(trace, attrs.evolve(log, messages=told), [*trace.notes, said])
    found = with_service_recovered(trace, asked)
    if draft.sheet.has_holes and not inner(trace).axis.cut_by_time:
        said = (
            f"{argument('where')} leaves out jobs between those that it keeps. If they had the "
            "same servers, the wait for them passes for service; keep them, and part them with "
            + advice("job_class")
        )
        found = with_messages(found, [warning("recovery-filtered", said)])
    is_a_guess = "arrival" in draft.roles and not draft.settled("arrival")
    if is_a_guess and not rough and _stamps_are_ends(found):
        column = draft.roles["arrival"]
        said = (
            f"{column!r} is read as the arrival, but the jobs queue more plainly if it is when "
            f"they ended. If it is, add {advice('end', column)} and {advice('arrival', 'none')}; "
            f"if not, add {advice('arrival', column)}"
        )
        return with_messages(found, [warning("role-doubtful", said)])
    return found


def _whole_times(sojourn: Floats, draft: Draft) -> Floats:
    """Returns the sojourns, with what Apache cuts off. Refuses those that round to nearly 0."""
    second = draft.sheet.second
    if len(sojourn) < FEWEST:
        return sojourn
    step = _step(sojourn)
    if sojourn.mean() < step:
        unit = f" {unit_named(1 / second)}" if second else ""
        raise InputError(
            f"{draft.name('service')} counts in steps of {step:g}{unit}, and "
            f"{np.mean(sojourn == 0):.0%} of its times are 0. That is too coarse to tell a wait "
            "from a service; log finer times, as with Apache's %D in place of %T"
        )
    of_the_format = draft.sheet.table.roles or {}
    column = draft.roles["service"]
    is_apache_s = "arrival" in of_the_format and column == of_the_format.get("service")
    if not (is_apache_s and column.startswith("request_time_") and step == second):
        return sojourn
    return sojourn + step / 2


def _stamps_are_ends(trace: Trace) -> bool:
    record = inner(trace).log.recovered
    assert record
    if len(trace) < FEWEST or record.blurred:
        return False
    stamps = inner(trace).times["arrival"].offsets
    # Two readings of a long log are busiest in different rows, so both are held to the first.
    rows = np.argsort(stamps, kind="stable")[: Evidence.MOST]
    stamps, sojourn = stamps[rows], record.sojourn[rows]
    as_read = Evidence(stamps, stamps + sojourn, record.tick)
    as_ends = Evidence(stamps - sojourn, stamps, record.tick)
    if not as_read.allows(record.system):  # the fault may be in what was stated
        best, best_as_ends = (e.score(likeliest(e, None, None)) for e in (as_read, as_ends))
        return best_as_ends - best > 3 * DECISIVE
    gain = as_ends.score(likeliest(as_ends, *record.stated)) - as_read.score(record.system)
    return gain > 3 * DECISIVE


def _step(times: Floats) -> float:
    """Returns the power of ten in which the times count, or 0 if they have every digit."""
    scale = decimal_scale(abs(times))
    return 1 / scale if scale else 0.0
