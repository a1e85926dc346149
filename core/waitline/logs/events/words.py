"""What events, and the columns of a log of them, are usually called."""

import enum
import functools
import re

from waitline.logs.names import is_known, is_time, squeezed


class Stage(enum.IntEnum):
    """What an event does to its job, in the order in which these come."""

    ARRIVAL = 0
    START = 1
    PAUSE = 2
    RESUME = 3
    END = 4


# These include the lifecycle of XES, and the events of Asterisk's queues and of Celery's tasks.
_LEAVING = (
    r"abandon(ed|s|ment)?|reneg(e|ed|es|ing)|hungup|gaveup|withdrawn?|cancel(l?ed)?|revoked?"
    r"|(ate|pi)?abort(ed|activity|case)?|timeout|timedout|expired?|dropped|(auto|manual)skip"
    r"|exitwith(timeout|key)|exitempty|syscompat|leftwithoutbeingseen|lwbs|noshow|walkedout"
)
_RESOLVING = r"resolved?|solved|fixed"
_JOINING = r"arriv(e|ed|es|al)|(en)?queued?|join(ed)?|checkin|checkedin|enterqueue"
_ANSWERING = r"answer(ed)?|connect(ed)?"
_SERVED = (
    r"end(ed|s)?|complet(e|ed|es|ion)|finish(ed|es)?|done|stop(ped)?|succe(ss|eded)|fail(ed|ure)?"
    rf"|{_RESOLVING}|closed?|retried|complete(agent|caller)|(blind|attended)?transfer"
)
_WORDS = {
    Stage.ARRIVAL: (
        rf"{_JOINING}|submit(ted)?|created?|schedul(e|ed)|sent|received?|new|open(ed)?|pending"
        r"|waiting|todo"
    ),
    Stage.START: (
        rf"start(ed|s)?|begins?|began|{_ANSWERING}|dequeued?|running|executing"
        r"|processing|serving|seen|in(progress|service)"
    ),
    Stage.PAUSE: r"suspend(ed)?|paused?|preempt(ed)?",
    Stage.RESUME: r"resumed?|unpaused?",
    Stage.END: (
        rf"{_SERVED}|{_LEAVING}|depart(ed|s|ure)?|leaves?|left|exit(ed)?|hangup|rejected"
        r"|discharged?"
    ),
}
_HOLDING = r"(pending|a?waiting).*|(on)?hold|blocked"
_REMARKS = r"heartbeat|ping|progress|checkpoint|comment(ed)?|note|log|info|debug|updated?"
_SUBJECT = "(?:task|job|call|request|ticket|order|case|customer|service|processing|work)?"
_OF_EVENTS = (
    r"(lifecycle)?transition|lifecycle|event(type|name|kind)?|verb|activity(name)?|conceptname"
)
_OF_PARTS = r"activity(name|id)?|conceptname|queue(name)?"
_OF_IDS = r".*id|case|caseconceptname|job|task|call|ticket|order|request"
_OF_INSTANTS = r"(event|time|complete)?(time|timestamp|datetime|date)(id)?|ts?|when|clock|created"


@functools.lru_cache(2**12)
def stage_of(label: str) -> Stage | None:
    """Returns the stage that an event's name stands for, if it is a well-known word."""
    return next((stage for stage, words in _WORDS.items() if _is_one_of(label, words)), None)


def means_leaving(label: str) -> bool:
    """Returns whether an event of this name may end a job that is still waiting."""
    return _is_one_of(label, _LEAVING)


def means_served(label: str) -> bool:
    """Returns whether an event of this name ends only a job that has started."""
    return _is_one_of(label, _SERVED)


def means_joining(label: str) -> bool:
    """Returns whether an event of this name surely puts a job in the line."""
    return _is_one_of(label, _JOINING)


def means_opening(label: str) -> bool:
    """Returns whether an event of this name is the arrival in some logs and the start in others."""
    return _is_one_of(label, "open(ed)?")


def means_answering(label: str) -> bool:
    """Returns whether an event of this name starts a call."""
    return _is_one_of(label, _ANSWERING)


def means_holding(label: str) -> bool:
    """Returns whether an event of this name sets a job aside, if it is in service."""
    return _is_one_of(label, _HOLDING)


def is_about_holding(label: str) -> bool:
    """Returns whether an event of this name puts a call on hold, or takes it off."""
    return _is_one_of(label, "(on|off|un)?(hold|held)|retrieved?")


def means_resolving(label: str) -> bool:
    """Returns whether an event of this name ends the work on a ticket."""
    return _is_one_of(label, _RESOLVING)


def means_closing(label: str) -> bool:
    """Returns whether an event of this name may only file a ticket that is resolved."""
    return _is_one_of(label, "closed?")


def means_remark(label: str) -> bool:
    """Returns whether an event of this name leaves a job as it was."""
    return _is_one_of(label, _REMARKS)


def _is_one_of(label: str, words: str) -> bool:
    pattern = f"{_SUBJECT}(?:{words}){_SUBJECT}"
    last_part = re.split(r"[.:]", label)[-1]  # as in billing.job.started
    return any(re.fullmatch(pattern, squeezed(text)) for text in (label, last_part))


def names_events(name: str) -> bool:
    """Returns whether a column of this name is likely to tell the kind of each event."""
    return _is_named(name, _OF_EVENTS)


def names_parts(name: str) -> bool:
    """Returns whether a column of this name may tell which of an id's jobs an event is of."""
    return _is_named(name, _OF_PARTS)


def names_ids(name: str) -> bool:
    """Returns whether a column of this name is likely to hold the ids."""
    return _is_named(name, _OF_IDS)


def names_no_ids(name: str) -> bool:
    """Returns whether a column of this name holds something else than ids."""
    is_timed = is_known(name) and is_time(name)
    return is_timed or names_instants(name) or names_events(name) or names_parts(name)


def names_instants(name: str) -> bool:
    """Returns whether a column of this name is likely to tell when each event happened."""
    return _is_named(name, rf"(?:{_OF_INSTANTS})(s|ms|us|ns|sec|min|utc)?")


def _is_named(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, squeezed(name)))
