"""Puts each id's events together into jobs."""

import attrs
import numpy as np

from waitline.logs.events.words import Stage, means_leaving, means_served
from waitline.types import Column, Flags, Floats

REPEATED = "event(s) that repeat another"
FURTHER = "later arrival(s) of a job that was already waiting"
CLOSING = "later end(s) of a job that had already ended"
STRAY = "event(s) of pausing or resuming outside a job's service"
BEGAN_EARLIER = "event(s) of jobs that began before the log"
UNFINISHED = "event(s) of jobs that have no end, as where the log stops"
UNSTARTED = "event(s) of jobs that end with no start"


@attrs.frozen
class Events:
    """Some of a log's events. Each field has an entry for each."""

    row: Column
    key: Column
    kind: Column
    stage: Column
    time: Floats

    def only(self, chosen: Column) -> "Events":
        return Events(*(field[chosen] for field in attrs.astuple(self, recurse=False)))

    def follows(self, field: Column) -> Flags:
        """Returns whether each event is of the same id as the one before, and like it in this."""
        alike = (self.key[1:] == self.key[:-1]) & (field[1:] == field[:-1])
        return np.append(False, alike)[: len(field)]

    def stage_before(self) -> Column:
        """Returns the stage of the id's event before each, or -1."""
        return np.where(self.follows(self.key), np.roll(self.stage, 1), -1)


@attrs.frozen
class Jobs:
    """The rows of each job's events. One that gave up starts at the row where it ends."""

    arrival: Column
    last_arrival: Column
    start: Column
    end: Column
    paused: Floats
    """How long its service was suspended."""
    unannounced: int
    """How many have no arrival, so that their start stands in for it."""
    further: int
    """How many are not the first of their id."""
    left_out: dict[str, Column]
    """The rows that are not used, by the reason."""


def jobs_in(events: Events, labels: list[str]) -> Jobs:
    """Returns the jobs, for events that have a start and an end among their stages."""
    left_out = {}
    events = events.only(np.lexsort((events.kind, events.stage, events.time, events.key)))
    repeats = events.follows(events.time) & events.follows(events.kind)
    left_out[REPEATED] = events.row[repeats]
    events = events.only(~repeats)
    events = events.only(_with_ties_in_turn(events, labels))
    events = _with_resumptions(events)
    is_break = (events.stage == Stage.PAUSE) | (events.stage == Stage.RESUME)
    paused_so_far, is_stray = _paused_so_far(events, is_break)
    left_out[STRAY] = events.row[is_stray]
    events, paused_so_far = events.only(~is_break), paused_so_far[~is_break]

    # A retry may arrive before its forerunner ends, so waits and services are paired apart.
    at_server = np.flatnonzero(events.stage != Stage.ARRIVAL)
    served = events.only(at_server)
    closes = (served.stage == Stage.END) & (served.stage_before() == Stage.START)
    end_of = np.full(len(events.row), -1)
    end_of[at_server[np.flatnonzero(closes) - 1]] = at_server[closes]
    in_line = np.ones(len(events.row), bool)
    in_line[at_server[closes]] = False
    turn, arrival, last_arrival = _waits(events, np.flatnonzero(in_line))

    has_started = events.stage[turn] == Stage.START
    leaves = _kinds_that_leave(events, labels, turn[arrival >= 0], at_server[closes])
    gave_up = ~has_started & (arrival >= 0) & leaves[events.kind[turn]]
    end = np.where(gave_up, turn, end_of[turn])
    is_early = _began_earlier(events, turn, arrival)
    is_job = (end >= 0) & ~is_early
    follows_an_end = (events.stage_before() == Stage.END) & ~events.follows(events.kind)
    is_closing = ~has_started & (arrival < 0) & follows_an_end[turn]
    arrival = np.where(arrival >= 0, arrival, turn)
    last_arrival = np.where(last_arrival >= 0, last_arrival, turn)

    reasons = [UNFINISHED, FURTHER, BEGAN_EARLIER, UNSTARTED, CLOSING, ""]
    fates = np.zeros(len(events.row), np.int8)
    fates[_between(arrival[is_job], last_arrival[is_job], events)] = reasons.index(FURTHER)
    groups = {
        UNSTARTED: ~has_started & ~gave_up,
        CLOSING: is_closing,
        BEGAN_EARLIER: is_early,
        "": is_job,
    }
    for reason, chosen in groups.items():
        for places in (arrival[chosen], turn[chosen], end[chosen & (end >= 0)]):
            fates[places] = reasons.index(reason)
    left_out |= {reason: events.row[fates == i] for i, reason in enumerate(reasons) if reason}

    chosen = np.flatnonzero(is_job)
    further = int(events.only(turn[chosen]).follows(events.key[turn[chosen]]).sum())
    chosen = chosen[np.argsort(events.row[arrival[chosen]], kind="stable")]
    arrival, turn, end = arrival[chosen], turn[chosen], end[chosen]
    has_arrivals = (events.stage == Stage.ARRIVAL).any()
    return Jobs(
        arrival=events.row[arrival],
        last_arrival=events.row[last_arrival[chosen]],
        start=events.row[turn],
        end=events.row[end],
        paused=paused_so_far[end] - paused_so_far[turn],
        unannounced=int((arrival == turn).sum()) if has_arrivals else 0,
        further=further,
        left_out=left_out,
    )


def _with_ties_in_turn(events: Events, labels: list[str]) -> Column:
    """Returns the order of the events, with a job's end before the next one's that it ties with."""
    order, is_tied = np.arange(len(events.row)), events.follows(events.time)
    firsts = np.flatnonzero(~is_tied)
    stops = np.append(firsts[1:], len(order))[: len(firsts)]
    lowest, highest = events.stage[firsts], events.stage[stops - 1]
    is_open = (events.stage_before()[firsts] >= 0) & (events.stage_before()[firsts] < Stage.END)
    is_last = ~np.append(events.follows(events.key), False)[stops]
    is_plain = is_last & (lowest == Stage.START)
    is_mixed = is_open & ~is_plain & (lowest < highest) & (highest > Stage.START)
    leaving = [means_leaving(label) for label in labels]
    for first, stop in zip(firsts[is_mixed].tolist(), stops[is_mixed].tolist(), strict=True):
        rest = list(range(first, stop))
        for place in range(first, stop):
            before = order[place - 1]
            urgency = [_urgency(events, before, event, leaving) for event in rest]
            order[place] = rest.pop(urgency.index(min(urgency)))
    return order


def _urgency(events: Events, before: int, event: int, leaving: list[bool]) -> int:
    """Returns how many stages an event is from being the one that would follow `before`."""
    now, stage = int(events.stage[before]), int(events.stage[event])
    if now == Stage.ARRIVAL:
        is_same_job = stage == Stage.ARRIVAL and events.kind[event] != events.kind[before]
        if is_same_job or leaving[events.kind[event]]:
            return -2 if is_same_job else -1
    if (now, stage) in ((Stage.RESUME, Stage.PAUSE), (Stage.PAUSE, Stage.START)):
        return -1
    return (stage - now - 1) % len(Stage)


def _with_resumptions(events: Events) -> Events:
    """Returns the events, with each start that follows a pause in service made a resumption."""
    if not (events.stage == Stage.PAUSE).any():
        return events
    at_edges = np.flatnonzero((events.stage == Stage.START) | (events.stage == Stage.END))
    edges = events.only(at_edges)
    again = at_edges[(edges.stage == Stage.START) & (edges.stage_before() == Stage.START)]
    stage = events.stage.copy()
    stage[again[events.stage_before()[again] == Stage.PAUSE]] = Stage.RESUME
    return attrs.evolve(events, stage=stage)


def _paused_so_far(events: Events, is_break: Flags) -> tuple[Floats, Flags]:
    """Returns the total of all the pauses up to each event, and which breaks are in no service."""
    places = np.arange(len(is_break))
    if not is_break.any():
        return np.zeros(len(places)), is_break
    is_edge = (events.stage == Stage.START) | (events.stage == Stage.END)
    edge = np.maximum.accumulate(np.where(is_edge, places, 0))
    is_serving = (events.stage[edge] == Stage.START) & (events.key[edge] == events.key)
    state = np.maximum.accumulate(np.where(is_edge | is_break, places, 0))
    is_paused = is_serving & (events.stage[state] == Stage.PAUSE)
    spells = np.diff(events.time) * (is_paused[:-1] & events.follows(events.key)[1:])
    return np.append(0.0, np.cumsum(spells)), is_break & ~is_serving


def _waits(events: Events, places: Column) -> tuple[Column, Column, Column]:
    """Returns each event that ends a wait, with the first and last arrival before it, or -1."""
    line, steps = events.only(places), np.arange(len(places))
    is_arrival, after_arrival = line.stage == Stage.ARRIVAL, line.stage_before() == Stage.ARRIVAL
    opener = np.maximum.accumulate(np.where(is_arrival & ~after_arrival, steps, 0))
    # If the first kind comes again, the id has been given to another job.
    opens = is_arrival & (line.kind == line.kind[opener])
    first = np.maximum.accumulate(np.where(opens, steps, 0))
    turns = np.flatnonzero(~is_arrival)
    waited = after_arrival[turns]
    arrival = np.where(waited, places[first[turns]], -1)
    return places[turns], arrival, np.where(waited, places[turns - 1], -1)


def _kinds_that_leave(events: Events, labels: list[str], turns: Column, closers: Column) -> Flags:
    """Returns for each kind whether a job that ends so while it waits has given up."""
    in_line = np.bincount(events.kind[turns], minlength=len(labels))
    in_service = np.bincount(events.kind[closers], minlength=len(labels))
    is_served = np.array([*map(means_served, labels)])
    is_alone = np.count_nonzero(in_line[np.unique(events.kind[events.stage == Stage.END])]) == 1
    may_leave = ~is_served & ((in_line > in_service) | (is_alone and len(closers) > 0))
    return np.asarray(np.array([*map(means_leaving, labels)]) | may_leave)


def _began_earlier(events: Events, turn: Column, arrival: Column) -> Flags:
    """Returns which jobs lack their first events because the log begins too late for them."""
    is_first = (arrival < 0) & ~events.follows(events.key)[turn]
    is_end = events.stage[turn] == Stage.END
    known = arrival >= 0
    if not known.any():
        return np.asarray(is_first & is_end)
    longest = (events.time[turn[known]] - events.time[arrival[known]]).max()
    served = events.time[turn[known & ~is_end]]
    limit = max(events.time.min() + longest, served.min() if len(served) else -np.inf)
    return np.asarray(is_first & (is_end | (events.time[turn] <= limit)))


def _between(firsts: Column, lasts: Column, events: Events) -> Flags:
    """Returns which events are arrivals that lie in any of these stretches."""
    edges = np.bincount(firsts, minlength=len(events.row) + 1)
    edges -= np.bincount(lasts + 1, minlength=len(edges))
    return np.asarray((np.cumsum(edges)[:-1] > 0) & (events.stage == Stage.ARRIVAL))
