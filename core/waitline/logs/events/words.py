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
    r"|exitwith(timeout|key)|exitempty|syscompat"
)
_SERVED = (
    r"end(ed|s)?|complet(e|ed|es|ion)|finish(ed|es)?|done|stop(ped)?|succe(ss|eded)|fail(ed|ure)?"
    r"|resolved?|closed?|retried|complete(agent|caller)|(blind|attended)?transfer"
)
_WORDS = {
    Stage.ARRIVAL: (
        r"arriv(e|ed|es|al)|(en)?queued?|submit(ted)?|created?|schedul(e|ed)|sent|received?|new"
        r"|open(ed)?|pending|waiting|join(ed)?|checkin|checkedin|enterqueue"
    ),
    Stage.START: (
        r"start(ed|s)?|begins?|began|answer(ed)?|connect(ed)?|dequeued?|running|executing"
        r"|processing|serving|in(progress|service)"
    ),
    Stage.PAUSE: r"suspend(ed)?|paused?|preempt(ed)?",
    Stage.RESUME: r"resumed?|unpaused?",
    Stage.END: rf"{_SERVED}|{_LEAVING}|depart(ed|s|ure)?|leaves?|left|exit(ed)?|hangup|rejected",
}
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
